"""The client: routes a batch, sends each query to its shards' actors, and merges."""

from __future__ import annotations

import contextlib
import itertools
import os
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import ray
from numpy.typing import NDArray
from ray.exceptions import RayError, RayTaskError

from .._convert import Matrix, PathLike, as_count, as_matrix
from .._merge import blank, merge
from .._reader import DEFAULT_K, DEFAULT_RADIUS_K, Reader
from ..errors import ArgumentError, ShardUnavailableError
from ._actor import ShardHost
from ._local import LocalRay
from ._placement import place

_RETRY_SECONDS = 0.1
# Cells of the shards' results that are held at once.
_MAX_CELLS = 1 << 24


class _Job(NamedTuple):
    """Some queries' search of one shard, which is their `ranks`-th."""

    shard: int
    rows: NDArray[np.intp]
    ranks: NDArray[np.intp]
    attempt: int


def _positive(name: str, value: int) -> int:
    if (value := as_count(name, value)) == 0:
        raise ArgumentError(f"{name}: must be at least 1")
    return value


class Cluster:
    """An index spread over Ray actors. Close it, or use it as a context manager.

    `path` must name the index on every node; this process needs only its router. There are
    `actors` actors, by default one for each CPU of the cluster. `replicas` more copies go to the
    busiest shards: those that `sample_queries` probe most, or else the largest. `probes` is the
    default for searches. A search gives up on a shard after `timeout` seconds.

    If Ray is not running, this connects to `address` or starts a local cluster, until it is closed.
    """

    def __init__(
        self,
        path: PathLike,
        probes: int = 3,
        *,
        actors: int | None = None,
        replicas: int = 0,
        sample_queries: Any = None,
        access: str = "warm",
        timeout: float = 60.0,
        address: str | None = None,
    ) -> None:
        self._router = Reader(path, shards=[], access=access)
        self._info = self._router.info()
        self._probes, self._timeout = _positive("probes", probes), timeout
        replicas = as_count("replicas", replicas)
        actors = None if actors is None else _positive("actors", actors)
        loads = [shard["vectors"] for shard in self._info["shards"]]
        if sample_queries is not None:
            probed = self._router.route(sample_queries)[..., :probes]
            loads = np.bincount(probed.ravel(), minlength=len(loads)).tolist()

        self.actors: list[Any] = []
        """Ray's handles of the actors."""
        with contextlib.ExitStack() as self._cleanup:
            LocalRay.join(address)
            self._cleanup.callback(LocalRay.leave)
            self._cleanup.callback(self._stop_actors)
            count = actors or max(1, int(ray.cluster_resources().get("CPU", 1)))
            self.placement = place(loads, count, replicas)
            """The shards that each actor holds."""
            self._start_actors(access)
            self._cleanup = self._cleanup.pop_all()

    def _start_actors(self, access: str) -> None:
        host = ShardHost.options(scheduling_strategy="SPREAD")  # type: ignore[attr-defined]
        self._holders = defaultdict(list)
        for number, shards in enumerate(self.placement):
            path, build_id = os.fspath(self._router.path), self._info["build_id"]
            self.actors.append(host.remote(path, shards, access, build_id))
            for shard in shards:
                self._holders[shard].append(number)
        started = [actor.search.remote([], {}) for actor in self.actors]
        for shards, call in zip(self.placement, started):
            try:
                ray.get(call, timeout=self._timeout)
            except RayError as error:
                reason = _reason(error)
                raise ShardUnavailableError(f"shards {shards} did not start: {reason}") from None

    def _stop_actors(self) -> None:
        while self.actors:
            ray.kill(self.actors.pop())

    def search(
        self, queries: Any, k: int | None = None, probes: int | None = None, **options: Any
    ) -> tuple[NDArray[Any], ...]:
        """Return what `Reader.search` does with the same `probes` and options.

        `allow` takes ids and not a prepared set. `threads` is for each actor, and 1 by default.
        If an actor dies, its queries go to a replica, or to the actor once Ray has restarted it.
        Raises `ShardUnavailableError`, naming the shard, if neither answers in time.
        """
        if not self.actors:
            raise ArgumentError("cluster: it has been closed")
        queries = as_matrix("queries", queries)
        if k is None:
            k = DEFAULT_K if options.get("radius") is None else DEFAULT_RADIUS_K
        k = min(as_count("k", k), self._info["vectors"])
        names = ("ranking", "probe_filter", "router_budget")
        routing = {name: options.pop(name, None) for name in names}
        if probes is None:
            probes = len(self._holders) if routing["probe_filter"] else self._probes
        batch = np.atleast_2d(queries)
        routes = self._router.route(batch, **routing)[:, : _positive("probes", probes)]

        options = {"threads": 1, **options, "k": k}
        step = max(1, _MAX_CELLS // max(1, k * routes.shape[1]))
        parts = [
            self._search_routed(batch[at : at + step], routes[at : at + step], options)
            for at in range(0, max(1, len(batch)), step)
        ]
        result = [np.concatenate(arrays) for arrays in zip(*parts)]
        if options.get("radius") is not None or options.get("allow") is not None:
            width = np.isfinite(result[1]).sum(axis=1).max(initial=0)
            result = [array[:, :width] for array in result]
        return tuple(array[0] if queries.ndim == 1 else array for array in result)

    def _search_routed(
        self, queries: Matrix, routes: NDArray[np.int64], options: dict[str, Any]
    ) -> tuple[NDArray[Any], ...]:
        jobs = []
        for shard in np.unique(routes[routes >= 0]).tolist():
            rows, ranks = np.nonzero(routes == shard)
            copies = min(len(self._holders[shard]), len(rows))
            jobs += [_Job(shard, rows[at::copies], ranks[at::copies], at) for at in range(copies)]
        ids = {"rows": np.int64, "numbers": np.uint64}.get(self._info["ids"], object)
        types = [ids, np.float32, object][: 3 if options.get("payloads") else 2]
        found = [blank((routes.shape[1], len(queries), options["k"]), each) for each in types]
        for job, result in self._run(jobs, queries, options):
            for whole, part in zip(found, result):
                whole[job.ranks, job.rows, : part.shape[1]] = part
        return merge(zip(*found), options["k"])

    def _run(
        self, jobs: list[_Job], queries: Matrix, options: dict[str, Any]
    ) -> Iterator[tuple[_Job, Any]]:
        """Yield each job with its result. A job that fails goes to its shard's next holder."""
        deadline = time.monotonic() + self._timeout
        calls: dict[Any, list[_Job]] = {}
        reason = "no answer"

        def holder(job: _Job) -> int:
            holders = self._holders[job.shard]
            return holders[job.attempt % len(holders)]

        while jobs or calls:
            for actor, grouped in itertools.groupby(sorted(jobs, key=holder), holder):
                group = list(grouped)
                work = [(job.shard, queries[job.rows]) for job in group]
                calls[self.actors[actor].search.remote(work, options)] = group
            jobs = []
            left = deadline - time.monotonic()
            done = ray.wait(list(calls), timeout=left)[0] if left > 0 else []
            if not done:
                shards = sorted({job.shard for group in calls.values() for job in group})
                named = ", ".join(f"shard {shard}" for shard in shards)
                raise ShardUnavailableError(f"{named}: {reason} after {self._timeout:g} s")
            group = calls.pop(done[0])
            try:
                yield from zip(group, ray.get(done[0]))
            except RayError as error:
                cause = error.cause if isinstance(error, RayTaskError) else None
                if cause is not None and not isinstance(cause, ShardUnavailableError):
                    _discard(list(calls), deadline)
                    raise cause from None
                jobs = [job._replace(attempt=job.attempt + 1) for job in group]
                reason = _reason(error)
                time.sleep(_RETRY_SECONDS)

    def close(self) -> None:
        """Stop the actors, and Ray if it was started for this."""
        self._cleanup.close()

    def __enter__(self) -> Cluster:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _discard(calls: list[Any], deadline: float) -> None:
    """Ray logs the error of a call whose result nobody takes."""
    for call in calls:
        with contextlib.suppress(RayError):
            ray.get(call, timeout=max(0, deadline - time.monotonic()))


def _reason(error: RayError) -> str:
    return str(error.cause) if isinstance(error, RayTaskError) else type(error).__name__
