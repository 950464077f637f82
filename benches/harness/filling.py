"""Fills an empty store and then changes it, beside other stores."""

from __future__ import annotations

import importlib
import math
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .child import in_child
from .databases import DATABASES, EF_CONSTRUCTION, K, M
from .dataset import Dataset, unit_rows
from .files import BenchError, Record, proc_field
from .systems import Nearcut
from .systems.base import BUILD_THREADS, geometric_grid
from .table import Table, dig
from .truth import Judge

BATCH = 1000
COMMITS = 1500
# A slow store makes fewer than COMMITS.
COMMIT_SECONDS = 5
QUERIES = 300
RECALL = 0.95


def batches(ids: np.ndarray) -> Iterator[np.ndarray]:
    return (ids[start : start + BATCH] for start in range(0, len(ids), BATCH))


def a_tenth(rows: int) -> np.ndarray:
    """The rows to replace. Each is given its own vector again, so the true neighbours stay."""
    return np.random.default_rng(0).permutation(rows)[: rows // 10]


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def speed_at_recall(judge: Judge, search: Callable[[int], Any]) -> float:
    """Queries a second of `search(ef)`, interpolated between the beam widths around RECALL."""

    def speed(ef: int, count: int) -> float:
        times = [seconds(partial(search, ef))]
        while sum(times) < 0.3:
            times.append(seconds(partial(search, ef)))
        return count / min(times)

    below = None
    for ef in geometric_grid(K, 4096, 1.25):
        # A store may return fewer than K where rows were deleted.
        ids = np.array([[*found, *[-1] * K][:K] for found in search(ef)], np.int64)
        recall = judge.recall(ids)
        if recall >= RECALL:
            if below is None:
                return speed(ef, len(ids))
            share = (RECALL - below[1]) / (recall - below[1])
            narrow, wide = (math.log(speed(width, len(ids))) for width in (below[0], ef))
            return math.exp(narrow + share * (wide - narrow))
        below = (ef, recall)
    raise BenchError(f"no beam reached recall {RECALL}")


def _hnswlib(data: Dataset) -> Record:
    base = np.array(data.base, np.float32)
    base = unit_rows(base) if data.metric == "cosine" else base
    space = "l2" if data.metric == "l2" else "ip"
    index = importlib.import_module("hnswlib").Index(space, data.dimensions)
    index.init_index(data.rows, M=M, ef_construction=EF_CONSTRUCTION)
    start = time.perf_counter()
    for ids in batches(np.arange(data.rows)):
        index.add_items(base[ids], ids, BUILD_THREADS)
    return {"fill_seconds": time.perf_counter() - start}


def _fill_and_change(name: str, data: Dataset) -> Record:
    base, judge = np.array(data.base, np.float32), Judge(data, K)
    with tempfile.TemporaryDirectory(dir=data.cache) as folder:
        store = DATABASES[name](Path(folder), data)
        start, written = time.perf_counter(), proc_field("io", "wchar")
        for ids in batches(np.arange(data.rows)):
            store.add(ids, base[ids])
        store.settle()
        result = {
            "fill_seconds": time.perf_counter() - start,
            "written_per_byte": (proc_field("io", "wchar") - written) / base.nbytes,
        }

        def search(ef: int) -> list[Any]:
            return [store.search(query, ef) for query in data.queries[:QUERIES]]

        result["filled_qps"] = speed_at_recall(judge, search)
        for ids in batches(a_tenth(data.rows)):
            store.upsert(ids, base[ids])
        store.settle()
        result["replaced_qps"] = speed_at_recall(judge, search)

        times: list[float] = []
        while len(times) < COMMITS and sum(times) < COMMIT_SECONDS:
            row = np.array([len(times) % data.rows])
            times.append(seconds(partial(store.add, np.array([data.rows + len(times)]), base[row])))
        store.close()
    return {**result, "commit_seconds": float(np.mean(times))}


def filling(system: Nearcut, suspend: bool) -> Record:
    """filling an empty store in durable batches, beside hnswlib, zvec and LanceDB"""
    results = {name: in_child(_fill_and_change, name, system.data) for name in DATABASES}
    return {**results, "hnswlib": in_child(_hnswlib, system.data)}


def tables(sets: Record) -> list[Table]:
    def figures(table: Table, names: list[str], key: str, style: str, unit: float = 1) -> Any:
        def read(name: str, result: Record) -> float:
            return float(dig(("filling", name, key), result) * unit)

        return {name: table.add_values(name, partial(read, name), style) for name in names}

    fill = Table(f"Seconds to fill in batches of {BATCH:,}, upkeep included", sets)
    rows = figures(fill, [*DATABASES, "hnswlib"], "fill_seconds", "{:,.1f}")
    fill.add_ratio("hnswlib, in memory / nearcut", rows["hnswlib"], rows["nearcut"])
    others = []
    for title, key, style, unit in (
        ("Bytes given to write calls, for each byte filled", "written_per_byte", "{:.1f}", 1),
        (f"Single queries a second at recall {RECALL}, once filled", "filled_qps", "{:,.0f}", 1),
        ("The same after a tenth of the rows were replaced", "replaced_qps", "{:,.0f}", 1),
        ("Milliseconds for a one-row commit then", "commit_seconds", "{:.2f}", 1e3),
    ):
        others.append(Table(title, sets))
        figures(others[-1], list(DATABASES), key, style, unit)
    return [fill, *others]
