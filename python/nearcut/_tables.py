"""What counts as a table. Neither pandas nor pyarrow is imported for it."""

from __future__ import annotations

import re
import sys
from typing import Any

from . import _native

_ID_NAME = re.compile(r"(?i:(.*[ _.-])?(ids?|key|index|idx)|unnamed: 0)|.*[a-z]I[dD]")
_TYPE_KINDS = {"f": r"float\d*|double|halffloat|bool(ean)?", "i": r"u?int\d+"}


def is_frame(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return isinstance(value, getattr(pandas, "DataFrame", ()))


def is_arrow_table(value: object) -> bool:
    """One column has the PyCapsule interface too, but is an array-like as well."""
    kind = type(value)
    if not (hasattr(kind, "__arrow_c_stream__") or hasattr(kind, "__arrow_c_array__")):
        return False
    has_columns = hasattr(kind, "columns") or hasattr(kind, "column_names")
    is_of_structs = str(getattr(value, "type", "")).startswith("struct<")
    return has_columns or is_of_structs or not hasattr(kind, "__array__")


def is_table(value: object) -> bool:
    return is_frame(value) or is_arrow_table(value)


def is_id_name(name: object) -> bool:
    return isinstance(name, str) and _ID_NAME.fullmatch(name) is not None


def has_id_index(table: Any) -> bool:
    return is_frame(table) and any(map(is_id_name, table.index.names))


def number_kinds(table: Any) -> set[str]:
    """With "i" for columns of integers, "f" for floats or booleans, and "" for any others."""
    if is_frame(table):
        types = table.infer_objects().dtypes
    elif hasattr(table, "__array__"):
        # Those of polars, or else of pyarrow.
        types = getattr(table, "dtypes", None) or getattr(getattr(table, "schema", 0), "types", ())
    else:
        types = ()

    def kind(name: str) -> str:
        return next((kind for kind, names in _TYPE_KINDS.items() if re.fullmatch(names, name)), "")

    return {kind(str(each).lower()) for each in set(types)} or {""}


def column_names(table: Any) -> list[Any]:
    # A frame would answer `column_names` with a column of that name.
    is_arrow = not is_frame(table) and hasattr(table, "column_names")
    return list(table.column_names if is_arrow else table.columns)


def is_matrix(table: Any) -> bool:
    """Whether it holds only dimensions. Integers among floats may be ids or labels."""
    if number_kinds(table) not in ({"i"}, {"f"}):
        return False
    return not (has_id_index(table) or any(map(is_id_name, column_names(table))))


def arrow_batches(table: Any) -> _native.Batches:
    if hasattr(table, "__arrow_c_stream__"):
        return _native.Batches.of_stream(table.__arrow_c_stream__())
    return _native.Batches.of_array(*table.__arrow_c_array__())
