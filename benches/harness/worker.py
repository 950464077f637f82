"""A process that holds one index open and times searches on request."""

from __future__ import annotations

import copy
import gc
import multiprocessing
import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

import numpy as np

from . import huge_pages
from .cells import Cell
from .child import ChildError
from .cpu import busy_seconds, contention
from .files import Record, files_under
from .systems.base import BUILD_THREADS, Search, System

T = TypeVar("T")

OPEN_SECONDS = 0.3
DISTURBED_CORES = 0.25
CLOCK_TICK = 0.01  # the step in which the kernel counts CPU time


class Worker:
    """The parent's handle on the process."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))

    def _call(self, function: Callable[..., T], *arguments: Any) -> T:
        try:
            return self.pool.submit(function, *arguments).result()
        except Exception as error:  # a peer may raise anything, or end its process
            raise ChildError(f"{type(error).__name__}: {error}") from error

    def open(self) -> float:
        """Open the index, and return the seconds that takes with its files in the page cache."""
        return self._call(_open, self.system)

    def prepare(self) -> None:
        """Give the open index huge pages, and let it optimise itself."""
        self._call(_prepare)

    def sample(self, cell: Cell, point: Record, count: int) -> Record:
        """Time one setting on the first `count` queries."""
        return self._call(_sample, cell, point, count)

    def memory(self) -> Record:
        """What the index added to the process's resident memory, and to its huge pages."""
        return self._call(_memory)

    def close(self) -> None:
        self.pool.shutdown()


_system: System
_queries: np.ndarray
_memory_before: Record


def _open(system: System) -> float:
    global _system, _queries, _memory_before
    os.environ.update(system.environment())
    for output in (1, 2):  # peers log as they load
        os.dup2(os.open(os.devnull, os.O_WRONLY), output)
    system.library()
    _system, _queries = system, system.prepare_queries(system.data.queries)
    if system.is_peer:  # nearcut has just been searched, and decides itself how pages come in
        for path in files_under(system.index_folder):
            with path.open("rb", buffering=0) as file:
                while file.read(1 << 20):
                    pass
    huge_pages.collapse()
    _memory_before = huge_pages.usage()
    times: list[float] = []
    while len(times) < 9 and sum(times) < OPEN_SECONDS:
        system.index = None
        start = time.perf_counter()
        system.open()
        times.append(time.perf_counter() - start)
    if system.opens_by != "load":
        system.load()
    return min(times)


def _prepare() -> None:
    huge_pages.collapse()
    _system.optimize()
    _system.data = copy.copy(_system.data)  # unmaps the vectors, which are no part of the index
    huge_pages.collapse()  # optimising may have loaded the index anew
    gc.disable()


def _memory() -> Record:
    return {name: size - _memory_before[name] for name, size in huge_pages.usage().items()}


def _time_batch(search: Search, queries: np.ndarray) -> Record:
    start = time.perf_counter()
    search(queries)
    return {"qps": len(queries) / (time.perf_counter() - start)}


def _time_calls(search: Search, queries: np.ndarray) -> Record:
    clock, rows = time.perf_counter, _system.split(queries)
    marks = [clock()]
    for query in rows:
        search(query)
        marks.append(clock())
    p50, p99 = map(float, np.percentile(np.diff(marks), [50, 99]) * 1e6)
    qps = len(rows) / (marks[-1] - marks[0])
    return {"qps": qps, "p50_microseconds": p50, "p99_microseconds": p99}


def _sample(cell: Cell, point: Record, count: int) -> Record:
    setting = (cell.k, point["effort"], point["rerank"])
    if cell.call == "batch":
        timer, search = _time_batch, _system.batch_search(*setting, cell.threads)
    else:
        timer, search = _time_calls, _system.single_search(*setting)
    start, others = time.perf_counter(), busy_seconds() - time.process_time()
    # Another index has just had the CPU's caches. They are refilled by other queries than the
    # timed ones, whose own rows would otherwise be waiting there.
    timer(search, _queries[-max(2, count // 5) :])
    timing = timer(search, _queries[:count])
    elapsed = time.perf_counter() - start
    foreign = max(0.0, busy_seconds() - time.process_time() - others - CLOCK_TICK)
    return {
        **timing,
        "queries": min(count, len(_queries)),
        "disturbed": contention(foreign, elapsed, BUILD_THREADS) / elapsed > DISTURBED_CORES,
    }
