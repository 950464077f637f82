"""Metadata is stored twice: as JSON that gives it back whole, and as attributes to filter on.

JSON has what it can hold exactly. Any other value is {"$type": NAME, "value": ...}. Unlike a
pickle, that runs no code when someone else's index is read.
"""

from __future__ import annotations

import base64
import json
import math
import sys
from collections.abc import Callable, Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum
from pathlib import Path, PurePath
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np

_TYPE = "$type"
# The library's limits on attributes.
_INTEGERS = range(-(2**63), 2**63)
_NAME_BYTES = 1024
# The library keeps a dict but never compares it, so this is present and equal to nothing.
_OPAQUE: dict[str, Any] = {}


class _Form(NamedTuple):
    """How the values of a type become simpler ones, and come back."""

    type: type
    write: Callable[[Any], Any]
    read: Callable[[Any], Any]


# The first that fits is taken: a datetime is a date too.
_FORMS = {
    # Python refuses to write a very long integer in decimal.
    "int": _Form(int, hex, lambda digits: int(digits, 16)),
    "float": _Form(float, float.hex, float.fromhex),
    "str": _Form(
        str,
        lambda text: text.encode(errors="surrogatepass"),
        lambda data: data.decode(errors="surrogatepass"),
    ),
    "dict": _Form(Mapping, lambda pairs: [list(pair) for pair in pairs.items()], dict),
    "tuple": _Form(tuple, list, tuple),
    "set": _Form(set, list, set),
    "frozenset": _Form(frozenset, list, frozenset),
    "bytes": _Form(bytes, lambda data: base64.b64encode(data).decode(), base64.b64decode),
    "datetime": _Form(datetime, datetime.isoformat, datetime.fromisoformat),
    "date": _Form(date, date.isoformat, date.fromisoformat),
    "time": _Form(time, time.isoformat, time.fromisoformat),
    "timedelta": _Form(
        timedelta,
        lambda span: span // timedelta.resolution,
        lambda steps: steps * timedelta.resolution,
    ),
    "decimal": _Form(Decimal, str, Decimal),
    "uuid": _Form(UUID, str, UUID),
    "path": _Form(PurePath, str, Path),
}


def _is_utf8(value: object) -> bool:
    """Whether it is a str without the lone surrogates that text from PDF files often has."""
    return isinstance(value, str) and (
        value.isascii() or value.encode(errors="ignore").decode() == value
    )


def _builtin(value: Any) -> Any:
    # By name, so that pandas need not be installed.
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, Enum):
        return _builtin(value.value)
    if isinstance(value, (np.ndarray, np.generic)):
        # In nanoseconds, times would become integers.
        unit = {"M": "M8[us]", "m": "m8[us]"}.get(value.dtype.kind)
        return (value if unit is None else value.astype(unit)).tolist()
    return value


def _encoded(value: Any) -> Any:
    value = _builtin(value)
    if value is None or _is_utf8(value):
        return value
    if isinstance(value, int) and _INTEGERS.start <= value < _INTEGERS.stop:
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, list):
        return [_encoded(member) for member in value]
    if isinstance(value, Mapping) and _TYPE not in value and all(map(_is_utf8, value)):
        return {key: _encoded(member) for key, member in value.items()}
    for name, form in _FORMS.items():
        if isinstance(value, form.type):
            return {_TYPE: name, "value": _encoded(form.write(value))}
    raise TypeError(f"a value of type {type(value).__name__} cannot be stored")


def _decoded(fields: dict[str, Any]) -> Any:
    return _FORMS[fields[_TYPE]].read(fields["value"]) if _TYPE in fields else fields


def to_json(value: Any) -> str:
    """Raises `TypeError` at a value that would not come back."""
    try:
        return json.dumps(_encoded(value), ensure_ascii=False, separators=(",", ":"))
    except RecursionError:
        raise TypeError("a value holds itself, or is nested too deep") from None


def from_json(text: str) -> Any:
    return json.loads(text, object_hook=_decoded)


def _comparable(value: Any) -> Any:
    value = _builtin(value)
    if isinstance(value, int) and not _INTEGERS.start <= value < _INTEGERS.stop:
        # A float beyond every 64-bit integer, so that it compares with those as it should.
        size = float(min(max(abs(value), 2**63 + 2**11), sys.float_info.max))
        return size if value > 0 else -size
    if isinstance(value, (UUID, PurePath)):
        value = str(value)
    is_scalar = value is None or isinstance(value, (int, float, Decimal, date)) or _is_utf8(value)
    return value if is_scalar else _OPAQUE


def to_attributes(metadata: Mapping[Any, Any]) -> dict[str, Any]:
    """As much of `metadata` as a condition can ask about."""
    attributes = {}
    for name, value in metadata.items():
        if _is_utf8(name) and len(name.encode()) <= _NAME_BYTES:
            value = _builtin(value)
            is_list = isinstance(value, (list, tuple, set, frozenset))
            attributes[name] = list(map(_comparable, value)) if is_list else _comparable(value)
    return attributes
