"""A whole index: its live rows, exact search, and look-up by id."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import log
from .changes import Contents
from .errors import require
from .part import Entry, Part, Row
from .vectors import Floats, distances

_EMPTY_PAYLOADS: dict[str, bytes | str | None] = {"none": None, "bytes": b"", "text": ""}


class Index:
    """The index in a directory, with every section decoded and checked.

    `manifest`, `shape`, `router`, `overlap` and `shards` are those of the first of its `parts`.
    `skipped` lists the optional sections that this reader does not know, by file and tag.
    """

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        path = Path(directory)
        self.contents = Contents(path)
        while True:
            try:
                self.parts = [Part(path, manifest) for manifest in self.contents.parts]
                rows = self._live_rows(path)
                break
            except FileNotFoundError:
                # A writer may have come between the manifest and the file.
                stale, self.contents = self.contents, Contents(path)
                if self.contents.file.identity == stale.file.identity:
                    raise
        first = self.parts[0]
        self.manifest, self.shape, self.shards = first.manifest, first.shape, first.shards
        self.router, self.overlap = first.router, first.overlap
        self.skipped = [skipped for part in self.parts for skipped in part.skipped]

        empty = _EMPTY_PAYLOADS[self.contents.payloads]
        self._entries = {row.id: row._replace(payload=row.payload or empty) for row, _ in rows}
        self._attributes = {entry.id: attributes for entry, attributes in rows}
        require(len(self._entries) == len(rows), "two live rows have the same id")
        self._ids = sorted(self._entries)
        vectors = [self._entries[id].vector for id in self._ids]
        self._vectors = np.array(vectors, np.float32).reshape(-1, self.shape.dimensions)

    def _live_rows(self, path: Path) -> list[Row]:
        contents = self.contents
        deleted = dict(enumerate(contents.deleted_keys(path, self.parts)))
        deleted[log.IN_LOG] = set()
        logged: list[Row] = []
        if contents.log:
            name, salt, length = contents.log
            dimensions = self.parts[0].shape.dimensions
            for body in log.bodies((path / name).read_bytes(), salt, length):
                record = log.parse(body, dimensions, contents.ids, contents.payloads)
                for source, row in record.deletions:
                    require(source in deleted, "a deletion names no part")
                    size = len(logged) if source == log.IN_LOG else self.parts[source].shape.vectors
                    require(row < size and row not in deleted[source], "a deletion names no row")
                    deleted[source].add(row)
                logged += record.rows
        rows = [
            part.row(key)
            for number, part in enumerate(self.parts)
            for key in part.overlap.input_order
            if key not in deleted[number]
        ]
        return rows + [row for at, row in enumerate(logged) if at not in deleted[log.IN_LOG]]

    def get(self, id: int | str) -> Entry:
        """Return the vector and payload of an id, or raise `KeyError`."""
        return self._entries[id]

    def attributes(self, id: int | str) -> dict[str, Any]:
        """Return the attributes of an id, or raise `KeyError`."""
        return self._attributes[id]

    def search(self, query: ArrayLike, k: int) -> tuple[list[int | str], Floats]:
        """Return the ids and distances of the `k` nearest vectors. Ties go to the smaller id."""
        vector = np.asarray(query, np.float32)
        if vector.shape != (self.shape.dimensions,) or not np.isfinite(vector).all():
            raise ValueError(f"expected a query of {self.shape.dimensions} finite values")
        if k < 0:
            raise ValueError("k is negative")
        found = distances(self.shape.metric, vector, self._vectors)
        # The vectors are in the order of their ids, which a stable sort keeps among ties.
        keys = np.argsort(found, kind="stable")[:k]
        return [self._ids[key] for key in keys.tolist()], found[keys]

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[Entry]:
        """Yield the live entries in the order in which they were given."""
        return iter(self._entries.values())
