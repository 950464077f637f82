"""Vector files and tables."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._convert import Matrix, as_matrix, is_path
from ._frames import frame_batches, has_labels
from ._tables import (
    arrow_batches,
    column_names,
    has_id_index,
    is_frame,
    is_id_name,
    is_matrix,
    is_table,
    number_kinds,
)
from .errors import ArgumentError, InputWarning

READ_OPTIONS = (
    "format",
    "column",
    "id_column",
    "payload_column",
    "header",
    "delimiter",
    "decimal",
    "encoding",
)


class _Fields(NamedTuple):
    vectors: Matrix
    ids: NDArray[Any] | None
    payloads: list[str | bytes] | None
    metric: str | None


class Table(_Fields):
    """Rows in memory, which `build` takes back. `metric` is the one that their source declares.

    `attributes` has a dict for each row if there are any. It is not one of the four that unpack.
    """

    attributes: list[dict[str, Any]] | None = None


class Rows(NamedTuple):
    """The arguments that say what the rows are."""

    vectors: Any
    ids: Any
    payloads: Any
    attributes: Any


def read(paths: Any, *, queries: bool = False, **options: Any) -> Table:
    """Read files, or folders of parts, in any format that the command line takes; or a table.

    The options are `format`, `column`, `id_column`, `payload_column`, `attributes`, `header`,
    `delimiter`, `decimal` and `encoding`. With `queries`, an ann-benchmarks file gives its test
    vectors.
    """
    attributes = options.pop("attributes", None)
    if is_table(paths) and not has_columns(Rows(paths, None, None, attributes), options):
        return Table(as_matrix("table", paths), None, None, None)
    return _read_all(open_source(paths, options, attributes=attributes, queries=queries), 4)


def _read_all(source: _native.Source, stacklevel: int) -> Table:
    fields = source.read_all()
    warn_of_notes(source, stacklevel)
    attributes = fields.pop("attributes")
    table = Table(**fields, metric=source.metric())
    table.attributes = attributes
    return table


def are_names(attributes: Any) -> bool:
    """Whether `attributes` names columns of the rows' own table, or holds the values."""
    if isinstance(attributes, (list, tuple)):
        return all(isinstance(name, str) for name in attributes)
    return attributes is True or isinstance(attributes, str)


def _names_columns(attributes: Any, options: dict[str, Any]) -> bool:
    return are_names(attributes) or any(value is not None for value in options.values())


def _uses_index(frame: Any, is_named: bool) -> bool:
    """A frame of nothing but numbers is an array, whose rows are numbered."""
    return is_named or "" in number_kinds(frame) or has_id_index(frame)


def has_columns(rows: Rows, options: dict[str, Any]) -> bool:
    """Whether the vectors are a table, whose columns are to be told apart.

    Warns if a frame's labels are then left out.
    """
    if not is_table(table := rows.vectors):
        return False
    is_named = _names_columns(rows.attributes, {name: options.get(name) for name in READ_OPTIONS})
    drops_labels = is_frame(table) and has_labels(table) and not _uses_index(table, is_named)
    if drops_labels and rows.ids is None and not any(map(is_id_name, column_names(table))):
        message = "the rows are numbered; for the frame's labels as ids, pass ids=frame.index"
        warnings.warn(message, InputWarning, stacklevel=3)
    return is_named or not is_matrix(table)


def open_source(
    source: Any,
    options: dict[str, Any],
    *,
    attributes: Any = None,
    queries: bool = False,
    has_ids: bool = False,
    memory: int | None = None,
    is_chunk: bool = False,
) -> _native.Source:
    for name in options.keys() - READ_OPTIONS:
        raise TypeError(f"{name}: there is no such input option")
    given = {**dict.fromkeys(READ_OPTIONS), **options}
    if isinstance(given["column"], (list, tuple)):
        given["column"] = ",".join(map(str, given["column"]))
    given.update(queries=queries, optional_ids=has_ids, memory=memory)
    given["attributes"] = "all" if attributes is True else attributes
    if is_frame(source):
        names = attributes.split(",") if isinstance(attributes, str) else attributes
        named = [*(names if isinstance(names, (list, tuple)) else [names])]
        named += [given["id_column"], given["payload_column"]]
        with_index = _uses_index(source, _names_columns(attributes, options))
        batches = frame_batches(
            source, [name for name in named if name], with_index=with_index, is_chunk=is_chunk
        )
        return _native.Source.of_table(batches, len(source), given)
    if is_table(source):
        rows = getattr(source, "num_rows", None)
        rows = rows if isinstance(rows, int) else None
        return _native.Source.of_table(arrow_batches(source), rows, given)
    return _native.Source([source] if is_path(source) else list(source), given)


def unpacked(rows: Rows, options: dict[str, Any]) -> Rows:
    """With a table read into its parts. Ids, payloads and attributes that were given prevail."""
    if isinstance(rows.vectors, Table):
        table = rows.vectors
    elif is_frame(rows.vectors) and not len(rows.vectors):
        # Its columns of objects have no types to be told apart by.
        return Rows(np.empty((0, 0), np.float32), None, None, None)
    elif has_columns(rows, options):
        names = rows.attributes if are_names(rows.attributes) else None
        has_ids = rows.ids is not None
        source = open_source(
            rows.vectors, options, attributes=names, has_ids=has_ids, is_chunk=True
        )
        table = _read_all(source, 5)
        rows = rows if names is None else rows._replace(attributes=None)
    else:
        for name in options:
            raise ArgumentError(f"{name}: the vectors are not a table, so they have no columns")
        return rows
    own = table.ids, table.payloads, table.attributes
    return Rows(table.vectors, *(a if a is not None else b for a, b in zip(rows[1:], own)))


def warn_of_notes(source: _native.Source, stacklevel: int = 3) -> None:
    for note in source.take_notes():
        warnings.warn(note, InputWarning, stacklevel=stacklevel)
