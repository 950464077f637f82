"""Sends a batch's work to the actors, and to others when one fails."""

from __future__ import annotations

import contextlib
import itertools
import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, NoReturn

import numpy as np
import ray
from numpy.typing import NDArray
from ray.exceptions import RayError, RayTaskError

from .._convert import Matrix
from ..errors import ShardUnavailableError
from ._actor import OtherCommitError
from ._view import View

_RETRY_SECONDS = 0.1
# A call is short whatever the batch, so that an actor's silence means trouble and not work. But
# each has a cost, and queries that are searched together share the caches. So calls start small,
# and grow to what an actor has been seen to do in this time.
_FEWEST_QUERIES = 512
_CALL_SECONDS = 0.5
# One runs and one waits: the actor is never idle, and other callers get their turn.
_CALLS_AN_ACTOR = 2


class Job(NamedTuple):
    """Some queries' search of one shard, which is their `ranks`-th."""

    shard: int
    rows: NDArray[np.intp]
    ranks: NDArray[np.intp]
    holder: int
    """Counts through the shard's holders, round and round."""
    failures: int = 0
    first_failure: float | None = None


def jobs_for(view: View, routes: NDArray[np.int64]) -> Iterator[Job]:
    for shard in np.unique(routes[routes >= 0]).tolist():
        rows, ranks = np.nonzero(routes == shard)
        size = min(_FEWEST_QUERIES, -(-len(rows) // len(view.holders[shard])))
        for holder, at in enumerate(range(0, len(rows), size)):
            yield Job(shard, rows[at : at + size], ranks[at : at + size], holder)


def _joined(jobs: list[Job]) -> list[Job]:
    """With neighbours as one, if they differ only in their queries."""
    joined = []
    for _, alike in itertools.groupby(jobs, lambda job: (job.shard, job.failures)):
        run = list(alike)
        rows, ranks = (np.concatenate(each) for each in zip(*((j.rows, j.ranks) for j in run)))
        joined.append(run[0]._replace(rows=rows, ranks=ranks))
    return joined


class Dispatch:
    def __init__(
        self,
        view: View,
        actors: list[Any],
        queries: Matrix,
        options: dict[str, Any],
        timeout: float,
    ) -> None:
        self._view, self._actors, self._timeout = view, actors, timeout
        self._queries, self._options = queries, options
        self._waiting: dict[int, deque[Job]] = defaultdict(deque)
        self._calls: dict[Any, tuple[int, list[Job]]] = {}
        self._silent_since: dict[int, float] = {}
        self._sizes: dict[int, int] = {}

    def run(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Any]]:
        """Yield each job with its result. A job that fails goes to its shard's next holder."""
        self._queue(jobs)
        while self._send():
            quietest = min(self._silent_since, key=self._silent_since.__getitem__)
            left = self._silent_since[quietest] + self._timeout - time.monotonic()
            done = ray.wait(list(self._calls), timeout=max(0, min(left, 1e6)))[0]
            if not done:
                owed = (group for actor, group in self._calls.values() if actor == quietest)
                self._give_up([job for group in owed for job in group], "no answer")
            actor, group = self._calls.pop(done[0])
            since = self._silent_since.pop(actor)
            try:
                results = ray.get(done[0])
            except RayError as error:
                self._retry([*group, *self._waiting.pop(actor, [])], error)
            else:
                self._resize(actor, sum(len(job.rows) for job in group), time.monotonic() - since)
                yield from zip(group, results)

    def _resize(self, actor: int, queries: int, seconds: float) -> None:
        # An answer that was fetched late makes the next look quick, so growth is bounded.
        aim = min(_CALL_SECONDS, self._timeout / 20)
        self._sizes[actor] = max(_FEWEST_QUERIES, int(queries * aim / max(seconds, aim / 8)))

    def _queue(self, jobs: Iterable[Job]) -> None:
        for job in jobs:
            holders = self._view.holders[job.shard]
            self._waiting[holders[job.holder % len(holders)]].append(job)

    def _send(self) -> bool:
        """Give each actor the calls that it has room for. Return whether any is under way."""
        busy = Counter(actor for actor, _ in self._calls.values())
        for actor, waiting in self._waiting.items():
            while waiting and busy[actor] < _CALLS_AN_ACTOR:
                group = [waiting.popleft()]
                room = self._sizes.get(actor, _FEWEST_QUERIES) - len(group[0].rows)
                while waiting and (room := room - len(waiting[0].rows)) >= 0:
                    group.append(waiting.popleft())
                group = _joined(group)
                work = [(job.shard, self._queries[job.rows]) for job in group]
                search = self._actors[actor].search
                call = search.remote(self._view.holdings[actor], work, self._options)
                self._calls[call] = actor, group
                busy[actor] += 1
        for actor in busy:
            self._silent_since.setdefault(actor, time.monotonic())
        return bool(self._calls)

    def _retry(self, jobs: list[Job], error: RayError) -> None:
        cause, now = cause_of(error), time.monotonic()
        tried_all = any(job.failures + 1 >= len(self._view.holders[job.shard]) for job in jobs)
        is_gone = isinstance(cause, OtherCommitError) and tried_all and self._view.is_outdated()
        if cause is not None and (is_gone or not isinstance(cause, ShardUnavailableError)):
            discard(self._calls, self._timeout)
            raise cause from None
        if late := [job for job in jobs if now - (job.first_failure or now) >= self._timeout]:
            self._give_up(late, reason_for(error))
        self._queue(
            Job(*job[:3], job.holder + 1, job.failures + 1, job.first_failure or now)
            for job in jobs
        )
        time.sleep(_RETRY_SECONDS)

    def _give_up(self, jobs: list[Job], reason: str) -> NoReturn:
        discard(self._calls, _RETRY_SECONDS)
        named = ", ".join(f"shard {shard}" for shard in sorted({job.shard for job in jobs}))
        raise ShardUnavailableError(f"{named}: {reason} after {self._timeout:g} s") from None


def discard(calls: Iterable[Any], timeout: float) -> None:
    """Ray logs the error of a call whose result nobody takes."""
    deadline = time.monotonic() + timeout
    for call in calls:
        with contextlib.suppress(RayError):
            ray.get(call, timeout=max(0, deadline - time.monotonic()))


def cause_of(error: RayError) -> BaseException | None:
    """What the actor raised, as opposed to what happened to it."""
    return error.cause if isinstance(error, RayTaskError) else None


def reason_for(error: RayError) -> str:
    return str(cause_of(error) or type(error).__name__)
