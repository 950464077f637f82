"""What an application adds to a plain search: filters, a radius, string ids and payloads."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .build import build
from .child import in_child
from .files import Record
from .systems import PEERS, Nearcut, System
from .table import Table, dig
from .truth import distances

K = 10
SHARES = (0.5, 0.1, 0.01, 0.001)
KINDS = ("random", "distant")
QUERIES = 200
# FAISS's beam doubles until it has our recall. It gives up here, so its figure is then too kind.
FAISS_LEAST_QPS = 100
FAISS_QUERIES = 50
RADIUS_SIZES = (10, 100, 1000)


def best_qps(search: Callable[[np.ndarray], Any], queries: np.ndarray) -> float:
    """The best of up to five runs, within about a second."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 0.5:
        start = time.perf_counter()
        search(queries)
        times.append(time.perf_counter() - start)
    return len(queries) / min(times)


def _allowed(system: System, kind: str, share: float) -> np.ndarray:
    """Rows at random, or those around the row that is farthest from the mean query."""
    data = system.data
    count = max(K, round(share * data.rows))
    if kind == "random":
        return np.random.default_rng(1).choice(data.rows, count, replace=False)
    base = np.asarray(data.base, np.float32)
    squares = np.einsum("ij,ij->i", base, base)
    farthest = base[(squares - 2 * base @ data.queries.mean(axis=0)).argmax()]
    return np.argpartition(squares - 2 * base @ farthest, count - 1)[:count]


def _recall(system: System, queries: np.ndarray, found: np.ndarray, truth: np.ndarray) -> float:
    def measure(ids: np.ndarray) -> np.ndarray:
        return distances(system.data.base[ids], queries[:, None], system.data.metric)

    return float(((found >= 0) & (measure(found) <= measure(truth).max(axis=1)[:, None])).mean())


def _faiss_filtered(peer: System, rows: np.ndarray, truth: np.ndarray, wanted: float) -> Record:
    faiss, queries = peer.library(), peer.data.queries[:FAISS_QUERIES]
    mask = np.zeros(peer.data.rows, bool)
    mask[rows] = True
    bits = np.packbits(mask, bitorder="little")
    selector = faiss.IDSelectorBitmap(len(bits), faiss.swig_ptr(bits))
    faiss.omp_set_num_threads(1)
    # The last width short of the recall is reported, which is kind to FAISS.
    ef, before = 16, None
    while True:
        parameters = faiss.SearchParametersHNSW(sel=selector, efSearch=ef)
        search = partial(peer.index.search, k=K, params=parameters)
        prepared = peer.prepare_queries(queries)
        recall = _recall(peer, queries, search(prepared)[1], truth[:FAISS_QUERIES])
        point = {"ef": ef, "recall": recall, "qps": best_qps(search, prepared)}
        if recall >= wanted:
            return before or point
        if point["qps"] < FAISS_LEAST_QPS or ef > peer.data.rows:
            return point
        ef, before = 2 * ef, point


def _filters(system: Nearcut, peer: System) -> Record:
    system.load()
    peer.load()
    reader, queries = system.index, system.data.queries[:QUERIES]
    results: Record = {}
    for kind in KINDS:
        for share in SHARES:
            rows = _allowed(system, kind, share)
            search = partial(reader.search, k=K, allow=reader.allow_set(rows), threads=1)
            truth = search(queries, exact=True, threads=None)[0]
            results[f"{kind} {share:.1%}"] = {
                "recall": _recall(system, queries, search(queries)[0], truth),
                "qps": best_qps(search, queries),
                "exact_qps": best_qps(partial(search, exact=True), queries[: round(5 / share)]),
                "faiss": _faiss_filtered(peer, rows, truth, 0.94),
            }
    return results


def _radius(system: Nearcut) -> Record:
    """Each query's radius is that of its n-th neighbour."""
    system.load()
    reader, queries = system.index, system.data.queries[:QUERIES]
    true_ids, true_distances = reader.search(queries, k=2 * max(RADIUS_SIZES), exact=True)
    results: Record = {}
    for size in RADIUS_SIZES:
        found = wanted = outside = 0
        for query, ids, exact in zip(queries, true_ids, true_distances):
            inside = set(ids[exact <= exact[size - 1]])
            returned = set(reader.search(query, radius=float(exact[size - 1]))[0])
            found, wanted = found + len(returned & inside), wanted + len(inside)
            outside += len(returned - inside)
        results[str(size)] = {"recall": found / wanted, "outside": outside}
    return results


def _labels(system: Nearcut) -> Record:
    """Takes turns, so that a slow spell of the machine falls on both indexes."""
    system.load()
    data, library = system.data, system.library()
    ids = [f"{row:08x}-e89b-12d3-a456-426614174000" for row in range(data.rows)]
    with tempfile.TemporaryDirectory(dir=data.cache) as folder:
        library.build(folder, system.read_base(), data.metric, ids, payloads=[i * 6 for i in ids])
        readers = {"plain": system.index, "labelled": library.open(folder)}
        rounds = [
            {
                name: best_qps(partial(reader.search, threads=1), data.queries)
                for name, reader in readers.items()
            }
            for _ in range(6)
        ]
    return {name: max(speeds[name] for speeds in rounds) for name in readers}


def filters(system: Nearcut, suspend: bool) -> Record:
    """filtered search, beside our exact scan and FAISS HNSW with an id selector"""
    peer = PEERS["faiss"].configurations(system.data)[0]
    build(peer, reuse=True, suspend=suspend)
    return in_child(_filters, system, peer)


def radius(system: Nearcut, suspend: bool) -> Record:
    """recall of radius searches"""
    return in_child(_radius, system)


def labels(system: Nearcut, suspend: bool) -> Record:
    """speed with string ids and payloads that the search does not ask for"""
    return in_child(_labels, system)


def tables(sets: Record) -> list[Table]:
    filtered, rest = Table("Filters, on one thread", sets), Table("Radius and labels", sets)
    for case in (f"{kind} {share:.1%}" for kind in KINDS for share in SHARES):
        for label, keys, style in (
            ("recall@10", ("recall",), "{:.3f}"),
            ("queries a second", ("qps",), "{:,.0f}"),
            ("the same, by exact scan", ("exact_qps",), "{:,.0f}"),
            ("FAISS, just short of recall 0.94", ("faiss", "qps"), "{:,.0f}"),
            ("FAISS's recall there", ("faiss", "recall"), "{:.3f}"),
        ):
            filtered.add_values(f"{case}: {label}", partial(dig, ("filters", case, *keys)), style)
    for size in map(str, RADIUS_SIZES):
        for key, style in (("recall", "{:.3f}"), ("outside", "{}")):
            rest.add_values(f"{size} inside: {key}", partial(dig, ("radius", size, key)), style)
    plain, labelled = (
        rest.add_values(f"{name}: queries a second", partial(dig, ("labels", name)), "{:,.0f}")
        for name in ("plain", "labelled")
    )
    rest.add_ratio("plain / labelled", plain, labelled)
    return [filtered, rest]
