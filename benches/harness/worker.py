"""A process that holds one index open and times searches on request."""

from __future__ import annotations

import gc
import multiprocessing
import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .child import ChildError
from .cpu import busy_seconds, contention
from .files import Record, files_under
from .systems.base import BUILD_THREADS, Search, System

T = TypeVar("T")

OPEN_SECONDS = 0.3
FEWEST_QUERIES = 32
# The kernel counts CPU time in steps of 10 ms, so less than this is noise in a short timing.
DISTURBED_CORES = 0.25


@dataclass(frozen=True)
class Mode:
    k: int
    call: str  # "batch", or "single" for one query a call
    threads: int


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

    def sample(self, mode: Mode, point: Record, seconds: float) -> Record:
        """Time one setting for about `seconds`."""
        return self._call(_sample, mode, point, seconds)

    def close(self) -> None:
        self.pool.shutdown()


_system: System
_queries: np.ndarray


def _open(system: System) -> float:
    global _system, _queries
    os.environ.update(system.environment())
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # peers log as they load
    system.library()
    _system, _queries = system, system.prepare_queries(system.data.queries)
    if system.is_peer:  # nearcut has just been searched, and decides itself how pages come in
        for path in files_under(system.index_folder):
            with path.open("rb", buffering=0) as file:
                while file.read(1 << 20):
                    pass
    times: list[float] = []
    while len(times) < 9 and sum(times) < OPEN_SECONDS:
        system.index = None
        start = time.perf_counter()
        system.open()
        times.append(time.perf_counter() - start)
    if system.opens_by != "load":
        system.load()
    gc.disable()
    return min(times)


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


def _sample(mode: Mode, point: Record, seconds: float) -> Record:
    """A slow setting gets fewer queries; a fast one gets the best of several passes."""
    count = max(FEWEST_QUERIES, round(seconds * mode.threads / point["cpu_seconds"]))
    queries, setting = _queries[:count], (mode.k, point["effort"], point["rerank"])
    if mode.call == "batch":
        timer, search = _time_batch, _system.batch_search(*setting, mode.threads)
    else:
        timer, search = _time_calls, _system.single_search(*setting)
    start, others = time.perf_counter(), busy_seconds() - time.process_time()
    passes = [timer(search, queries)]
    while time.perf_counter() - start < seconds / 2:
        passes.append(timer(search, queries))
    elapsed = time.perf_counter() - start
    foreign = max(0.0, busy_seconds() - time.process_time() - others)
    return {
        **max(passes, key=lambda timing: timing["qps"]),
        "queries": len(queries),
        "foreign_cores": foreign / elapsed,
        "disturbed": contention(foreign, elapsed, BUILD_THREADS) / elapsed > DISTURBED_CORES,
    }
