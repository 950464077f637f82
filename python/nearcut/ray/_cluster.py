"""The client: routes a batch, sends each query to its shards' actors, and merges."""

from __future__ import annotations

import contextlib
import os
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import ray
from numpy.typing import NDArray
from ray.exceptions import RayError

from .._attributes import as_names
from .._convert import Matrix, PathLike, as_count, as_matrix
from .._merge import blank, first_of_each_group, merge
from .._reader import DEFAULT_K, DEFAULT_RADIUS_K, Reader
from ..errors import ArgumentError, ShardUnavailableError
from ._actor import OtherCommitError, ShardHost
from ._dispatch import Dispatch, cause_of, discard, jobs_for, reason_for
from ._session import Session
from ._sharing import Arrays, SharedBatches
from ._view import View

# Cells of the shards' results that are held at once.
_MAX_CELLS = 1 << 24
# More queries than this pay for their own calls.
_MAX_SHARED_QUERIES = 64
# A search starts over when its commit has gone, but not for ever.
_MAX_STARTS = 4
_ROUTING = ("ranking", "probe_filter", "router_budget")


def _positive(name: str, value: int) -> int:
    if (value := as_count(name, value)) == 0:
        raise ArgumentError(f"{name}: must be at least 1")
    return value


class Cluster:
    """An index spread over Ray actors. Close it, or use it as a context manager.

    `path` must name the index on every node; this process needs only its router. There are
    `actors` actors, by default one for each CPU of the cluster. `replicas` more copies go to the
    busiest shards: those that `sample_queries` probe most, or else the largest. `probes` is the
    default for searches. A search gives up on a shard that has not answered for `timeout` seconds.

    If this process has not joined Ray, it joins `address` or a cluster begun with `ray start`, or
    else starts a local one, until it is closed. It is safe to share between threads.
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
        router = Reader(path, shards=[], access=access)
        self._path, self._access = router.path, access
        self._probes, self._timeout = _positive("probes", probes), timeout
        self._replicas = as_count("replicas", replicas)
        actors = None if actors is None else _positive("actors", actors)
        self._sample = None
        if sample_queries is not None:
            self._sample = as_matrix("sample_queries", sample_queries)
            router.route(self._sample)  # refuses a bad sample before Ray starts
        self._batches = SharedBatches()
        self._refreshing, self._counting = threading.Lock(), threading.Lock()

        self.actors: list[Any] = []
        """Ray's handles of the actors."""
        with contextlib.ExitStack() as self._cleanup:
            self._session = Session.join(address)
            self._cleanup.callback(self._session.leave)
            self._cleanup.callback(self._stop_actors)
            self._most_actors = actors or max(1, int(ray.cluster_resources().get("CPU", 1)))
            self._view = self._open(router)
            self._cleanup = self._cleanup.pop_all()

    @property
    def placement(self) -> list[list[int]]:
        """The shards that each actor holds."""
        return self._view.placement

    def _open(self, router: Reader) -> View:
        """Have all actors open the router's commit, or a later one if that goes meanwhile."""
        deadline = time.monotonic() + self._timeout
        while True:
            view = View(router, self._most_actors, self._replicas, self._sample, self._probes)
            try:
                self._start(view)
                return view
            except OtherCommitError:
                if time.monotonic() > deadline or not view.is_outdated():
                    raise
            router = Reader(self._path, [], self._access)

    def _start(self, view: View) -> None:
        host = ShardHost.options(scheduling_strategy="SPREAD")  # type: ignore[attr-defined]
        while len(self.actors) < len(view.holdings):
            self.actors.append(host.remote(os.fspath(self._path), self._access))
        calls = [
            actor.search.remote(held, [], {}) for actor, held in zip(self.actors, view.holdings)
        ]
        for shards, call in zip(view.placement, calls):
            try:
                ray.get(call, timeout=self._timeout)
            except RayError as error:
                discard(calls, min(self._timeout, 1))
                self._forget(view)
                is_other = isinstance(cause_of(error), OtherCommitError)
                kind = OtherCommitError if is_other else ShardUnavailableError
                raise kind(f"shards {shards} did not start: {reason_for(error)}") from None

    def _forget(self, view: View) -> None:
        for actor in self.actors if self._session.is_current() else []:
            actor.forget.remote(view.commit)

    def _stop_actors(self) -> None:
        actors, self.actors = self.actors, []
        # Any call to Ray after its shutdown would start it again.
        for actor in actors if self._session.is_current() else []:
            ray.kill(actor)

    def _check_open(self) -> None:
        if not self.actors:
            raise ArgumentError("cluster: it has been closed")
        if not self._session.is_current():
            raise ShardUnavailableError("all shards: Ray has been shut down")

    def refresh(self) -> bool:
        """Move to the last commit in the directory, and return whether it is a new one.

        Searches under way finish on the old one. If an actor cannot open the new one, this raises
        `ShardUnavailableError` and the cluster stays on the old.
        """
        with self._refreshing:
            self._check_open()
            if not self._view.is_outdated():
                return False
            newer = self._open(Reader(self._path, [], self._access))
            with self._using():
                self._view = newer
            return True

    @contextlib.contextmanager
    def _using(self) -> Iterator[View]:
        """The current view. The last to use one that has been replaced lets it go."""
        with self._counting:
            view = self._view
            view.searches += 1
        try:
            yield view
        finally:
            with self._counting:
                view.searches -= 1
                if view.searches == 0 and view.commit != self._view.commit:
                    self._forget(view)

    def search(
        self, queries: Any, k: int | None = None, probes: int | None = None, **options: Any
    ) -> tuple[NDArray[Any], ...]:
        """Return what `Reader.search` does with the same `probes` and options.

        `allow` takes ids and not a prepared set. `threads` is for each actor, and 1 by default.
        Threads that search with the same options at the same time share their calls to the actors.

        If an actor dies, its queries go to a replica, or to the actor once Ray has restarted it.
        If the cluster's commit has left the directory by then, it refreshes and the search starts
        over. Raises `ShardUnavailableError`, naming the shard, if no holder answers in time.
        """
        self._check_open()
        queries = as_matrix("queries", queries)
        if k is None:
            k = DEFAULT_K if options.get("radius") is None else DEFAULT_RADIUS_K
        if not isinstance(options.get("attributes", False), (bool, type(None))):
            options["attributes"] = as_names(options["attributes"])
        options = {"threads": 1, **options, "k": as_count("k", k), "probes": probes}
        batch = np.atleast_2d(queries)
        plain = (type(None), bool, int, float, str)
        if len(batch) <= _MAX_SHARED_QUERIES and all(type(v) in plain for v in options.values()):
            kind = batch.shape[1], repr(sorted(options.items()))
            result = self._batches.run(kind, batch, lambda rows: self._search(rows, options))
        else:
            result = self._search(batch, options)
        if any(options.get(name) is not None for name in ("radius", "allow", "where", "group_by")):
            width = np.isfinite(result[1]).sum(axis=1).max(initial=0)
            result = [array[:, :width] for array in result]
        return tuple(array[0] if queries.ndim == 1 else array for array in result)

    def _search(self, queries: Matrix, options: dict[str, Any]) -> Arrays:
        for _ in range(_MAX_STARTS - 1):
            with contextlib.suppress(OtherCommitError), self._using() as view:
                return self._search_view(view, queries, options)
            self.refresh()
        with self._using() as view:
            return self._search_view(view, queries, options)

    def _search_view(self, view: View, queries: Matrix, options: dict[str, Any]) -> Arrays:
        options = {**options, "k": min(options["k"], view.info["vectors"])}
        routing = {name: options.pop(name, None) for name in _ROUTING}
        if (probes := options.pop("probes")) is None:
            probes = len(view.holders) if routing["probe_filter"] else self._probes
        routes = view.router.route(queries, **routing)[:, : _positive("probes", probes)]
        step = max(1, _MAX_CELLS // max(1, options["k"] * routes.shape[1]))
        parts = [
            self._search_routed(view, queries[at : at + step], routes[at : at + step], options)
            for at in range(0, max(1, len(queries)), step)
        ]
        return [np.concatenate(arrays) for arrays in zip(*parts)]

    def _search_routed(
        self, view: View, queries: Matrix, routes: NDArray[np.int64], options: dict[str, Any]
    ) -> tuple[NDArray[Any], ...]:
        ids = {"rows": np.int64, "numbers": np.uint64}.get(view.info["ids"], object)
        k, name, asked = options["k"], options.get("group_by"), options.get("attributes")
        wanted = None if asked is None or asked is False else as_names(asked)
        # The shards' groups can be merged only by their values.
        fetched = wanted if name is None or wanted is True else [*(wanted or []), name]
        options = {**options, "attributes": fetched}
        types = [
            ids,
            np.float32,
            *[object] * (bool(options.get("payloads")) + (fetched is not None)),
        ]
        found = [blank((routes.shape[1], len(queries), k), each) for each in types]
        dispatch = Dispatch(view, self.actors, queries, options, self._timeout)
        for job, result in dispatch.run(jobs_for(view, routes)):
            for whole, part in zip(found, result):
                whole[job.ranks, job.rows, : part.shape[1]] = part
        if name is None:
            return merge(zip(*found), k)
        *arrays, rows = first_of_each_group(merge(zip(*found), k * routes.shape[1]), name, k)
        if wanted is not True and name not in (wanted or []):
            for row in filter(None, rows.flat):
                row.pop(name, None)
        return tuple(arrays) if wanted is None else (*arrays, rows)

    def close(self) -> None:
        """Stop the actors, and Ray if it was started for this."""
        self._cleanup.close()

    def __enter__(self) -> Cluster:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
