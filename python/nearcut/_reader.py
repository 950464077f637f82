"""Searching an index."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple, NoReturn, cast, overload

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._attributes import Where, as_names
from ._convert import Matrix, PathLike, as_count, as_ids, as_matrix, is_one_id
from ._files import Table
from ._native import AllowSet
from .errors import ArgumentError

DEFAULT_K = 10
DEFAULT_RADIUS_K = 10_000


class Entry(NamedTuple):
    """A stored vector with all that belongs to it."""

    id: int | str
    vector: Matrix
    payload: str | bytes | None


def _counts(name: str, values: Iterable[int] | None) -> list[int] | None:
    return None if values is None else [as_count(name, value) for value in values]


def _allow_set(native: _native.Reader, ids: Any) -> AllowSet:
    if hasattr(ids, "__array__") and (mask := np.asarray(ids)).dtype == bool:
        if mask.shape != (native.info()["numbered"],):
            raise ArgumentError("allow: a mask needs row numbers for ids, and a value for each")
        ids = np.flatnonzero(mask)
    return native.allow_set(as_ids("allow", ids))


class _Closed:
    """Stands for the native reader once that is let go."""

    def __init__(self, path: Path) -> None:
        self.path = lambda: path

    def __getattr__(self, name: str) -> NoReturn:
        raise ArgumentError("reader: it has been closed")

    def __len__(self) -> int:
        raise ArgumentError("reader: it has been closed")


class Reader:
    """A read-only view of an index, from `nearcut.open`.

    It is safe to share between threads, survives `fork`, and pickles as its path and options.
    As a context manager it closes at the end of the block.
    """

    def __init__(
        self, path: PathLike, shards: Iterable[int] | None = None, access: str = "warm"
    ) -> None:
        self._options = (_counts("shards", shards), access)
        self._native = _native.Reader(path, *self._options)

    @overload
    def search(
        self,
        queries: Any,
        k: int | None = ...,
        ef: int | None = ...,
        recall: float | None = ...,
        probes: int | None = ...,
        exact: bool = ...,
        allow: Any = ...,
        threads: int | None = ...,
        *,
        radius: float | None = ...,
        where: Where = ...,
        group_by: str | None = ...,
        payloads: Literal[False] = ...,
        attributes: Literal[False] | None = ...,
        shards: Iterable[int] | None = ...,
        ranking: str | None = ...,
        probe_filter: str | None = ...,
        router_budget: int | None = ...,
    ) -> tuple[NDArray[Any], Matrix]: ...

    @overload
    def search(
        self,
        queries: Any,
        k: int | None = ...,
        *,
        payloads: Literal[True],
        attributes: Literal[True] | Iterable[str],
        **options: Any,
    ) -> tuple[NDArray[Any], Matrix, NDArray[np.object_], NDArray[np.object_]]: ...

    @overload
    def search(
        self, queries: Any, k: int | None = ..., *, payloads: Literal[True], **options: Any
    ) -> tuple[NDArray[Any], Matrix, NDArray[np.object_]]: ...

    @overload
    def search(
        self,
        queries: Any,
        k: int | None = ...,
        *,
        attributes: Literal[True] | Iterable[str],
        **options: Any,
    ) -> tuple[NDArray[Any], Matrix, NDArray[np.object_]]: ...

    def search(  # type: ignore[misc]
        self,
        queries: Any,
        k: int | None = None,
        ef: int | None = None,
        recall: float | None = None,
        probes: int | None = None,
        exact: bool = False,
        allow: Any = None,
        threads: int | None = None,
        *,
        radius: float | None = None,
        where: Where = None,
        group_by: str | None = None,
        payloads: bool = False,
        attributes: bool | Iterable[str] | None = None,
        shards: Iterable[int] | None = None,
        ranking: str | None = None,
        probe_filter: str | None = None,
        router_budget: int | None = None,
    ) -> tuple[NDArray[Any], ...]:
        """Return the ids and distances of each query's nearest vectors, closest first.

        A 2-D query gives arrays of shape (queries, min(k, matching vectors)); a 1-D query gives
        1-D arrays. Where `probes`, `shards` or `radius` leave a row short, the rest of it has
        distance `inf`. With `payloads`, a further array holds them, and then with `attributes`
        (True, or some names) another holds a dict for each result.

        `k` is 10 by default; with `radius` it is a cap, of 10,000 by default. Give at most one of
        `recall` (0.95 by default), `ef` and `exact`. `allow` is an `AllowSet`, or anything that
        `allow_set` takes. `where` is a condition on the attributes, as in "year >= 2020" or
        {"year": {"$gte": 2020}}. With `group_by`, the results are the best row of each of the `k`
        closest groups. The other options are the flags of `nearcut search`.
        """
        queries = as_matrix("queries", queries)
        if k is None:
            k = DEFAULT_K if radius is None else DEFAULT_RADIUS_K
        k = as_count("k", k)
        # Taken once, since another thread may refresh meanwhile.
        native = self._native
        if allow is not None and not isinstance(allow, AllowSet):
            allow = _allow_set(native, allow)
        options = {
            "ef": ef,
            "recall": recall,
            "exact": True if exact else None,
            "probes": probes,
            "shards": _counts("shards", shards),
            "radius": radius,
            "allow": allow,
            "payloads": True if payloads else None,
            "ranking": ranking,
            "probe_filter": probe_filter,
            "router_budget": router_budget,
            "threads": threads,
        }
        if where is not None:
            options["where"] = where
        if group_by is not None:
            options["group_by"] = group_by
        if attributes is not None and attributes is not False:
            options["attributes"] = as_names(attributes)
        try:
            width, ids, distances, found, rows = native.search(queries, k, options)
        except OverflowError as error:
            raise ArgumentError("ef, probes, threads or router_budget is out of range") from error
        arrays: tuple[NDArray[Any], ...] = (ids, distances)
        if found is not None or rows is not None:
            arrays += tuple(array for array in (found, rows) if array is not None)
        if queries.ndim == 1:
            return arrays
        return tuple(array.reshape(len(queries), width) for array in arrays)

    def search_by_id(self, ids: Any, k: int | None = None, **options: Any) -> Any:
        """Search with stored vectors as the queries. Each finds itself too."""
        return self.search(self.get(ids), k, **options)

    def route(
        self,
        queries: Any,
        threads: int | None = None,
        *,
        ranking: str | None = None,
        probe_filter: str | None = None,
        router_budget: int | None = None,
    ) -> NDArray[np.int64]:
        """Return all shards for each query, best first, and -1 for those a probe filter drops."""
        queries = as_matrix("queries", queries)
        native = self._native
        options = {
            "ranking": ranking,
            "probe_filter": probe_filter,
            "router_budget": router_budget,
            "threads": threads,
        }
        shards, routes = native.route(queries, options)
        return routes.reshape(*queries.shape[:-1], shards)

    def allow_set(self, ids: Any = None, where: Where = None) -> AllowSet:
        """Prepare a filter for any number of searches on this reader.

        It takes ids, of which unknown ones match nothing, or a boolean mask over row-number ids;
        or else `where`, a condition on the attributes.
        """
        if (ids is None) == (where is None):
            raise ArgumentError("allow_set: give either ids or where")
        return (
            _allow_set(self._native, ids) if where is None else self._native.allow_matching(where)
        )

    def get(self, ids: Any) -> Matrix:
        """Return the vector of one id, or a row for each of several."""
        if is_one_id(ids):
            vector: Matrix = self.get([ids])[0]
            return vector
        return self._native.get(as_ids("ids", ids))

    def payloads(self, ids: Any) -> Any:
        """Return the payload of one id, or a list for several; None if the index has none."""
        if is_one_id(ids):
            return self.payloads([ids])[0]
        return self._native.payloads(as_ids("ids", ids))

    def attributes(self, ids: Any) -> Any:
        """Return the attributes of one id as a dict, or a list of those for several."""
        if is_one_id(ids):
            return self.attributes([ids])[0]
        return self._native.attributes(as_ids("ids", ids))

    def count(self, where: Where = None) -> int:
        """Return the number of rows, or of those that meet a condition."""
        return self._native.count(where)

    def ids(self, where: Where = None) -> NDArray[Any]:
        """Return the ids of all rows, or of those that meet a condition, ascending."""
        return self._native.ids(where)

    def shard_ids(self, shard: int) -> NDArray[Any]:
        """Return the ids stored in an open shard, overlap copies included."""
        return self._native.shard_ids(as_count("shard", shard))

    def export(self) -> Table:
        """Return every row, in the order they were given. `build` makes the same index of it."""
        native = self._native
        info, rows = native.info(), len(native)
        vectors = np.empty((rows, info["dimensions"]), np.float32)
        ids = np.empty(rows, {"rows": np.int64, "numbers": np.uint64}.get(info["ids"], object))
        payloads = []
        for row, entry in enumerate(map(Entry._make, native.entries())):
            ids[row], vectors[row] = entry.id, entry.vector
            if entry.payload is not None:
                payloads.append(entry.payload)
        table = Table(vectors, ids, payloads or None, info["metric"])
        if info["attributes"]:
            table.attributes = native.attributes(as_ids("ids", ids))
        return table

    def verify(self) -> None:
        """Read every open file, and raise `CorruptError` at a bad checksum or structure."""
        self._native.verify()

    def write_slice(self, path: PathLike, *, force: bool = False) -> None:
        """Copy the router and the open shards to the directory `path`, for shipping.

        With all shards open, that is the whole index. With fewer, a whole index in `path` is
        replaced only with `force`.
        """
        self._native.write_slice(path, force)

    def refresh(self) -> bool:
        """Move to the last commit in the directory, and return whether it is a new one.

        Searches under way finish on the old one. Allow sets must be prepared again.
        """
        if (newer := self._native.refresh()) is not None and not self._is_closed():
            self._native = newer
        return newer is not None

    def info(self) -> dict[str, Any]:
        """Describe the whole index, as `nearcut info --json` does."""
        return self._native.info()

    def close(self) -> None:
        """Let go of the files, once searches under way have ended. Later calls are errors."""
        self._native = cast(_native.Reader, _Closed(self.path))

    def _is_closed(self) -> bool:
        return isinstance(self._native, _Closed)

    @property
    def dimensions(self) -> int:
        """The number of values in a vector."""
        return self._native.dimensions()

    @property
    def metric(self) -> str:
        """How closeness is measured: "l2", "cosine" or "ip"."""
        return self._native.metric()

    @property
    def path(self) -> Path:
        """The index directory."""
        return Path(self._native.path())

    def __enter__(self) -> Reader:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __len__(self) -> int:
        return len(self._native)

    def __iter__(self) -> Iterator[Entry]:
        return map(Entry._make, self._native.entries())

    def __contains__(self, id: object) -> bool:
        try:
            return self._native.contains(as_ids("id", [id]))
        except ArgumentError:
            return False

    def __reduce__(self) -> tuple[Any, ...]:
        return Reader, (self.path, *self._options)

    def __repr__(self) -> str:
        state = "(closed)" if self._is_closed() else f"of {len(self)} vectors"
        return f"<nearcut.Reader {state} at {str(self.path)!r}>"


def open(path: PathLike, shards: Iterable[int] | None = None, access: str = "warm") -> Reader:
    """Map the index in the directory `path`, reading only its headers.

    With `shards`, only those are opened. `access` is "warm", "cold" (read only the pages that
    queries touch), "prefault", "lock" or "copy".
    """
    return Reader(path, shards, access)
