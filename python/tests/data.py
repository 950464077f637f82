"""Seeded data, and the truth in float64."""

import numpy as np


def clustered(count, dimensions, seed):
    """Loose clusters in a subspace of 12 dimensions, as embeddings are. Seeds share clusters."""
    shared, random = np.random.default_rng(1000), np.random.default_rng(seed)
    centres, basis = shared.normal(size=(20, 12)), shared.normal(size=(12, dimensions))
    places = random.choice(centres, count) + random.normal(size=(count, 12))
    return (places @ basis + 0.2 * random.normal(size=(count, dimensions))).astype(np.float32)


def distances_between(queries, vectors, metric="l2"):
    """A row for each query, and a column for each vector."""
    queries, vectors = queries.astype(np.float64), vectors.astype(np.float64)
    products = queries @ vectors.T
    ours, theirs = (queries**2).sum(axis=1)[:, None], (vectors**2).sum(axis=1)
    if metric == "cosine":
        return 1 - products / np.sqrt(ours * theirs)
    return {"l2": ours + theirs - 2 * products, "ip": -products}[metric]


def recall_of(rows, distances):
    """The share of `rows` no farther than their query's k-th neighbour. They must be distinct."""
    assert (rows >= 0).all() and (np.diff(np.sort(rows)) > 0).all()
    limits = np.sort(distances)[:, [rows.shape[1] - 1]]
    return (np.take_along_axis(distances, rows, 1) <= limits).mean()


def assert_walks_codes(reader, queries, **options):
    """A small index is scanned, which reads no code. Only a walk can miss a neighbour."""
    assert reader.info()["codes"] != "stored"
    found, exact = (reader.search(queries, exact=exact, **options)[0] for exact in (False, True))
    assert (found != exact).any(), "the search missed nothing, so it may be a scan"


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
