"""The experiments of Gottesbüren, Dhulipala, Jayaram and Łącki, on our sets and at our scale."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .child import in_child
from .files import Record
from .paper_hosts import simulate
from .rounds import fastest_of_rounds
from .systems import Nearcut
from .truth import Judge, true_ids

K = 10
SHARDS = 16
OVERLAP = 1.2
# The paper has 60 hosts for 40 shards, and spends the spare ones on replicas.
HOSTS = SHARDS * 3 // 2
PARTITIONS: dict[str, Record] = {
    "GP": {"partitioner": "graph"},
    "KM": {"partitioner": "kmeans"},
    "BKM": {"partitioner": "balanced-kmeans"},
    "Pyramid": {"partitioner": "pyramid"},
    "OGP": {"partitioner": "graph", "overlap": OVERLAP},
    "OKM": {"partitioner": "kmeans", "overlap": OVERLAP},
    "OBKM": {"partitioner": "balanced-kmeans", "overlap": OVERLAP},
}
SERVED = ("GP", "OGP", "BKM", "OBKM", "Pyramid")
# Where shards are only scanned, the search graph need not be good.
ROUGH_GRAPH: Record = {"carve_fanout": (3, 1), "carve_leaf_size": 128, "degree": 16}
CARVINGS = [((1, 1), 1), ((2, 1), 2), ((4, 1), 4)]
GRAPH_SAMPLE = 1000


def build_by_stages(
    system: Nearcut, path: Path, clock: Callable[[], float], options: Record
) -> tuple[Any, dict[str, float]]:
    """The open index, and how long each stage of its build took, to within 50 ms."""
    starts: dict[str, float] = {}

    def note_stage(stage: str, done: int, total: int) -> None:
        starts.setdefault(stage, clock())

    library = system.library()
    library.build(path, system.read_base(), system.data.metric, progress=note_stage, **options)
    return library.open(path), dict(zip(starts, np.diff([*starts.values(), clock()]).tolist()))


class Study:
    """Builds one index after another in a scratch folder, and measures each."""

    def __init__(self, system: Nearcut, folder: Path) -> None:
        self.system, self.data, self.folder = system, system.data, folder
        self.truth = true_ids(self.data)
        self.judge = Judge(self.data, K)

    def build(self, name: str = "index", **options: Any) -> None:
        path, options = self.folder / name, {"shards": SHARDS, **options}
        self.reader, seconds = build_by_stages(self.system, path, time.monotonic, options)
        self.partition_seconds = seconds["partition"]
        self.members = np.zeros((len(self.reader.info()["shards"]), self.data.rows), bool)
        for shard, members in enumerate(self.members):
            members[self.reader.shard_ids(shard)] = True
        # Whether each shard holds each true neighbour of each query.
        self.holds = self.members[:, self.truth[:, :K]].transpose(1, 0, 2)

    def recall_by_probes(self, routes: np.ndarray) -> list[float]:
        """Recall after each number of probes, with every probed shard scanned."""
        probed = np.take_along_axis(self.holds, routes[:, :, None], axis=1)
        return list(np.logical_or.accumulate(probed, axis=1).mean(axis=(0, 2)).tolist())

    def routed(self, **routing: Any) -> list[float]:
        return self.recall_by_probes(self.reader.route(self.data.queries, **routing))

    def oracle(self) -> list[float]:
        """Each probe takes the shard with the most neighbours that are still missing."""
        missing, routes = self.holds.copy(), []
        for _ in self.members:
            routes.append(missing.sum(axis=2).argmax(axis=1))
            missing &= ~missing[np.arange(len(missing)), routes[-1]][:, None, :]
        return self.recall_by_probes(np.stack(routes, axis=1))

    def partition(self) -> Record:
        sizes = self.members.sum(axis=1)
        return {
            "routed": self.routed(),
            "oracle": self.oracle(),
            "largest": float(sizes.max() * SHARDS / self.data.rows),
            "slots": float(sizes.sum() / self.data.rows),
            "seconds": self.partition_seconds,
        }

    def router(self) -> Record:
        return {"routed": self.routed(), "voting": self.routed(ranking="voting")}

    def losses(self) -> Record:
        """Routing with one approximation after another taken away."""
        holders = self.members[:, self.truth]
        first_rank = np.where(holders.any(axis=2), holders.argmax(axis=2), holders.shape[2])
        return {
            "oracle": self.oracle(),
            "every point": self.recall_by_probes(first_rank.T.argsort(axis=1, kind="stable")),
            "every representative": self.routed(router_budget=self.data.rows),
            "kRt": self.routed(),
        }

    def in_shard(self) -> Record:
        def recall(**effort: Any) -> float:
            return self.judge.recall(self.reader.search(self.data.queries, probes=1, **effort)[0])

        return {"scan": self.routed()[0], "ef 200": recall(ef=200)}

    def graph_recall(self, path: Path) -> float:
        """The share of some rows' true neighbours that the symmetrised graph links them to."""
        rows = np.random.default_rng(1).choice(self.data.rows, GRAPH_SAMPLE, replace=False)
        nearest = self.reader.search(self.data.base[rows], K + 1, exact=True)[0]
        lines = path.read_text().splitlines()[1:]
        linked = ({int(word) - 1 for word in lines[row].split()[::2]} for row in rows)
        return float(np.mean([len(links & set(near)) for links, near in zip(linked, nearest)]) / K)


def _measure(system: Nearcut) -> Record:
    result: Record = {key: {} for key in ("partitions", "routers", "in_shard")}
    with tempfile.TemporaryDirectory(dir=system.data.cache) as folder:
        study, graph = Study(system, Path(folder)), Path(folder, "graph")
        served, routers = {}, {}
        for name, options in PARTITIONS.items():
            if name in SERVED:
                study.build(name, **options, export_graph=graph if name == "GP" else None)
                served[name] = study.reader
            else:
                study.build(**options, **ROUGH_GRAPH)
            result["partitions"][name] = study.partition()
            if name == "GP":
                homes, routers["krt"] = study.members.argmax(axis=0), study.reader
                result["routers"]["krt"], result["losses"] = study.router(), study.losses()
                result["in_shard"]["carve"] = study.in_shard()
                result["graphs"] = [{"graph": study.graph_recall(graph), **study.partition()}]
        for router in ("krt-hnsw", "hrt"):
            study.build(router, partition=homes, router=router, **ROUGH_GRAPH)
            result["routers"][router], routers[router] = study.router(), study.reader
        for fanout, neighbours in CARVINGS:
            study.build(carve_fanout=fanout, carve_neighbours=neighbours, export_graph=graph)
            result["graphs"].append({"graph": study.graph_recall(graph), **study.partition()})
        study.build(partition=homes, graph="hnsw")
        result["in_shard"]["hnsw"] = study.in_shard()

        queries = system.data.queries
        jobs = {name: partial(reader.route, queries, 1) for name, reader in routers.items()}
        for name, seconds in fastest_of_rounds(jobs).items():
            result["routers"][name]["microseconds"] = seconds / len(queries) * 1e6
        result["served"] = simulate(served, study.judge, HOSTS)
    return result


def paper(system: Nearcut, suspend: bool) -> Record:
    """the paper's partitioners, routers and simulated hosts"""
    return in_child(_measure, system)
