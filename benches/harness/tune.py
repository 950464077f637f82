"""Finds the search settings on either side of each target recall.

Recall at a setting is a property of the index, so the result is cached beside the index, and a
benchmark run times only these few settings.
"""

from __future__ import annotations

import time
from dataclasses import asdict, dataclass

from .build import guard_for
from .child import in_child
from .files import Record, read_json, write_json
from .systems.base import BUILD_THREADS, System
from .truth import Judge

TARGETS = (0.90, 0.95, 0.99)
PILOT_QUERIES = 250
PILOT_ERROR = 0.01  # a sample that misses by more is not worth confirming on all the queries
HOPELESS_SECONDS = 0.01  # of CPU a query; no slower setting is explored
# Costs seen while tuning are rough, so the runner-up rerank depth is kept and timed as well.
RERANKS_KEPT = 2


@dataclass(frozen=True)
class Point:
    effort: int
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
            stride = min(2 * stride, 6)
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

    def brackets(self) -> list[Record]:
        """For each target, neighbouring settings below and above it. A lone setting is either
        the cheapest there is, or the best found when the target was not reached.
        """
        brackets: list[Record] = []
        start, count = 0, len(self.queries)
        for target in TARGETS:
            candidates = self.candidates(target, start)
            start = min(candidates)[0]
            reached = False
            for step, rerank in candidates:
                points = [self.point(step, rerank, PILOT_QUERIES)]
                if points[0].recall >= target - PILOT_ERROR:
                    step = self.crossing(target, rerank, count, step, HOPELESS_SECONDS)
                    points = [self.point(step, rerank, count)]
                if points[0].recall >= target:
                    reached = True
                    if step > 0:
                        points.insert(0, self.point(step - 1, rerank, count))
                brackets.append({"target": target, "points": [asdict(p) for p in points]})
            if not reached:
                break
        return brackets


def _tune(system: System, ks: list[int]) -> Record:
    system.load()
    return {str(k): Tuner(system, k).brackets() for k in ks}


def tune(system: System, ks: list[int], suspend: bool) -> dict[int, list[Record]]:
    """The brackets for each k. Rebuilding an index removes its cached ones."""
    path = system.folder / f"recall-{system.name}-{system.data.query_fingerprint}.json"
    cached = read_json(path)
    if missing := [k for k in ks if str(k) not in cached]:
        print(f"{system}: finding search settings", flush=True)
        guard = guard_for(system, suspend)
        cached |= in_child(_tune, system, missing, env=system.environment(), guard=guard)
        write_json(path, cached)
    return {k: cached[str(k)] for k in ks}
