"""Decides which indexes to build for a set, and has them tuned and timed."""

from __future__ import annotations

import copy
import time
from argparse import Namespace
from collections.abc import Sequence

from .build import build, cached_build
from .cells import ALL_CELLS, SCORED
from .dataset import Dataset
from .files import BenchError, Record
from .search import TIMING_ERROR, time_searches
from .systems import PEERS, System
from .trials import Trial, close_peers, near_the_lead, trials_of
from .tune import tune

CLOSE = 2.0  # a peer within this factor of the best one gets its further build settings
ESTIMATED_CLOSE = 2.2  # the same by the costs from tuning, so that timings seldom add a peer
# These build hnswlib's graph again, as slowly. Unless named, they are left out of large sets.
SMALL_SETS_ONLY = ("usearch", "faiss")
SMALL_ROWS = 200_000


class Comparison:
    """A system that fails is recorded as failed, and the others go on."""

    def __init__(self, data: Dataset, options: Namespace) -> None:
        self.data, self.options = data, options
        self.cells = SCORED if options.quick else ALL_CELLS
        self.records: Record = {}
        self.trials: list[Trial] = []
        self.widened: set[str] = set()

    def enter(self, systems: Sequence[System], retime: bool = False) -> None:
        """Build and tune, as far as that is not cached. With `retime`, an untimed build is not."""
        suspend, goals = not self.options.no_suspend, {(c.k, c.recall) for c in self.cells}
        for system in systems:
            record = self.records[system.name] = {
                "family": system.family,
                "is_graph": system.is_graph,
                "saves_vectors": system.saves_vectors,
                "note": system.note(),
            }
            try:
                cached = cached_build(system)
                if self.options.cached_peers and system.is_peer and not cached:
                    record["note"] = "left out, as its index was not built yet"
                    print(f"{system}: {record['note']}", flush=True)
                    continue
                reuse = not (retime and cached and not cached["timed"])
                record["build"] = build(system, reuse, suspend)
                self.trials += trials_of(system, tune(system, list(goals), suspend), self.cells)
            except BenchError as error:
                record["error"] = str(error)
                print(f"{system}: failed: {error}", flush=True)

    def widen(self, families: set[str]) -> bool:
        """Enter these peers' further configurations. Returns whether that added any trial."""
        before = len(self.trials)
        for family in sorted(families - self.widened):
            self.widened.add(family)
            self.enter(PEERS[family].further_configurations(self.data))
        return len(self.trials) > before

    def enter_peers(self) -> None:
        families = self.options.peers
        if families is None:
            families = [f for f in PEERS if f not in SMALL_SETS_ONLY or self.data.rows < SMALL_ROWS]
        for family in families:
            self.enter(PEERS[family].configurations(self.data), family in self.options.time_builds)
        close = close_peers(self.trials, ESTIMATED_CLOSE)
        # What an earlier run found worth building takes part again.
        for family in families:
            if any(map(cached_build, PEERS[family].further_configurations(self.data))):
                close.add(family)
        self.widen(close)

    def time(self) -> None:
        """If the timings show another peer to be close, it is widened and all are timed again."""
        options = self.options
        while True:
            print(f"{self.data.name}: timing searches", flush=True)
            start = time.monotonic()
            trials = [Trial(t.system, t.cell, copy.deepcopy(t.points)) for t in self.trials]
            if options.quick:
                trials = near_the_lead(trials, TIMING_ERROR)
            timed = time_searches(trials, self.records, options.rounds, options.seconds)
            print(f"{self.data.name}: timed in {time.monotonic() - start:.0f} s", flush=True)
            if not self.widen(close_peers(timed, CLOSE)):
                return
            for record in self.records.values():
                record.pop("searches", None)

    def errors(self) -> list[str]:
        return [f"{name}: {r['error']}" for name, r in self.records.items() if "error" in r]
