"""A framework's records in an index, which does not exist until the first of them is added."""

from __future__ import annotations

import contextlib
import logging
import os
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from .. import _native
from .._attributes import Where
from .._build import native_builder
from .._collection import Collection
from .._convert import PathLike, as_count, as_matrix
from .._reader import Reader
from ..errors import ArgumentError, NearcutError, NotFoundError
from .rows import Row
from .snapshot import Hit, Snapshot

# What both frameworks' own stores use, and most text models are trained for.
_DEFAULT_METRIC = "cosine"
# Those of `Collection` and of `Reader.search` that a framework's user can pass on.
_BUILD_OPTIONS = ("store", "threads", "memory")
_OPTIONS = ("metric", *_BUILD_OPTIONS, "timeout")
_SEARCH_OPTIONS = ("recall", "ef", "exact", "radius", "group_by")
# The files of the first generation appear before the first manifest does. A later one without a
# manifest is a damaged index, which must not be read as an empty store.
_SIGN_OF_AN_INDEX = re.compile(r"MANIFEST|(?!000001-)\d{6,}-(changes\.log|router\.seg)")

# A filter is made for the commit that it will run on, since it may list that commit's values.
Filter = Callable[[Snapshot], Where]

# The threads of a process take turns at a directory, however long that takes, as those of one
# collection do. By process, since the child of a fork may inherit a lock as held.
_turns: dict[tuple[int, Path], threading.Lock] = {}


def _refuse_unknown(options: Iterable[str], known: Sequence[str]) -> None:
    for name in options:
        if name not in known:
            raise ArgumentError(f"{name}: not supported; nearcut's options are {', '.join(known)}")


def _has_index(path: Path) -> bool:
    try:
        return any(map(_SIGN_OF_AN_INDEX.fullmatch, os.listdir(path)))
    except FileNotFoundError:
        return False


class Store:
    """Reads take no lock and write nothing. `record_keys` tell its records from other payloads."""

    def __init__(self, path: PathLike, record_keys: Iterable[str], options: dict[str, Any]) -> None:
        _refuse_unknown(options, _OPTIONS)
        self.path = Path(path).expanduser().absolute()
        self._record_keys, self._options = frozenset(record_keys), options
        self._snapshot: Snapshot | None = None
        # That of the last snapshot.
        self.metric: str = options.get("metric") or _DEFAULT_METRIC
        # Checked now, and not once the first documents have been embedded.
        native_builder(self.metric, {name: options.get(name) for name in _BUILD_OPTIONS})
        if (snapshot := self.snapshot()) is not None:
            snapshot.check_kind()

    def snapshot(self) -> Snapshot | None:
        """The last commit, or None if there is no index yet."""
        previous, snapshot = self._snapshot, None
        if previous is not None:
            with contextlib.suppress(NotFoundError):
                snapshot = previous.latest()
        if snapshot is None and _has_index(self.path):
            snapshot = Snapshot(_native.Reader(self.path, None, "warm"), self._record_keys)
        if snapshot is not None:
            if (wanted := self._options.get("metric")) not in (None, snapshot.metric):
                raise ArgumentError(f"metric: {self.path} has {snapshot.metric}, not {wanted}")
            self.metric = snapshot.metric
        self._snapshot = snapshot
        return snapshot

    def nearest(
        self,
        query: Any,
        k: int,
        filter: Filter,
        options: Mapping[str, Any],
        *,
        among: list[str] | None = None,
        with_vectors: bool = False,
    ) -> list[Hit]:
        _refuse_unknown(options, _SEARCH_OPTIONS)
        k = as_count("k", k)
        if (snapshot := self.snapshot()) is None:
            return []
        where = filter(snapshot)
        return snapshot.nearest(query, k, with_vectors, where=where, allow=among, **options)

    @contextlib.contextmanager
    def _changing(self, dimensions: int | None) -> Iterator[Collection]:
        """A collection for one change. With `dimensions`, the index is created if need be.

        Neither framework ever closes a store. A collection that stayed open would lock other
        processes out for good, and go on merging in a directory that is being copied or removed.
        """
        with _turns.setdefault((os.getpid(), self.path.resolve()), threading.Lock()):
            options = dict(self._options)
            if options.get("metric") is None:
                is_new = not _has_index(self.path)
                options["metric"] = _DEFAULT_METRIC if is_new else Reader(self.path, []).metric
            collection = Collection(self.path, dimensions, **options)
            try:
                yield collection
            finally:
                try:
                    collection.close()
                except NearcutError as error:
                    # The commit stands, so a caller who tried again would add its rows twice.
                    logging.getLogger("nearcut").warning("merging %s: %s", self.path, error)

    def upsert(self, rows: Sequence[Row], vectors: Sequence[Sequence[float]]) -> list[str]:
        """Makes one commit of all the rows, and returns their ids."""
        if len(vectors) != len(rows):
            raise ArgumentError(f"embedding: it gave {len(vectors)} vectors for {len(rows)} texts")
        if not rows:
            return []
        # Before the first vector can fix the dimensions of a new index.
        matrix = as_matrix("embeddings", vectors)
        if matrix.ndim != 2:
            raise ArgumentError("embedding: it gave a number for each text, not a vector")
        # The last row of an id wins, so that it makes no difference how a framework cuts batches.
        kept = sorted({row.id: at for at, row in enumerate(rows)}.values())
        ids, payloads, attributes = map(list, zip(*(rows[at] for at in kept)))
        with self._changing(matrix.shape[1]) as collection:
            collection.upsert(matrix[kept], ids, payloads, attributes)
        return [row.id for row in rows]

    def delete(self, ids: list[str] | None, filter: Filter | None) -> None:
        """Deletes the rows that both name."""
        if ids == [] or not _has_index(self.path):
            return
        with self._changing(None) as collection:
            snapshot = Snapshot(collection._native, self._record_keys)
            collection.delete(ids, None if filter is None else filter(snapshot))

    def clear(self) -> None:
        self.delete(None, lambda _: "TRUE")

    def __reduce__(self) -> tuple[Any, ...]:
        return Store, (self.path, self._record_keys, self._options)
