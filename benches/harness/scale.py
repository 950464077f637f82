"""Builds under a memory budget, ten times the rows, and serving on Ray."""

from __future__ import annotations

import importlib
import shutil
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

from .application import best_qps
from .build import guard_for
from .child import in_child
from .files import Record, proc_field
from .huge_pages import NO_TUNABLE
from .systems import Nearcut
from .systems.base import BUILD_THREADS
from .table import Table, dig

COPIES = 10
LARGE_BUDGET = 2 << 30
JUDGED_QUERIES = 1000
CALLERS = 32
PROBES = 3


def _build(
    system: Nearcut, base: Path, index: Path, options: Record
) -> tuple[float, float, Record]:
    """Builds from the file, while a thread watches private memory and the disk."""
    library, finished = system.library(), threading.Event()

    def usage() -> np.ndarray:
        return np.array([proc_field("status", "RssAnon"), shutil.disk_usage(index.parent).used])

    before, peak = usage(), usage()

    def watch() -> None:
        while not finished.wait(0.01):
            np.maximum(peak, usage(), out=peak)

    threading.Thread(target=watch, daemon=True).start()
    start = time.monotonic()
    info = library.build(index, base, threads=BUILD_THREADS, **options)
    finished.set()
    private, disk = (peak - before).tolist()
    record = {"private_bytes": private, "disk_bytes": disk, "memory": options.get("memory")}
    return start, time.monotonic(), record | {key: info[key] for key in ("bytes", "build_id")}


def _search(system: Nearcut, index: Path, queries: np.ndarray) -> Record:
    """Recall is judged by the index's own exact search, since no other truth is at hand."""
    opens = []
    for _ in range(5):
        start = time.perf_counter()
        reader = system.library().open(index)
        opens.append(time.perf_counter() - start)
    limits = reader.search(queries[:JUDGED_QUERIES], exact=True)[1][:, -1:]
    return {
        "open_seconds": min(opens),
        "recall": float((reader.search(queries[:JUDGED_QUERIES])[1] <= limits).mean()),
        "qps": best_qps(partial(reader.search, threads=1), queries),
    }


def _measure(
    system: Nearcut, suspend: bool, base: Path, queries: np.ndarray, **options: object
) -> Record:
    with tempfile.TemporaryDirectory(dir=system.data.cache) as folder:
        index, guard = Path(folder, "index"), guard_for(system, suspend)
        start, end, record = in_child(
            _build, system, base, index, options, env=NO_TUNABLE, guard=guard
        )
        return record | guard.account(start, end) | in_child(_search, system, index, queries)


def _write_copies(system: Nearcut, path: Path, copies: int) -> np.ndarray:
    """Write the rows `copies` times, each with its dimensions rotated by another sixteenth, and
    return queries for all the copies.
    """
    data = system.data
    shifts = [copy * max(1, data.dimensions // 16) for copy in range(copies)]
    with path.open("wb") as file:
        np.array([copies * data.rows, data.dimensions], "<u4").tofile(file)
        for shift in shifts:
            np.roll(np.asarray(data.base, "<f4"), shift, axis=1).tofile(file)
    return np.array([np.roll(query, shifts[at % copies]) for at, query in enumerate(data.queries)])


def peak(system: Nearcut, suspend: bool) -> Record:
    """peak private memory of a build from the set's file, with no memory budget"""
    data = system.data
    options = {"metric": data.metric, **system.options}
    return _measure(system, suspend, data.file("base"), data.queries, **options)


def bounded(system: Nearcut, suspend: bool) -> Record:
    """builds with half the input's size for a memory budget, beside builds with none"""
    data = system.data
    budgets = {"none": None, "half": 2 * data.rows * data.dimensions}
    with tempfile.TemporaryDirectory(dir=data.cache) as folder:
        base = Path(folder, "base.fbin")
        queries = _write_copies(system, base, 1)
        return {
            f"{metric}, {name}": _measure(
                system, suspend, base, queries, metric=metric, memory=size
            )
            for metric in dict.fromkeys([data.metric, "cosine"])
            for name, size in budgets.items()
        }


def tenfold(system: Nearcut, suspend: bool) -> Record:
    """the set and ten rotated copies of it, each built with 2 GiB"""
    results, options = {}, {"metric": system.data.metric, "memory": LARGE_BUDGET}
    with tempfile.TemporaryDirectory(dir=system.data.cache) as folder:
        base = Path(folder, "base.fbin")
        for copies in (1, COPIES):
            queries = _write_copies(system, base, copies)
            results[f"{copies} ×"] = _measure(system, suspend, base, queries, **options)
    return results


def _ray(system: Nearcut) -> Record:
    system.load()
    queries, local = system.data.queries, partial(system.index.search, probes=PROBES)
    serve = importlib.import_module("nearcut.ray").Cluster
    cluster = serve(system.index_folder, PROBES, replicas=4, sample_queries=queries)
    with cluster, ThreadPoolExecutor(CALLERS) as pool:

        def unshared(some: np.ndarray) -> object:
            with mock.patch("nearcut.ray._cluster._MAX_SHARED_QUERIES", 0):
                return list(pool.map(cluster.search, some))

        return {
            "equal": all(map(np.array_equal, cluster.search(queries), local(queries))),
            "batch": best_qps(cluster.search, queries),
            "local batch": best_qps(local, queries),
            "single": best_qps(lambda some: list(map(cluster.search, some)), queries[:200]),
            "local single": best_qps(lambda some: list(map(local, some)), queries[:200]),
            "callers": best_qps(lambda some: list(pool.map(cluster.search, some)), queries[:2000]),
            "callers, unshared": best_qps(unshared, queries[:500]),
            "local callers": best_qps(lambda some: list(pool.map(local, some)), queries[:2000]),
        }


def ray(system: Nearcut, suspend: bool) -> Record:
    """three probes on a local Ray cluster, beside the local reader"""
    return in_child(_ray, system)


def tables(sets: Record) -> list[Table]:
    builds, served = Table("Memory budgets", sets), Table("Ray: queries a second", sets)
    cases = {
        (step, case): None
        for result in sets.values()
        for step in ("bounded", "tenfold")
        for case in result.get(step, {})
    }
    for step, case in cases:
        for key, style in (
            ("seconds", "{:,.1f}"),
            ("private_bytes", "{:,}"),
            ("disk_bytes", "{:,}"),
            ("bytes", "{:,}"),
            ("build_id", "{}"),
            ("recall", "{:.4f}"),
            ("open_seconds", "{:.5f}"),
            ("qps", "{:,.0f}"),
        ):
            builds.add_values(f"{step} {case}: {key}", partial(dig, (step, case, key)), style)
    callers = "callers", "callers, unshared", "local callers"
    for key in ("batch", "local batch", "single", "local single", *callers):
        served.add_values(key, partial(dig, ("ray", key)), "{:,.0f}")
    served.add_values("results are equal", partial(dig, ("ray", "equal")), "{}")
    return [builds, served]
