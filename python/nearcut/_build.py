"""Building an index."""

from __future__ import annotations

import re
from collections.abc import Iterable
from types import TracebackType
from typing import Any, Callable

import numpy as np

from . import _native
from ._attributes import as_attributes, as_batch_attributes
from ._convert import PathLike, as_count, as_ids, as_matrix, as_payloads, in_order, is_path
from ._files import (
    READ_OPTIONS,
    Rows,
    Table,
    are_names,
    has_columns,
    open_source,
    read,
    unpacked,
    warn_of_notes,
)
from .errors import ArgumentError, InputError

Progress = Callable[[str, int, int], object]


def _size(text: str) -> int:
    if not (match := re.fullmatch(r"(\d+\.?\d*) *([KMGT]?)(I?B)?", text.upper())):
        raise ArgumentError(f"memory: expected a size, as in 512M or 2G, found {text!r}")
    return int(float(match[1]) * (1 << 10 * ["", *"KMGT"].index(match[2])))


def native_builder(
    metric: str | None, given: dict[str, Any], rows: int | None = None
) -> _native.Builder:
    options = {name: value for name, value in given.items() if value is not None}
    if "partition_file" in options:
        if "partition" in options:
            raise ArgumentError("partition and partition_file: give at most one of them")
        options["partition"] = _native.read_ids(options.pop("partition_file"))
    if "partition" in options:
        shards = as_ids("partition", options["partition"])
        if isinstance(shards, list) or (shards >= 2**32).any():
            raise ArgumentError("partition: expected a shard number for each row")
        options["partition"] = shards.astype(np.uint32)
    if (queries := options.get("sample_queries")) is not None:
        queries = read(queries, queries=True).vectors if is_path(queries) else queries
        options["sample_queries"] = as_matrix("sample_queries", queries)
    if (ids := options.get("ids")) is not None:
        options["ids"] = as_ids(
            "ids", _native.read_ids(ids) if is_path(ids) else in_order("ids", ids)
        )
    if isinstance(options.get("memory"), str):
        options["memory"] = _size(options["memory"])
    if "payloads" in options:
        options["payloads"] = as_payloads(options["payloads"])
    if "attributes" in options:
        options["attributes"] = as_attributes(options["attributes"], rows)
    return _native.Builder("l2" if metric is None else metric, options)


def build(
    path: PathLike,
    vectors: Any,
    metric: str | None = None,
    ids: Any = None,
    *,
    payloads: Iterable[Any] | None = None,
    attributes: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Build an index in the directory `path`, and return what `Reader.info` would.

    `vectors` is a 2-D array-like of any layout; the path or paths of vector files; a table, from
    pandas or with the Arrow PyCapsule interface; or what `read` or `Reader.export` returned.
    `metric` is "l2" (the default), "cosine" or "ip". `ids` are unique integers, strings or UUIDs,
    and by default the table's or the row numbers. A payload is a str, bytes, or a dict that is kept
    as JSON text. `attributes` are a dict for each row, a dict of columns, or a table; or, for files
    and tables, the names of their columns or "all". `progress` is called with the stage, the work
    done and the total. `options` are the flags of `nearcut build`, with underscores.

    An earlier index in the directory is replaced atomically. Ctrl-C stops the build and keeps it.
    """
    several = isinstance(vectors, (list, tuple)) and vectors and all(map(is_path, vectors))
    if isinstance(vectors, Table):
        metric = metric or vectors.metric
        # An export's row numbers are int64, and other numbers uint64.
        own = vectors.ids
        is_numbered = (
            own is not None and own.dtype == np.int64 and (own == np.arange(len(own))).all()
        )
        keeps_ids = ids is not None or not is_numbered
        vectors, ids, payloads, attributes = unpacked(Rows(vectors, ids, payloads, attributes), {})
        ids = ids if keeps_ids else None
    elif (
        several
        or is_path(vectors)
        or has_columns(Rows(vectors, ids, payloads, attributes), options)
    ):
        names, attributes = (attributes, None) if are_names(attributes) else (None, attributes)
        memory = options.get("memory")
        source = open_source(
            vectors,
            {name: options.pop(name, None) for name in READ_OPTIONS},
            attributes=names,
            has_ids=ids is not None,
            memory=_size(memory)
            if isinstance(memory, str)
            else memory and as_count("memory", memory),
        )
        if (dimensions := source.dimensions()) is None:
            name = vectors if several or is_path(vectors) else "table"
            raise InputError(f"{name}: there are no rows, so the dimensions are unknown")
        metric = metric or source.metric() or "l2"
        options.update(ids=ids, payloads=payloads, attributes=attributes, progress=progress)
        with Writer(path, dimensions, metric, **options) as writer:
            writer._native.push_all(source, progress)
            warn_of_notes(source)
            return writer.finish()
    rows = as_matrix("vectors", vectors)
    if rows.ndim != 2:
        raise ArgumentError(f"vectors: expected 2 axes, found the shape {rows.shape}")
    options.update(ids=ids, payloads=payloads, attributes=attributes)
    return native_builder(metric, options, len(rows)).build(rows, path, progress)


class Writer:
    """A build whose rows are pushed as they come. It takes the options of `build`.

    As a context manager it finishes at the end of the block, and after an exception leaves the
    directory as it was.
    """

    def __init__(
        self,
        path: PathLike,
        dimensions: int,
        metric: str = "l2",
        *,
        progress: Progress | None = None,
        **options: Any,
    ) -> None:
        self._native = native_builder(metric, options).stream(
            as_count("dimensions", dimensions), path
        )
        self._progress = progress
        self._finished = False

    def push(
        self,
        vectors: Any,
        ids: Any = None,
        payloads: Any = None,
        attributes: Any = None,
        **columns: Any,
    ) -> None:
        """Add one vector with its id, payload and attributes, or a 2-D array with those of each.

        It also takes a table, with `column`, `id_column`, `payload_column` and `attributes` as for
        `build`. If a row is refused, the rows before it have been added.
        """
        vectors, ids, payloads, attributes = unpacked(
            Rows(vectors, ids, payloads, attributes), columns
        )
        rows = as_matrix("vectors", vectors)
        is_one_row = rows.ndim == 1
        if is_one_row:
            rows = rows[None]
            ids, payloads = (None if one is None else [one] for one in (ids, payloads))
        ids = None if ids is None else as_ids("ids", in_order("ids", ids))
        payloads = None if payloads is None else as_payloads(payloads)
        attributes = as_batch_attributes(attributes, len(rows), is_one_row)
        attributes = None if attributes is None else list(attributes)
        for name, given in (("ids", ids), ("payloads", payloads), ("attributes", attributes)):
            if given is not None and len(given) != len(rows):
                raise ArgumentError(f"{name}: expected {len(rows)}, found {len(given)}")
        self._native.push(rows, ids, payloads, attributes)

    def finish(self) -> dict[str, Any]:
        """Build and publish the index, and return what `Reader.info` would."""
        self._finished = True
        return self._native.finish(self._progress)

    def __enter__(self) -> Writer:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if kind is None and not self._finished:
            self.finish()
        self._native.abandon()
