"""Searches an index that is four times the memory it may use, one query a call on one thread."""

from __future__ import annotations

import contextlib
import mmap
import os
import resource
import time
from functools import partial
from pathlib import Path

import numpy as np

from . import cgroup
from .cells import HEADLINE
from .child import ChildError, in_child
from .files import BenchError, Record, proc_field, size_of
from .huge_pages import NO_TUNABLE
from .page_cache import evict, resident_pages
from .systems import Nearcut
from .table import Table, dig
from .tune import tune

TIMES_MEMORY = 4
ROUNDS = 3
SECONDS = 3.0  # of filling the page cache, and again of timing
COUNTERS = ("seconds", "read_bytes", "major_faults", "reads")


def _counters(folder: Path) -> np.ndarray:
    """COUNTERS so far. The reads are those of the whole device, and NaN if it does not tell."""
    device = folder.stat().st_dev
    stat = Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}/stat")
    reads = int(stat.read_text().split()[0]) if stat.exists() else np.nan
    faults = resource.getrusage(resource.RUSAGE_SELF).ru_majflt
    return np.array([time.perf_counter(), proc_field("io", "read_bytes"), faults, reads])


def _run(system: Nearcut, recall: float, access: str, group: Path | None) -> Record:
    """In a group the page cache fills up to the limit. With none, every query finds it empty."""
    folder, queries = system.index_folder, system.split(system.data.queries)
    reopen = partial(system.library().open, str(folder), access=access)

    def search_for_a_while(some: list[np.ndarray]) -> tuple[int, np.ndarray]:
        count, spent, end = 0, np.zeros(len(COUNTERS)), time.perf_counter() + SECONDS
        while count < len(some) and time.perf_counter() < end:
            if not group:
                system.index = None  # mapped pages cannot be evicted
                evict(folder)
                system.index = reopen()
            turn = some[count : count + (8 if group and count >= 8 else 1)]
            before = _counters(folder)
            for query in turn:
                system.index.search(query, k=HEADLINE.k, recall=recall, threads=1)
            spent += _counters(folder) - before
            count += len(turn)
        return count, spent

    evict(folder)
    half = len(queries) // 2
    if group:
        cgroup.join(group)
        system.index = reopen()
        search_for_a_while(queries[half:])
    count, spent = search_for_a_while(queries[:half])
    each = {name: float(n / count) for name, n in zip(COUNTERS, spent) if not np.isnan(n)}
    cached = resident_pages(folder) * mmap.PAGESIZE
    return {**each, "qps": 1 / each["seconds"], "queries": count, "cached_bytes": cached}


def _least_setting(system: Nearcut) -> Record:
    if not (brackets := tune(system, [(HEADLINE.k, HEADLINE.recall)], suspend=False)):
        raise BenchError(f"{system.name} does not reach {HEADLINE.goal}")
    return min((bracket["points"][0] for bracket in brackets), key=lambda point: point["effort"])


def beyond(systems: list[Nearcut], accesses: list[str], evicts: bool) -> Record:
    """Each build with each way of opening, in turns. All get a quarter of the smallest index."""
    sizes = {system.name: size_of(system.index_folder) for system in systems}
    limit = min(sizes.values()) // TIMES_MEMORY
    builds: Record = {
        s.name: {"bytes": sizes[s.name], "setting": _least_setting(s), "runs": {}, "errors": {}}
        for s in systems
    }
    for turn in range(ROUNDS):
        for system in systems:
            record = builds[system.name]
            runs, errors = record["runs"], record["errors"]
            lead = max((run["qps"] for run in runs.values()), default=0.0)
            for access in accesses:
                if turn and (access in errors or runs[access]["qps"] < lead / 2):
                    continue
                with contextlib.nullcontext() if evicts else cgroup.limited(limit) as group:
                    evicts = group is None
                    setting = (record["setting"]["effort"], access, group)
                    try:
                        run = in_child(_run, system, *setting, env=NO_TUNABLE)
                    except ChildError as error:
                        errors[access] = str(error)
                        print(f"{system}, access {access}: failed: {error}", flush=True)
                        continue
                print(f"{system}, access {access}: {run['qps']:,.1f} queries a second", flush=True)
                runs[access] = max(run, runs.get(access, run), key=lambda run: run["qps"])
    for name, record in builds.items():
        if not record["runs"]:
            raise BenchError(f"{name}: {'; '.join(record['errors'].values())}")
        record["best"] = max(record["runs"].values(), key=lambda run: run["qps"])
    return {"limit_bytes": limit, "evicts": evicts, "builds": builds}


def table(sets: Record) -> Table:
    records = {name: result["beyond"] for name, result in sets.items() if "beyond" in result}
    table = Table(f"An index {TIMES_MEMORY} times its memory: {HEADLINE.goal}, singly", records)
    if not records:
        return table
    limits = (
        "evicted before each query" if r["evicts"] else f"{r['limit_bytes'] / 1e6:,.1f} MB"
        for r in records.values()
    )
    table.add_texts("memory", list(limits))

    def add(name: str, label: str, keys: tuple[str, ...], style: str, unit: float = 1) -> None:
        path = ("builds", name, *keys)
        table.add_values(f"{name}: {label}", lambda record: dig(path, record) / unit, style)

    builds = [pair for record in records.values() for pair in record["builds"].items()]
    speeds = {}
    for name in dict(builds):
        speed = partial(dig, ("builds", name, "best", "qps"))
        speeds[name] = table.add_values(f"{name}: queries a second", speed, "{:,.1f}")
        for access in {a: None for _, build in builds for a in build["runs"]}:
            add(name, f'with `access="{access}"`', ("runs", access, "qps"), "{:,.1f}")
        failed = [r["builds"].get(name, {}).get("errors", {}) for r in records.values()]
        if any(failed):
            table.add_texts(f"{name}: failed with", [", ".join(each) or "–" for each in failed])
        add(name, "recall", ("setting", "recall"), "{:.3f}")
        add(name, "reads a query", ("best", "reads"), "{:,.1f}")
        add(name, "faults that waited for the disk", ("best", "major_faults"), "{:,.1f}")
        add(name, "kB read a query", ("best", "read_bytes"), "{:,.0f}", 1e3)
        add(name, "MB cached at the end", ("best", "cached_bytes"), "{:,.1f}", 1e6)
    table.add_ratio("nearcut / baseline", speeds["nearcut"], speeds.get("nearcut-baseline", []))
    return table
