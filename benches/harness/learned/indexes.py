"""Builds each partition into an index, and measures it with its router."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..files import Record
from ..paper import PARTITIONS, ROUGH_GRAPH, SHARDS, K, build_by_stages
from ..rounds import fastest_of_rounds
from ..systems import Nearcut
from ..truth import Judge
from .curves import scanned_by_probes
from .network import Model, Network

PROBES = 6
# As many as BLISS takes. The misses at this recall are mostly among the farthest.
NEIGHBOURS = 100
NEIGHBOURS_RECALL = 0.9
SEARCH_BLOCK = 50_000
BATCHES = {"1": 1, "32": 32, "all": None}


def _probe(system: Nearcut, reader: Any, routes: np.ndarray) -> Record:
    """Scans each query's first shards, each alone, and merges what they return."""
    queries, routes = system.data.queries, routes[:, :PROBES]
    sizes = np.zeros(SHARDS, np.int64)
    ids = np.full((len(queries), PROBES, K), -1)
    distances = np.full(ids.shape, np.inf)
    for shard in range(len(reader.info()["shards"])):
        sizes[shard] = len(reader.shard_ids(shard))
        asking, rank = np.nonzero(routes == shard)
        found = reader.search(queries[asking], K, exact=True, shards=[shard])
        ids[asking, rank], distances[asking, rank] = found
    judge, recalls = Judge(system.data, K), []
    for probes in range(1, PROBES + 1):
        closest = distances[:, :probes].reshape(len(queries), -1).argsort(axis=1)
        merged = np.take_along_axis(ids[:, :probes].reshape(len(queries), -1), closest, axis=1)
        recalls.append(judge.recall(merged))
    return {
        "recalls": recalls,
        "scanned": scanned_by_probes(sizes, routes),
        "largest": float(sizes.max() / sizes.mean()),
    }


def baseline(system: Nearcut, folder: Path, name: str) -> Record:
    """One of nearcut's own partitions, routed by kRt. Its index stays in `folder`."""
    options = {**PARTITIONS[name], **({} if name == "GP" else ROUGH_GRAPH), "shards": SHARDS}
    reader, seconds = build_by_stages(system, folder / name, time.process_time, options)
    if name == "GP":
        homes = np.zeros(system.data.rows, np.uint8)
        for shard in range(SHARDS):
            homes[reader.shard_ids(shard)] = shard
        np.save(folder / "homes.npy", homes)
    return {
        **_probe(system, reader, reader.route(system.data.queries)),
        "graph_seconds": seconds["carve"] + seconds["prune"],
        "partition_seconds": seconds["partition"],
        "seconds": seconds["partition"] + seconds["route"],
    }


def write_neighbours(system: Nearcut, folder: Path) -> float:
    """Finds each row's neighbours in GP's index. Returns the CPU seconds that took."""
    reader, base = system.library().open(folder / "GP"), system.data.base
    start, neighbours = time.process_time(), np.empty((len(base), NEIGHBOURS), np.int32)
    for first in range(0, len(base), SEARCH_BLOCK):
        block = slice(first, first + SEARCH_BLOCK)
        found = reader.search(base[block], NEIGHBOURS, recall=NEIGHBOURS_RECALL)[0]
        # A row need not find itself first, or at all.
        rows = np.arange(len(base))[block, None]
        others = np.take_along_axis(found, (found == rows).argsort(axis=1, kind="stable"), axis=1)
        neighbours[block] = np.hstack([rows, others[:, :-1]])
    seconds = time.process_time() - start
    np.save(folder / "neighbours.npy", neighbours)
    return seconds


def own_shards(system: Nearcut, folder: Path, model: Model) -> Record:
    """A learned partition, routed by its network."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        options = {"partition": model.homes, **ROUGH_GRAPH}
        reader, _ = build_by_stages(system, Path(scratch), time.process_time, options)
        return _probe(system, reader, model.network.route(system.data.queries))


def graph_shards(system: Nearcut, folder: Path, model: Model) -> Record:
    """The graph partition, routed by a network that has learnt it."""
    reader = system.library().open(folder / "GP")
    return _probe(system, reader, model.network.route(system.data.queries))


def time_routers(system: Nearcut, routers: dict[str, Path | Network]) -> Record:
    """Microseconds a query on one thread, called from Python, for each router and batch size."""
    queries, jobs = system.data.queries, {}

    def route_all(route: Callable[[np.ndarray], object], batches: list[np.ndarray]) -> None:
        for batch in batches:
            route(batch)

    for name, router in routers.items():
        route: Callable[[np.ndarray], object]
        if isinstance(router, Network):
            route = router.route
        else:
            route = partial(system.library().open(router).route, threads=1)
        for label, size in BATCHES.items():
            size = size or len(queries)
            batches = [queries[at : at + size] for at in range(0, len(queries), size)]
            jobs[name, label] = partial(route_all, route, batches)
    seconds = fastest_of_rounds(jobs)
    return {
        name: {label: seconds[name, label] / len(queries) * 1e6 for label in BATCHES}
        for name in routers
    }
