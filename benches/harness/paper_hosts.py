"""The paper's simulated cluster: each shard's work is timed alone, as on hosts of its own."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from .files import Record
from .rounds import fastest_of_rounds
from .truth import Judge

PROBE_CHOICES: list[Record] = [
    *({"probes": probes} for probes in (1, 2, 3, 5)),
    *({"probe_filter": f"spann:{slack}"} for slack in (0.1, 0.25)),
    *({"probe_filter": f"pyramid:{count}"} for count in (8, 24)),
]
BEAMS = (12, 30, 75, 190)


def busiest_host(work: np.ndarray, hosts: int) -> float:
    """The most work on one host, once spare hosts have become replicas of the busiest shards."""
    replicas = np.ones(len(work))
    for _ in range(hosts - len(work)):
        replicas[(work / replicas).argmax()] += 1
    return float((work / replicas).max())


class Cluster:
    """One index on so many hosts, at every setting."""

    def __init__(self, reader: Any, judge: Judge, hosts: int) -> None:
        self.reader, self.judge, self.hosts = reader, judge, hosts
        self.queries = judge.data.queries
        self.shards = range(len(reader.info()["shards"]))
        self.routers = [
            partial(reader.route, self.queries, 1, probe_filter=choice.get("probe_filter"))
            for choice in PROBE_CHOICES
        ]
        # For each choice of probes, the queries that each shard gets.
        self.shares = []
        for choice, route in zip(PROBE_CHOICES, self.routers):
            routes = route()[:, : choice.get("probes")]
            self.shares.append([self.queries[(routes == at).any(axis=1)] for at in self.shards])

    def jobs(self) -> dict[tuple[int, ...], Callable[[], object]]:
        """A shard's jobs run together, since a host has no other shard in its caches."""
        jobs: dict[tuple[int, ...], Callable[[], object]]
        jobs = {(choice,): route for choice, route in enumerate(self.routers)}
        search = partial(self.reader.search, k=self.judge.k, threads=1)
        for shard, ef, (choice, shares) in product(self.shards, BEAMS, enumerate(self.shares)):
            jobs[choice, ef, shard] = partial(search, shares[shard], ef=ef, shards=[shard])
        return jobs

    def point(self, choice: int, ef: int, seconds: dict[tuple[int, ...], float]) -> Record:
        work = np.array([seconds[choice, ef, shard] for shard in self.shards])
        counts = np.array([len(share) for share in self.shares[choice]])
        slowest = busiest_host(work, self.hosts) + seconds[(choice,)] / self.hosts
        found = self.reader.search(self.queries, self.judge.k, ef, **PROBE_CHOICES[choice])[0]
        return {
            **PROBE_CHOICES[choice],
            "ef": ef,
            "recall": self.judge.recall(found),
            "qps": len(self.queries) / slowest,
            # Counts, which no timing can disturb.
            "searches": float(counts.sum() / len(self.queries)),
            "busiest_searches": busiest_host(counts, self.hosts) / len(self.queries),
        }


def simulate(readers: dict[str, Any], judge: Judge, hosts: int) -> dict[str, list[Record]]:
    """The recall and throughput of each index at every setting.

    The slowest host sets the pace, so one interrupted timing among all the shards' would decide a
    figure. Each is therefore the fastest of several, with the indexes taking turns.
    """
    clusters = {name: Cluster(reader, judge, hosts) for name, reader in readers.items()}
    jobs = {(name, key): job for name in clusters for key, job in clusters[name].jobs().items()}
    seconds: dict[str, dict[tuple[int, ...], float]] = {name: {} for name in clusters}
    for (name, key), fastest in fastest_of_rounds(jobs).items():
        seconds[name][key] = fastest
    settings = list(product(range(len(PROBE_CHOICES)), BEAMS))
    return {
        name: [cluster.point(*setting, seconds[name]) for setting in settings]
        for name, cluster in clusters.items()
    }
