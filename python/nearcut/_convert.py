"""Brings array-likes, ids and payloads into the few forms that the native half takes."""

from __future__ import annotations

import datetime
import json
import operator
import os
import sys
import uuid
from collections.abc import Iterable, Mapping
from typing import Any, Union

import numpy as np
from numpy.typing import NDArray

from .errors import ArgumentError

PathLike = Union[str, "os.PathLike[str]"]
Matrix = NDArray[np.float32]
NativeIds = Union[NDArray[np.uint64], "list[str]"]

_FLOAT32 = np.dtype(np.float32)
_LARGEST_ID = 2**64 - 1
# Of polars and of Hugging Face: like tables, but without the Arrow PyCapsule interface.
_STEPS_TO_A_TABLE = {"LazyFrame": ".collect()", "Dataset": '.with_format("arrow")[:]'}


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def as_array(values: Any) -> NDArray[Any]:
    """With bfloat16, which NumPy itself lacks, widened to float32."""
    if str(getattr(values, "dtype", "")) == "torch.bfloat16":
        values = values.float()
    array = np.asarray(values)
    is_narrow = array.dtype.name.startswith(("bfloat16", "float8_"))
    return array.astype(np.float32) if is_narrow else array


def as_matrix(name: str, values: Any) -> Matrix:
    """One vector or rows of them, as float32 in C order. A clean array is not copied."""
    if type(values) is np.ndarray and values.dtype is _FLOAT32 and 1 <= values.ndim <= 2:
        flags = values.flags
        if flags.c_contiguous and flags.aligned:
            return values
    if np.ma.is_masked(values):
        raise ArgumentError(f"{name}: some values are masked")
    try:
        array = as_array(values)
        if array.dtype == object and array.size:
            # A pandas column of lists.
            array = as_array(array.tolist())
    except ValueError as error:
        raise ArgumentError(f"{name}: the rows differ in length") from error
    if array.dtype.kind not in "fiub":
        step = _STEPS_TO_A_TABLE.get(type(values).__name__)
        advice = f"; its {step} is a table" if step else ""
        raise ArgumentError(f"{name}: expected real numbers, found {array.dtype}{advice}")
    if not 1 <= array.ndim <= 2:
        raise ArgumentError(f"{name}: expected 1 or 2 axes, found the shape {array.shape}")
    # A value too large for float32 becomes infinite, and is then refused by row and column.
    with np.errstate(over="ignore"):
        return np.require(array, _FLOAT32, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])


def as_count(name: str, value: int) -> int:
    count = operator.index(value)
    if count < 0:
        raise ArgumentError(f"{name}: {count} is negative")
    return min(count, sys.maxsize)


def is_one_id(value: object) -> bool:
    return isinstance(value, (str, int, np.integer, uuid.UUID))


def _is_number_id(value: object) -> bool:
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)):
        return False
    return 0 <= int(value) <= _LARGEST_ID


def check_utf8(name: str, items: list[Any]) -> None:
    """A str may hold lone surrogates, as `os.fsdecode` and `json.loads` can leave in it."""
    for row, item in enumerate(items):
        # `isascii` only reads a flag, so most strings are never encoded here.
        if isinstance(item, str) and not item.isascii():
            try:
                item.encode()
            except UnicodeEncodeError as error:
                raise ArgumentError(
                    f"{name}: row {row} cannot be UTF-8: character {error.start} is the lone "
                    f"surrogate U+{ord(item[error.start]):04X}"
                ) from None


def as_ids(name: str, ids: Any) -> NativeIds:
    """Ids of one kind, exactly as given. NumPy would turn a list of large integers into floats."""
    if isinstance(ids, (str, bytes)):
        raise ArgumentError(f"{name}: expected a collection of ids, found one string")
    if hasattr(ids, "__array__"):
        array = np.asarray(ids)
        if array.ndim != 1:
            raise ArgumentError(f"{name}: expected 1 axis, found the shape {array.shape}")
        if array.dtype.kind == "u" or (array.dtype.kind == "i" and not (array < 0).any()):
            return np.ascontiguousarray(array, np.uint64)
        ids = array.tolist()
    items = [str(item) if isinstance(item, uuid.UUID) else item for item in ids]
    is_text = bool(items) and isinstance(items[0], str)
    for row, item in enumerate(items):
        if not (isinstance(item, str) if is_text else _is_number_id(item)):
            raise ArgumentError(
                f"{name}: row {row} is {item!r}; expected all strings or UUIDs, "
                "or all integers from 0 to 2**64 - 1"
            )
    if not is_text:
        return np.array(items, np.uint64)
    check_utf8(name, items)
    return items


def in_order(name: str, values: Any) -> Any:
    """`values`, which are to be paired with rows."""
    if isinstance(values, (set, frozenset)):
        raise ArgumentError(f"{name}: a set has no order to pair with the rows; give a list")
    return values


def _as_json(value: Any) -> Any:
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    if isinstance(value, (uuid.UUID, os.PathLike)):
        return str(value)
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")


def _as_payload(row: int, item: Any) -> str | bytes:
    if isinstance(item, (str, bytes)):
        return item
    if isinstance(item, (bytearray, memoryview)):
        return bytes(item)
    if not isinstance(item, (Mapping, list)):
        raise ArgumentError(f"payloads: row {row} is {type(item).__name__}, not str, bytes or dict")
    try:
        return json.dumps(item, ensure_ascii=False, default=_as_json)
    except (TypeError, ValueError, RecursionError) as error:
        raise ArgumentError(f"payloads: row {row}: {error}") from None


def as_payloads(payloads: Iterable[Any]) -> list[str | bytes]:
    """A dict or a list becomes its JSON text."""
    if isinstance(payloads, (str, bytes, Mapping)):
        raise ArgumentError("payloads: expected one for each row, found a single one")
    if hasattr(payloads, "to_pylist"):
        payloads = payloads.to_pylist()
    items = [_as_payload(row, item) for row, item in enumerate(in_order("payloads", payloads))]
    check_utf8("payloads", items)
    return items
