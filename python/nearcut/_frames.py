"""A pandas frame as Arrow columns. pandas' own way needs pyarrow, and refuses a whole frame for
one column of mixed or unusual objects."""

from __future__ import annotations

import json
import math
import uuid
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._attributes import plain
from ._convert import as_array, check_utf8
from .errors import ArgumentError


class _Column(NamedTuple):
    name: str
    values: Any
    lengths: list[int] | None = None
    is_json: bool = False


def has_labels(frame: Any) -> bool:
    """Whether somebody chose the index, as opposed to its being where the rows once were."""
    return frame.index.name is not None or frame.index.dtype.kind not in "iu"


def _is_positions(index: Any) -> bool:
    return index.name is None and getattr(index, "step", None) == 1


def frame_batches(
    frame: Any, named: Collection[object], *, with_index: bool, is_chunk: bool
) -> _native.Batches:
    """`named` are the columns that must be readable. Of a chunk, a range of rows is no ids."""
    columns = [(str(name), frame.iloc[:, at]) for at, name in enumerate(frame.columns)]
    index, levels = frame.index, []
    if with_index and not (_is_positions(index) and (is_chunk or index.start == 0)):
        for at, name in enumerate(index.names):
            is_free = name is not None and name not in frame.columns
            levels.append(str(name) if is_free else f"__index_level_{at}__")
            columns.append((levels[-1], index.get_level_values(at)))
    # Among nothing but numbers, booleans are dimensions, as one-hot columns are.
    are_numbers = all(dtype.kind in "fiub" for dtype in frame.dtypes) and not named
    converted = []
    for name, series in columns:
        try:
            converted.append(_column(name, series, "fiub" if are_numbers else "fiu"))
        except (TypeError, ValueError, RecursionError) as error:
            if name in named or name in levels:
                raise ArgumentError(f"column {name!r}: {error}") from None
            converted.append(_Column(name, [b""] * len(frame)))
    return _native.Batches.of_frame(converted, json.dumps({"index_columns": levels}))


def _numbers(array: NDArray[Any]) -> NDArray[Any]:
    kind = array.dtype.kind
    wide = np.float64 if array.dtype.itemsize > 4 else np.float32
    return np.require(array, {"f": wide, "u": np.uint64}.get(kind, np.int64), ["C", "A"])


def _column(name: str, series: Any, number_kinds: str) -> _Column:
    missing = np.asarray(series.isna())
    if (kind := series.dtype.kind) in number_kinds and (kind == "f" or not missing.any()):
        dtype = getattr(series.dtype, "numpy_dtype", None)
        gaps = {"na_value": np.nan} if missing.any() else {}
        return _Column(name, _numbers(np.asarray(series.to_numpy(dtype, **gaps))))
    cells: list[Any] = [None if gap else cell for cell, gap in zip(series.tolist(), missing)]
    kinds = {type(cell) for cell in cells} - {type(None)}
    if all(issubclass(kind, (str, uuid.UUID)) for kind in kinds):
        texts = [str(cell) if isinstance(cell, uuid.UUID) else cell for cell in cells]
        check_utf8("text", texts)
        return _Column(name, texts)
    if kinds == {bytes}:
        return _Column(name, cells)
    if kinds == {float}:
        return _Column(name, np.array(cells, np.float64))
    if kinds == {int} and not missing.any() and 0 <= min(cells) <= max(cells) < 2**64:
        return _Column(name, np.array(cells, np.uint64))
    if lists := _lists(name, cells):
        return lists
    texts = [None if cell is None else json.dumps(_marked(cell)) for cell in cells]
    return _Column(name, texts, is_json=True)


def _lists(name: str, cells: list[Any]) -> _Column | None:
    """The column as lists of numbers, if every row is one or is missing."""
    arrays, lengths = [], []
    for cell in cells:
        if cell is None:
            lengths.append(-1)
            continue
        if not (isinstance(cell, (list, tuple)) or hasattr(cell, "__array__")):
            return None
        try:
            array = as_array(cell)
        except ValueError:
            return None
        # A model's output for one input has the shape (1, d).
        if array.dtype.kind not in "fiu" or array.shape not in ((array.size,), (1, array.size)):
            return None
        lengths.append(array.size)
        if array.size:
            arrays.append(array.ravel())
    return _Column(name, _numbers(np.concatenate(arrays)), lengths) if arrays else None


def _marked(value: Any) -> Any:
    """As the JSON of an export, which has marks for what JSON has no type for."""
    if isinstance(value, float) and not math.isfinite(value):
        return {"$numberDouble": str(value)}
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        raise ValueError("an integer must fit 64 bits, with a sign")
    if value is None or isinstance(value, (str, int, float)):
        return value
    if isinstance(value, (list, tuple)):
        return [_marked(member) for member in value]
    if isinstance(value, dict):
        fields = {str(name): _marked(member) for name, member in value.items()}
        return {"$map": fields} if len(fields) == 1 else fields
    simpler = plain(value)
    return {"$timestamp": simpler} if isinstance(simpler, tuple) else _marked(simpler)
