"""Measurements of nearcut alone. Each takes the default index and returns a record."""

from __future__ import annotations

import mmap
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from statistics import mean

from .application import filters, labels, radius
from .build import build
from .changes import churn, commits, replaced, window
from .child import in_child
from .delivery import at_every_k, at_ten
from .files import Record, proc_field, read_json, size_of
from .filling import filling
from .huge_pages import NO_TUNABLE
from .learned.study import learned
from .page_cache import evict, resident_pages
from .paper import paper
from .scale import bounded, peak, ray, tenfold
from .systems import Nearcut
from .where import where

MEMORY_QUERIES = 1000
COLD_QUERIES = 20


@contextmanager
def _temporary(system: Nearcut, suspend: bool) -> Iterator[Record]:
    try:
        yield build(system, reuse=False, suspend=suspend)
    finally:
        shutil.rmtree(system.folder, ignore_errors=True)


def _memory_growth(system: Nearcut) -> Record:
    system.library()
    queries = system.split(system.data.queries[:MEMORY_QUERIES])
    before = proc_field("status", "RssAnon")
    system.load()
    for query in queries:
        system.index.search(query, k=10)
    return {"queries": len(queries), "growth_bytes": proc_field("status", "RssAnon") - before}


def _cold_start(system: Nearcut) -> Record:
    system.library()
    query, folder = system.data.queries[0], system.index_folder
    evict(folder)
    read, start = proc_field("io", "read_bytes"), time.perf_counter()
    system.open_cold()
    system.index.search(query, k=10)
    return {
        "seconds": time.perf_counter() - start,
        "read_bytes": proc_field("io", "read_bytes") - read,
        "resident_bytes": resident_pages(folder) * mmap.PAGESIZE,
        "index_bytes": size_of(folder),
    }


def _pages_per_query(system: Nearcut) -> float:
    counts = []
    for query in system.data.queries[:COLD_QUERIES]:
        system.index = None  # mapped pages cannot be evicted
        evict(system.index_folder)
        system.open_cold()
        opened = resident_pages(system.index_folder)
        system.index.search(query, k=10)
        counts.append(resident_pages(system.index_folder) - opened)
    return mean(counts)


def recall(system: Nearcut, suspend: bool) -> Record:
    """recall asked against recall delivered, for k of 1, 10 and 100, on all queries"""
    return in_child(at_every_k, system)


def memory(system: Nearcut, suspend: bool) -> Record:
    """growth of private memory over opening and 1,000 queries"""
    return in_child(_memory_growth, system, env=NO_TUNABLE)


def scaling(system: Nearcut, suspend: bool) -> Record:
    """build time of all rows against the first tenth"""
    tenth = system.variant("tenth", rows=system.rows // 10)
    with _temporary(tenth, suspend) as record:
        return {"tenth": record, "whole": read_json(system.folder / "build.json")}


def stores(system: Nearcut, suspend: bool) -> Record:
    """size and recall with f16 and i8 storage"""
    results = {}
    for store in ("f16", "i8"):
        variant = system.variant(store, store=store)
        with _temporary(variant, suspend) as record:
            results[store] = {"bytes": record["bytes"], **in_child(at_ten, variant)}
    return results


def cold(system: Nearcut, suspend: bool) -> Record:
    """bytes read by opening an evicted index and answering one query"""
    return in_child(_cold_start, system)


def pages(system: Nearcut, suspend: bool) -> Record:
    """pages that a cold query touches, in the default slot order and in a shuffled one"""
    results = {"default": in_child(_pages_per_query, system)}
    shuffled = system.variant("shuffled", slot_order="shuffled")
    with _temporary(shuffled, suspend):
        results["shuffled"] = in_child(_pages_per_query, shuffled)
    return results


Step = Callable[[Nearcut, bool], Record]

# These run only when they are named.
STUDIES: dict[str, Step] = {
    study.__name__: study
    for studies in (
        (filters, where, radius, labels, paper, learned, bounded, tenfold, ray),
        (commits, filling, replaced, window, churn),
    )
    for study in studies
}
# In running order: the last two evict the index, which would slow whatever came after them.
EXTRAS: dict[str, Step] = {
    extra.__name__: extra for extra in (recall, memory, peak, scaling, stores, cold, pages)
}
