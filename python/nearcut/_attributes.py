"""Brings attributes into the few types that the native half takes, and timestamps back."""

from __future__ import annotations

import datetime
import decimal
import enum
import itertools
import os
import uuid
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any, Literal, Union

import numpy as np

from ._tables import arrow_batches, is_arrow_table, is_frame
from .errors import ArgumentError

Where = Union[str, Mapping[str, Any], None]

_EPOCH = datetime.datetime(1970, 1, 1)
_UTC_EPOCH = _EPOCH.replace(tzinfo=datetime.timezone.utc)
_MICROSECOND = datetime.timedelta(microseconds=1)


def instant(microseconds: int, has_zone: bool) -> datetime.datetime | np.datetime64:
    try:
        return (_UTC_EPOCH if has_zone else _EPOCH) + microseconds * _MICROSECOND
    except OverflowError:
        return np.datetime64(microseconds, "us")


def plain(value: Any) -> Any:
    """A value of a built-in type, or for a timestamp the arguments of `instant` as a tuple."""
    # By name, so that pandas need not be installed.
    if type(value).__name__ in ("NAType", "NaTType") or value is np.ma.masked:
        return None
    if isinstance(value, datetime.datetime):
        has_zone = value.utcoffset() is not None
        # The base class's subtraction: pandas' overflows on dates that are centuries apart.
        since = datetime.datetime.__sub__(value, _UTC_EPOCH if has_zone else _EPOCH)
        return since // _MICROSECOND, has_zone  # type: ignore[operator]
    if isinstance(value, datetime.date):
        return (value - _EPOCH.date()) // _MICROSECOND, False
    if isinstance(value, np.datetime64):
        return None if np.isnat(value) else (value.astype("M8[us]").astype(np.int64).item(), False)
    if isinstance(value, np.ndarray):
        return _cells(value) if value.ndim else value[()]
    if isinstance(value, (np.floating, decimal.Decimal)):
        return float(value)
    if isinstance(value, (np.bool_, np.integer)) and not isinstance(value, np.timedelta64):
        return value.item()
    if isinstance(value, (uuid.UUID, os.PathLike)):
        return str(value)
    if isinstance(value, enum.Enum):
        return list(value.value) if isinstance(value.value, tuple) else value.value
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, (set, frozenset)):
        return sorted(value, key=repr)
    if hasattr(value, "as_py"):
        return value.as_py()
    if _is_column(value):
        return _cells(value)
    raise TypeError(
        f"a value of type {type(value).__name__} cannot be an attribute; expected a bool, a "
        "number, a str, a datetime, a list or a dict"
    )


def group_of(value: Any) -> Hashable:
    """Equal for the values that `group_by` takes as one group."""
    if isinstance(value, (datetime.datetime, np.datetime64)):
        return "instant", plain(value)[0]
    return ("other", repr(value)) if isinstance(value, (bool, list, dict)) else value


def as_names(attributes: Literal[True] | Iterable[str]) -> Literal[True] | list[str]:
    if attributes is True:
        return True
    return [attributes] if isinstance(attributes, str) else list(attributes)


def _is_column(value: object) -> bool:
    is_one_value = isinstance(value, (str, bytes, bytearray, memoryview, Mapping))
    is_array = hasattr(value, "__array__") and hasattr(value, "__len__")
    return not is_one_value and (is_array or isinstance(value, Collection))


def _cells(column: Any) -> list[Any]:
    # NumPy would turn times in nanoseconds into integers.
    is_of_times = isinstance(column, np.ndarray) and column.dtype.kind in "Mm"
    for method in () if is_of_times else ("to_pylist", "to_list", "tolist"):
        if hasattr(column, method):
            return list(getattr(column, method)())
    return list(column)


def as_attributes(attributes: Any, rows: int | None) -> Iterable[Any]:
    """A dict for each row, from those, a dict of columns or a table.

    As in pandas, a lone value in place of a column stands for all `rows`.
    """
    if is_frame(attributes):
        if not attributes.columns.is_unique:
            raise ArgumentError("attributes: two columns have the same name")
        rows = len(attributes) if rows is None else rows
        attributes = {str(name): column for name, column in attributes.items()}
    elif is_arrow_table(attributes):
        return arrow_batches(attributes).attributes()
    if isinstance(attributes, (str, bytes)) or not isinstance(attributes, Iterable):
        found = type(attributes).__name__
        raise ArgumentError(f"attributes: expected dicts, columns or a table, found {found}")
    if not isinstance(attributes, Mapping):
        return attributes
    columns = {name: _cells(column) for name, column in attributes.items() if _is_column(column)}
    if rows is None:
        rows = max(map(len, columns.values()), default=0)
    for name, cells in columns.items():
        if len(cells) != rows:
            raise ArgumentError(f"attributes: {name!r} has {len(cells)} values for {rows} rows")
    everywhere = {name: value for name, value in attributes.items() if name not in columns}
    by_row = zip(*columns.values()) if columns else itertools.repeat((), rows)
    return (dict(zip(columns, row), **everywhere) for row in by_row)


def as_batch_attributes(attributes: Any, rows: int, is_one_row: bool) -> Iterable[Any] | None:
    """Where a lone vector or id was given, a dict is its attributes and not columns."""
    if attributes is None:
        return None
    if is_one_row and isinstance(attributes, Mapping):
        return [attributes]
    return as_attributes(attributes, rows)
