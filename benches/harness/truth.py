"""True neighbours, and recall counted by distance."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from .dataset import Dataset, unit_rows
from .files import BenchError, write_matrices

DEPTH = 100
SHORTLIST = 128


def distances(vectors: np.ndarray, queries: np.ndarray, metric: str) -> np.ndarray:
    """Squared L2, 1 - cosine or the negated inner product along the last axis, in float64."""
    vectors, queries = vectors.astype(np.float64), queries.astype(np.float64)
    if metric == "l2":
        return ((vectors - queries) ** 2).sum(axis=-1)
    if metric == "cosine":
        return 1 - (unit_rows(vectors) * unit_rows(queries)).sum(axis=-1)
    return -(vectors * queries).sum(axis=-1)


def exact_neighbours(
    base: np.ndarray, queries: np.ndarray, metric: str
) -> tuple[np.ndarray, np.ndarray]:
    """Shortlist in float32 by matrix product, then order the shortlist in float64."""
    # Centring keeps the product's rounding small for points far from the origin.
    centre = base.mean(axis=0, dtype=np.float64).astype(np.float32) if metric == "l2" else 0
    points = unit_rows(base) if metric == "cosine" else base - centre
    bias = np.einsum("ij,ij->i", points, points) / 2 if metric == "l2" else 0
    ids, found = [], []
    for block in np.array_split(queries, -(-len(queries) // 200)):
        scores = bias - (block - centre) @ points.T
        shortlist = np.argpartition(scores, SHORTLIST, axis=1)[:, :SHORTLIST]
        exact = distances(base[shortlist], block[:, None], metric)
        order = np.argsort(exact, axis=1, kind="stable")[:, :DEPTH]
        ids.append(np.take_along_axis(shortlist, order, 1))
        found.append(np.take_along_axis(exact, order, 1))
    return np.concatenate(ids).astype("<u4"), np.concatenate(found).astype("<f4")


def _truth_file(data: Dataset) -> Path:
    if (given := data.folder / "gt.bin").exists():
        return given
    computed = data.cache / f"gt-{data.query_fingerprint}.bin"
    if not computed.exists():
        print(f"{data.name}: computing the true neighbours", flush=True)
        data.cache.mkdir(parents=True, exist_ok=True)
        base, partial = np.asarray(data.base, np.float32), computed.with_suffix(".partial")
        write_matrices(partial, *exact_neighbours(base, data.queries, data.metric))
        partial.replace(computed)
    return computed


def true_ids(data: Dataset) -> np.ndarray:
    """The ids of each query's nearest DEPTH rows, from the set's gt.bin or else computed."""
    path = _truth_file(data)
    words = np.fromfile(path, "<u4")
    rows, depth = map(int, words[:2]) if len(words) >= 2 else (0, 0)
    if rows < len(data.queries) or depth < DEPTH or len(words) < 2 + rows * depth:
        raise BenchError(
            f"{path} must hold {DEPTH} neighbours for {len(data.queries)} queries; "
            "remove it to have them computed"
        )
    ids = words[2 : 2 + rows * depth].reshape(rows, depth)[: len(data.queries), :DEPTH]
    if ids.max() >= data.rows:
        raise BenchError(f"{path} names row {ids.max()}, but the base has {data.rows} rows")
    return ids.astype(np.int64)


def with_all_queries(data: Dataset) -> Dataset:
    """The set with every query, or with as many as its own gt.bin answers."""
    given = data.folder / "gt.bin"
    answered = int(np.fromfile(given, "<u4", 1)[0]) if given.exists() else None
    return replace(data, query_limit=answered)


class Judge:
    """A distinct returned id is a hit when it is no farther than the true k-th neighbour."""

    def __init__(self, data: Dataset, k: int) -> None:
        self.data, self.k = data, k
        self.truth = true_ids(data)[:, :k]
        kth = distances(data.base[self.truth[:, -1]], data.queries, data.metric)
        self.limits = kth + 1e-12 * (1 + np.abs(kth))  # summation order must not break a tie

    def recall(self, ids: np.ndarray) -> float:
        """The recall of results for the first len(ids) queries."""
        ids = np.sort(np.asarray(ids)[:, : self.k].astype(np.int64), axis=1)
        valid = (ids >= 0) & (ids < self.data.rows)
        valid[:, 1:] &= ids[:, 1:] != ids[:, :-1]
        listed = (ids[:, :, None] == self.truth[: len(ids), None, :]).any(axis=2)
        hits = int((valid & listed).sum())
        others = np.argwhere(valid & ~listed)
        for start in range(0, len(others), 4096):
            query, rank = others[start : start + 4096].T
            vectors = self.data.base[ids[query, rank]]
            found = distances(vectors, self.data.queries[query], self.data.metric)
            hits += int((found <= self.limits[query]).sum())
        return hits / (len(ids) * self.k)
