"""Brings array-likes, ids and payloads into the few forms that the native half takes."""

from __future__ import annotations

import operator
import os
import sys
from collections.abc import Iterable
from typing import Any, Union

import numpy as np
from numpy.typing import NDArray

from .errors import ArgumentError

PathLike = Union[str, "os.PathLike[str]"]
Matrix = NDArray[np.float32]
NativeIds = Union[NDArray[np.uint64], "list[str]"]

_FLOAT32 = np.dtype(np.float32)
_LARGEST_ID = 2**64 - 1


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def as_matrix(name: str, values: Any) -> Matrix:
    """One vector or rows of them, as float32 in C order. A clean array is not copied."""
    if type(values) is np.ndarray and values.dtype is _FLOAT32 and 1 <= values.ndim <= 2:
        flags = values.flags
        if flags.c_contiguous and flags.aligned:
            return values
    if np.ma.is_masked(values):
        raise ArgumentError(f"{name}: some values are masked")
    try:
        array = np.asarray(values)
        if array.dtype == object and array.size:
            # A pandas column of lists.
            array = np.array(array.tolist())
    except ValueError as error:
        raise ArgumentError(f"{name}: the rows differ in length") from error
    if array.dtype.kind not in "fiub":
        raise ArgumentError(f"{name}: expected real numbers, found {array.dtype}")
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
    return isinstance(value, (str, int, np.integer))


def _is_number_id(value: object) -> bool:
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)):
        return False
    return 0 <= int(value) <= _LARGEST_ID


def _check_utf8(name: str, items: list[Any]) -> None:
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
    items = list(ids)
    is_text = bool(items) and isinstance(items[0], str)
    for row, item in enumerate(items):
        if not (isinstance(item, str) if is_text else _is_number_id(item)):
            raise ArgumentError(
                f"{name}: row {row} is {item!r}; expected all strings, "
                "or all integers from 0 to 2**64 - 1"
            )
    if not is_text:
        return np.array(items, np.uint64)
    _check_utf8(name, items)
    return items


def as_payloads(payloads: Iterable[Any]) -> list[str | bytes]:
    if isinstance(payloads, (str, bytes)):
        raise ArgumentError("payloads: expected one for each row, found a single one")
    items = [
        bytes(item) if isinstance(item, (bytearray, memoryview)) else item for item in payloads
    ]
    for row, item in enumerate(items):
        if not isinstance(item, (str, bytes)):
            raise ArgumentError(f"payloads: row {row} is {type(item).__name__}, not str or bytes")
    _check_utf8("payloads", items)
    return items
