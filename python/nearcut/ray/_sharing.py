"""Lets concurrent callers share a batch, since a call to an actor costs more than a query does."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Hashable
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray

from .._convert import Matrix

Arrays = list[NDArray[Any]]

# Batches of one kind that run at once: the client merges one while the actors search the other.
_RUNNING = 2
# Nobody waits longer for a turn, so that a batch that is stuck on a lost shard holds up no other.
_PATIENCE_SECONDS = 0.05


class _Batch:
    def __init__(self) -> None:
        self.queries: list[Matrix] = []
        self.rows = 0
        self.result: Arrays | None = None
        self.ended = threading.Event()


class SharedBatches:
    """Queries that arrive while others of their kind run go together. A lone caller never waits."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._filling: dict[Hashable, _Batch] = {}
        self._running: Counter[Hashable] = Counter()

    def run(self, kind: Hashable, queries: Matrix, search: Callable[[Matrix], Arrays]) -> Arrays:
        """Return `search(queries)`. Callers with the same `kind` must have the same `search`."""
        with self._changed:
            batch = self._filling.setdefault(kind, _Batch())
            rows = slice(batch.rows, batch.rows + len(queries))
            batch.queries.append(queries)
            batch.rows = rows.stop
            leads = len(batch.queries) == 1
        if leads:
            try:
                self._lead(kind, batch, search)
            except Exception:
                if len(batch.queries) == 1:
                    raise
        batch.ended.wait()
        if batch.result is None:
            # The fault may be another caller's.
            return search(queries)
        return [array[rows].copy() for array in batch.result]

    def _lead(self, kind: Hashable, batch: _Batch, search: Callable[[Matrix], Arrays]) -> None:
        try:
            with self._changed:
                try:
                    self._changed.wait_for(
                        lambda: self._running[kind] < _RUNNING, _PATIENCE_SECONDS
                    )
                finally:
                    del self._filling[kind]
                    self._running[kind] += 1
            batch.result = search(np.concatenate(batch.queries))
        finally:
            batch.ended.set()
            with self._changed:
                self._running -= Counter([kind])
                self._changed.notify_all()
