"""Finds the few search settings that are worth timing, by bisection on recall.

Recall at a setting is a property of the index, so a peer's settings are cached beside its index.
They come with rough costs in CPU time, which other programs disturb little.
"""

from __future__ import annotations

import math
import time
from dataclasses import asdict, dataclass

from . import huge_pages
from .build import guard_for
from .cells import ALL_CELLS
from .child import in_child
from .files import BenchError, Record, read_json, write_json
from .systems.base import BUILD_THREADS, System, stacked
from .truth import Judge

PILOT_QUERIES = 250
PILOT_MISSES = 1.25  # times those allowed; a sample with more is not confirmed on all the queries
SINGLE_SHORTFALL = 0.02  # of recall; beyond it, single calls do not search as a batch does
HOPELESS_SECONDS = 0.01  # of CPU a query; no slower setting is explored
# Costs seen while tuning are rough, so the next best rerank depths are kept as well.
RERANKS_KEPT = 3
COSTING_SECONDS = 0.04
FEWEST_COSTED = 30
# Asking nearcut for more may switch it to a faster way of searching. These steps up are tried.
HIGHER_STEPS = (5, 10, 20, 35)


@dataclass(frozen=True)
class Point:
    effort: float
    rerank: int
    recall: float
    recall_queries: int
    cpu_seconds: float  # a query


class Tuner:
    def __init__(self, system: System, k: int) -> None:
        self.system, self.k = system, k
        self.judge = Judge(system.data, k)
        self.queries = system.prepare_queries(system.data.queries)
        self.efforts = system.efforts(k)
        self.seen: dict[tuple[int, int, int], Point] = {}
        self.start = 0

    def point(self, step: int, rerank: int, count: int) -> Point:
        if (step, rerank, count) not in self.seen:
            effort, queries = self.efforts[step], self.queries[:count]
            search = self.system.batch_search(self.k, effort, rerank, BUILD_THREADS)
            start = time.process_time()
            result = search(queries)
            cost = (time.process_time() - start) / len(queries)
            recall = self.judge.recall(self.system.ids(result))
            self.seen[step, rerank, count] = Point(effort, rerank, recall, len(queries), cost)
        return self.seen[step, rerank, count]

    def crossing(self, target: float, rerank: int, count: int, step: int, limit: float) -> int:
        """The first step of the grid that reaches the target, by galloping from `step` and then
        bisecting. If the grid ends or a query costs more than `limit` first, the last one tried.
        """
        low, high, stride = -1, len(self.efforts), 1
        while high - low > 1:
            point = self.point(step, rerank, count)
            if point.recall >= target:
                high = step
            else:
                low = step
            if high == len(self.efforts):
                if point.cpu_seconds > limit:
                    break
                step = min(low + stride, high - 1)
            elif low == -1:
                step = max(high - stride, 0)
            else:
                step = (low + high) // 2
            stride = min(2 * stride, 4 if self.system.is_peer else 16)
        return high if high < len(self.efforts) else low

    def candidates(self, target: float, start: int) -> list[tuple[int, int]]:
        """The cheapest (step, rerank) pairs at which a sample of the queries reaches the target.
        The deepest rerank needs the least effort, so each depth starts where the last ended.
        """
        found: list[tuple[float, int, int]] = []
        step = start
        for rerank in reversed(self.system.reranks(self.k)):
            limit = 1.5 * min(found)[0] if found else HOPELESS_SECONDS
            step = self.crossing(target, rerank, PILOT_QUERIES, step, limit)
            point = self.point(step, rerank, PILOT_QUERIES)
            if point.recall < target:
                if not found:
                    return [(step, rerank)]
                break
            found.append((point.cpu_seconds, step, rerank))
        return [(step, rerank) for _, step, rerank in sorted(found)[:RERANKS_KEPT]]

    def peer_brackets(self, target: float) -> list[list[Point]]:
        """Neighbouring settings below and above the target, or the cheapest of all if it passes."""
        brackets, count = [], len(self.queries)
        candidates = self.candidates(target, self.start)
        self.start = min(candidates)[0]
        for step, rerank in candidates:
            if 1 - self.point(step, rerank, PILOT_QUERIES).recall <= PILOT_MISSES * (1 - target):
                step = self.crossing(target, rerank, count, step, HOPELESS_SECONDS)
                if self.point(step, rerank, count).recall >= target:
                    steps = range(max(0, step - 1), step + 1)
                    brackets.append([self.point(each, rerank, count) for each in steps])
        return brackets

    def nearcut_brackets(self, target: float) -> list[list[Point]]:
        """Lone values of `recall` that deliver the target: the least, the target itself, and any
        higher one that seems faster than the least. Nothing is interpolated in nearcut's favour.
        """
        asked, count = self.efforts.index(target), len(self.queries)
        least = self.crossing(target, 0, PILOT_QUERIES, asked, math.inf)
        least = self.crossing(target, 0, count, least, math.inf)
        steps = {least, asked}
        for step in (min(least + up, len(self.efforts) - 1) for up in HIGHER_STEPS):
            higher, lower = (self.point(each, 0, PILOT_QUERIES) for each in (step, least))
            if higher.cpu_seconds < 0.9 * lower.cpu_seconds:
                steps.add(step)
        points = (self.point(step, 0, count) for step in sorted(steps))
        return [[point] for point in points if point.recall >= target]

    def costed(self, point: Point) -> Record:
        """The point with its CPU seconds a query on one thread, for each way of calling."""
        system, setting = self.system, (self.k, point.effort, point.rerank)
        queries = self.queries[: max(FEWEST_COSTED, round(COSTING_SECONDS / point.cpu_seconds))]
        rows = system.split(queries)
        batch, single = system.batch_search(*setting, 1), system.single_search(*setting)
        batch(queries)  # so that both ways find the caches equally warm
        start = time.process_time()
        together = batch(queries)
        middle = time.process_time()
        apart = [single(row) for row in rows]
        end = time.process_time()
        # Only batches are judged on all the queries, so single calls must be shown to match them.
        singly = self.judge.recall(stacked([system.ids(result) for result in apart]))
        if singly < (batched := self.judge.recall(system.ids(together))) - SINGLE_SHORTFALL:
            raise BenchError(f"recall is {batched:.3f} in a batch but {singly:.3f} singly")
        costs = {"batch": (middle - start) / len(rows), "single": (end - middle) / len(rows)}
        return {**asdict(point), "cpu_seconds": costs}


def _tune(system: System, goals: list[tuple[int, float]]) -> list[Record]:
    system.load()
    if not system.optimizes_slowly:
        system.optimize()
    huge_pages.collapse()
    tuners, found = {k: Tuner(system, k) for k in dict(goals)}, []
    for k, target in goals:
        tuner = tuners[k]
        brackets = tuner.peer_brackets if system.is_peer else tuner.nearcut_brackets
        for points in brackets(target):
            found.append({"k": k, "recall": target, "points": [tuner.costed(p) for p in points]})
    return found


def tune(system: System, goals: list[tuple[int, float]], suspend: bool) -> list[Record]:
    """The brackets of settings that reach each (k, recall). A peer's are found for every cell and
    kept until its index is rebuilt; nearcut's depend on its code, and are found each time.
    """
    path = system.folder / f"settings-{system.name}-{system.data.query_fingerprint}.json"
    if system.is_peer:
        goals = sorted({(cell.k, cell.recall) for cell in ALL_CELLS})
        if (cached := read_json(path)).get("goals") == [list(goal) for goal in goals]:
            return cached["brackets"]
    print(f"{system}: finding search settings", flush=True)
    guard = guard_for(system, suspend)
    env = {"OMP_WAIT_POLICY": "passive", **system.environment()}  # spinning would count as cost
    brackets = in_child(_tune, system, sorted(goals), env=env, guard=guard)
    if system.is_peer:
        write_json(path, {"goals": goals, "brackets": brackets})
    return brackets
