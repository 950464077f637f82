"""Reads a framework's records from one commit."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._attributes import Where
from .._reader import Reader
from ..errors import ArgumentError
from .metadata import from_json

# Each row comes with all its attributes, so this bounds the memory that listing one of them takes.
_ROWS_AT_ONCE = 4096


class Hit(NamedTuple):
    id: str
    record: dict[str, Any]
    distance: float
    # Empty unless it was asked for.
    vector: list[float]


def similarity(metric: str, distance: float) -> float:
    """Higher is closer: the cosine, the dot product, or under l2 a number from 0 to 1."""
    if metric == "l2":
        return 1 / (1 + distance)
    return 1 - distance if metric == "cosine" else -distance


class Snapshot(Reader):
    """A reader that stays on one commit, so that all the reads of one call agree."""

    def __init__(self, native: _native.Reader, record_keys: frozenset[str]) -> None:
        self._native, self._record_keys = native, record_keys
        self._texts: dict[str, set[str]] = {}

    def latest(self) -> Snapshot:
        newer = self._native.refresh()
        return self if newer is None else Snapshot(newer, self._record_keys)

    def texts(self, name: str) -> set[str]:
        """The distinct values of an attribute that are text."""
        if name not in self._texts:
            ids = self.ids({name: {"$gte": ""}})
            batches = np.array_split(ids, len(ids) // _ROWS_AT_ONCE + 1)
            self._texts[name] = {row[name] for batch in batches for row in self.attributes(batch)}
        return self._texts[name]

    def _record(self, id: str, payload: Any) -> dict[str, Any]:
        with contextlib.suppress(ValueError, TypeError, LookupError, ArithmeticError):
            record = from_json(payload)
            if isinstance(record, dict) and record.keys() == self._record_keys:
                return record
        raise ArgumentError(f"{self.path}: the row {id!r} was not written by this kind of store")

    def check_kind(self) -> None:
        """Refuses an index that something else has filled, by its first row."""
        if (first := next(iter(self), None)) is not None:
            self._record(str(first.id), first.payload)

    def records(self, ids: Iterable[str] | None, where: Where = None) -> dict[str, dict[str, Any]]:
        """By id, those that meet `where`, among `ids` and in their order if they are given."""
        if ids is None:
            ids = self.ids(where).tolist()
        else:
            known = set(self.ids(where)) if where else self
            ids = [id for id in ids if id in known]
        return {id: self._record(id, payload) for id, payload in zip(ids, self.payloads(ids))}

    def nearest(self, query: Any, k: int, with_vectors: bool, **options: Any) -> list[Hit]:
        if np.ndim(query) != 1:
            raise ArgumentError(f"embedding: expected a vector, found the shape {np.shape(query)}")
        ids, distances, payloads = self.search(query, k, payloads=True, **options)
        hits = []
        for id, distance, payload in zip(ids.tolist(), distances.tolist(), payloads):
            # What a radius leaves of the row.
            if distance == np.inf:
                break
            vector = self.get(id).tolist() if with_vectors else []
            hits.append(Hit(id, self._record(id, payload), distance, vector))
        return hits
