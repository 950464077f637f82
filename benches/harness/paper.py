"""The experiments of Gottesbüren, Dhulipala, Jayaram and Łącki, on our sets and at our scale."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from .child import in_child
from .dataset import Dataset
from .files import Record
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
ROUGH_GRAPH = {"carve_fanout": (3, 1), "carve_leaf_size": 128, "degree": 16}
CARVINGS = [((1, 1), 1), ((2, 1), 2), ((4, 1), 4)]
PROBE_CHOICES: list[Record] = [
    *({"probes": probes} for probes in (1, 2, 3, 5)),
    *({"probe_filter": f"spann:{slack}"} for slack in (0.1, 0.25)),
    *({"probe_filter": f"pyramid:{count}"} for count in (8, 24)),
]
BEAMS = (12, 30, 75, 190)
SERVED_QUERIES = 600
GRAPH_SAMPLE = 1000


class Study:
    """Builds one index after another in a scratch folder, and measures each."""

    def __init__(self, library: Any, data: Dataset, folder: Path) -> None:
        self.library, self.data, self.folder = library, data, folder
        self.base = np.array(data.base, np.float32)
        self.truth = true_ids(data)
        self.judge = Judge(data, K)

    def build(self, **options: Any) -> None:
        stages: dict[str, float] = {}

        def note_stage(stage: str, done: int, total: int) -> None:
            stages.setdefault(stage, time.monotonic())

        path, metric = self.folder / "index", self.data.metric
        self.library.build(path, self.base, metric, shards=SHARDS, progress=note_stage, **options)
        self.partition_seconds = stages["route"] - stages["partition"]
        self.reader = self.library.open(path)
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
        start = time.perf_counter()
        self.reader.route(self.data.queries, threads=1)
        microseconds = (time.perf_counter() - start) / len(self.data.queries) * 1e6
        voting = self.routed(ranking="voting")
        return {"routed": self.routed(), "voting": voting, "microseconds": microseconds}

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
        nearest = self.reader.search(self.base[rows], K + 1, exact=True)[0]
        lines = path.read_text().splitlines()[1:]
        linked = ({int(word) - 1 for word in lines[row].split()[::2]} for row in rows)
        return float(np.mean([len(links & set(near)) for links, near in zip(linked, nearest)]) / K)

    def serve(self, choice: Record, ef: int) -> Record:
        """Times each shard's share of the work, as if each ran on hosts of its own."""
        queries = self.data.queries[:SERVED_QUERIES]
        start = time.perf_counter()
        routes = self.reader.route(queries, 1, probe_filter=choice.get("probe_filter"))
        routing_seconds = time.perf_counter() - start
        routes = routes[:, : choice.get("probes")]
        seconds = np.zeros(len(self.members))
        for shard in range(len(self.members)):
            share = queries[(routes == shard).any(axis=1)]
            start = time.perf_counter()
            self.reader.search(share, K, ef, threads=1, shards=[shard])
            seconds[shard] = time.perf_counter() - start
        replicas = np.ones(len(seconds))
        for _ in range(HOSTS - len(seconds)):
            replicas[(seconds / replicas).argmax()] += 1
        slowest = (seconds / replicas).max() + routing_seconds / HOSTS
        recall = self.judge.recall(self.reader.search(queries, K, ef, **choice)[0])
        return {**choice, "ef": ef, "recall": recall, "qps": float(len(queries) / slowest)}


def _measure(system: Nearcut) -> Record:
    result: Record = {key: {} for key in ("partitions", "routers", "in_shard", "served")}
    with tempfile.TemporaryDirectory(dir=system.data.cache) as folder:
        study, graph = Study(system.library(), system.data, Path(folder)), Path(folder, "graph")
        for name, options in PARTITIONS.items():
            graph_options = {} if name in SERVED else ROUGH_GRAPH
            study.build(**options, **graph_options, export_graph=graph if name == "GP" else None)
            result["partitions"][name] = study.partition()
            if name in SERVED:
                settings = ((choice, ef) for choice in PROBE_CHOICES for ef in BEAMS)
                result["served"][name] = [study.serve(*setting) for setting in settings]
            if name == "GP":
                homes = study.members.argmax(axis=0)
                result["routers"]["krt"], result["losses"] = study.router(), study.losses()
                result["in_shard"]["carve"] = study.in_shard()
                result["graphs"] = [{"graph": study.graph_recall(graph), **study.partition()}]
        for router in ("krt-hnsw", "hrt"):
            study.build(partition=homes, router=router, **ROUGH_GRAPH)
            result["routers"][router] = study.router()
        for fanout, neighbours in CARVINGS:
            study.build(carve_fanout=fanout, carve_neighbours=neighbours, export_graph=graph)
            result["graphs"].append({"graph": study.graph_recall(graph), **study.partition()})
        study.build(partition=homes, graph="hnsw")
        result["in_shard"]["hnsw"] = study.in_shard()
    return result


def paper(system: Nearcut, suspend: bool) -> Record:
    """the paper's partitioners, routers and simulated hosts"""
    return in_child(_measure, system)
