"""Changing an index."""

from __future__ import annotations

import contextlib
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._attributes import Where, as_batch_attributes
from ._build import native_builder
from ._convert import (
    Matrix,
    NativeIds,
    PathLike,
    as_count,
    as_ids,
    as_matrix,
    as_payloads,
    in_order,
    is_one_id,
)
from ._files import Rows, unpacked
from ._reader import Reader
from .errors import ArgumentError, NotFoundError


def _ids(ids: Any) -> NativeIds:
    return as_ids("ids", [ids] if is_one_id(ids) else ids)


def _payloads(payloads: Any, rows: int) -> list[str | bytes]:
    is_one = rows == 1 and isinstance(payloads, (str, bytes, bytearray, memoryview, dict))
    return as_payloads([payloads] if is_one else payloads)


class Collection(Reader):
    """An index that is open for changes. It reads as a `Reader` does, always on the last commit.

    With `dimensions`, an empty index is created if there is none. `options` are those of `build`.
    An index that exists keeps its own, and any that disagree are an error; `threads` and `memory`
    bound this collection's merges.

    Each call is one commit: whole or not at all, and on the disk when it returns. With
    `sync=False` a power loss may undo the last commits, but never harms the index. One collection
    has a directory at a time; a second waits `timeout` seconds, then raises `BusyError`.

    It is safe to share between threads. After a `fork`, the child can read but not change it.
    """

    def __init__(
        self,
        path: PathLike,
        dimensions: int | None = None,
        metric: str | None = None,
        *,
        sync: bool = True,
        timeout: float = 5.0,
        **options: Any,
    ) -> None:
        if metric is None:
            with contextlib.suppress(NotFoundError):
                metric = Reader(path, shards=[]).info()["metric"]
        if dimensions is not None:
            dimensions = as_count("dimensions", dimensions)
        builder = native_builder(metric, options)
        self._collection = _native.Collection(path, dimensions, builder, bool(sync), timeout)
        self._finalizer = weakref.finalize(self, self._collection.close)
        self._thread = threading.local()
        self._path, self._dimensions = super().path, self.info()["dimensions"]

    @property
    def _native(self) -> _native.Reader:  # type: ignore[override]
        return self._collection.reader()

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        """Make one commit of this thread's changes within the block, or none after an exception.

        Each change sees those before it, but searches and `get` do not until the block ends.
        Other threads' changes wait until then.
        """
        self._thread.open = transaction = self._collection.transaction()
        try:
            yield
            transaction.commit()
        finally:
            self._thread.open = None
            transaction.abandon()

    @contextlib.contextmanager
    def _changing(self) -> Iterator[Any]:
        """The transaction that this thread has open, or else one for a single change."""
        is_open = getattr(self._thread, "open", None) is not None
        with contextlib.nullcontext() if is_open else self.transaction():
            yield self._thread.open

    def _matrix(self, vectors: Any) -> Matrix:
        try:
            return as_matrix("vectors", vectors)
        except ArgumentError:
            for row, vector in enumerate(vectors if isinstance(vectors, (list, tuple)) else []):
                if (
                    isinstance(vector, (list, tuple, np.ndarray))
                    and len(vector) != self._dimensions
                ):
                    problem = f"row {row} has {len(vector)} dimensions, not {self._dimensions}"
                    raise ArgumentError(f"vectors: {problem}") from None
            raise

    def _rows(self, given: Rows) -> tuple[Any, ...]:
        """The arguments of the native `add` and `upsert`."""
        vectors, ids, payloads, attributes = given
        rows = self._matrix(vectors)
        is_one_row = rows.ndim == 1 and rows.size > 0
        if rows.ndim == 1 or rows.shape == (0, 0):
            rows = rows[None] if is_one_row else rows.reshape(0, self._dimensions)
        return (
            rows,
            None if ids is None else _ids(in_order("ids", ids)),
            None if payloads is None else _payloads(payloads, len(rows)),
            as_batch_attributes(attributes, len(rows), is_one_row),
        )

    def add(
        self,
        vectors: Any,
        ids: Any = None,
        payloads: Any = None,
        attributes: Any = None,
        **columns: Any,
    ) -> NDArray[Any]:
        """Add one vector, a 2-D array or a table, and return their ids. A taken id is an error.

        Without `ids`, rows are numbered on from the highest number ever given. In an index with
        payloads, a row that is given none has an empty one. `attributes`, and for a table `column`,
        `id_column` and `payload_column`, are as for `build`.
        """
        rows = self._rows(unpacked(Rows(vectors, ids, payloads, attributes), columns))
        with self._changing() as transaction:
            added: NDArray[Any] = transaction.add(*rows)
        return added

    def upsert(
        self,
        vectors: Any,
        ids: Any = None,
        payloads: Any = None,
        attributes: Any = None,
        **columns: Any,
    ) -> None:
        """Add rows as `add` does, each of which replaces the whole of any row that has its id."""
        rows = self._rows(unpacked(Rows(vectors, ids, payloads, attributes), columns))
        if rows[1] is None:
            if not len(rows[0]):
                return
            raise ArgumentError("ids: an upsert needs one for each row")
        with self._changing() as transaction:
            transaction.upsert(*rows)

    def update(self, ids: Any, payloads: Any = None, attributes: Any = None) -> None:
        """Change rows, and keep their vectors. An unknown id is an error.

        Attributes that a row is not given stay as they are, and None removes one.
        """
        if payloads is None and attributes is None:
            raise ArgumentError("update: there is nothing to change; give payloads or attributes")
        is_one_row, ids = is_one_id(ids), _ids(in_order("ids", ids))
        payloads = None if payloads is None else _payloads(payloads, len(ids))
        attributes = as_batch_attributes(attributes, len(ids), is_one_row)
        with self._changing() as transaction:
            transaction.update(ids, payloads, attributes)

    def delete(self, ids: Any = None, where: Where = None) -> int:
        """Delete rows by id, by a condition, or those that both name; return how many there were.

        Unknown ids are ignored. An empty condition is refused; "TRUE" deletes every row.
        """
        if ids is None and where is None:
            raise ArgumentError("delete: give the ids of the rows, or where")
        ids = None if ids is None else _ids(ids)
        with self._changing() as transaction:
            if where is None:
                return int(transaction.delete(ids))
            return int(transaction.delete_matching(self._native, where, ids))

    def wait(self) -> None:
        """Return once no merge is running or due. Raises the error of one that failed."""
        self._collection.wait()

    def compact(self) -> None:
        """Rebuild the index as one part without deleted rows. Other threads go on meanwhile."""
        self._collection.compact()

    def close(self) -> None:
        """Wait for merges, and unlock the directory. This also happens when the program ends."""
        self._finalizer()

    def refresh(self) -> bool:
        """Return False, since a collection is always on the last commit."""
        return False

    @property
    def path(self) -> Path:
        """The index directory."""
        return self._path

    def __enter__(self) -> Collection:
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Collection cannot be pickled; pickle nearcut.open(collection.path)")

    def __repr__(self) -> str:
        state = f"of {len(self)} vectors" if self._finalizer.alive else "(closed)"
        return f"<nearcut.Collection {state} at {str(self.path)!r}>"
