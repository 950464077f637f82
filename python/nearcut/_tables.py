"""What counts as a table. Neither pandas nor pyarrow is imported for it."""

from __future__ import annotations

import sys
from typing import Any

from . import _native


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


def arrow_batches(table: Any) -> _native.Batches:
    if hasattr(table, "__arrow_c_stream__"):
        return _native.Batches.of_stream(table.__arrow_c_stream__())
    return _native.Batches.of_array(*table.__arrow_c_array__())
