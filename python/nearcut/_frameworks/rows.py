"""A framework's record as a row of an index."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from .._convert import check_utf8, is_one_id
from ..errors import ArgumentError
from .metadata import to_attributes, to_json


class Row(NamedTuple):
    """All that is stored but the vector."""

    id: str
    payload: str
    attributes: dict[str, Any]


def new_row(id: str, record: dict[str, Any], metadata: Mapping[Any, Any]) -> Row:
    """`record` comes back as it is given, and filters see `metadata`."""
    try:
        return Row(id, to_json(record), to_attributes(metadata))
    except TypeError as error:
        place = repr(id)
        for key, value in metadata.items():
            try:
                to_json({key: value})
            except TypeError:
                place += f", key {key!r}"
                break
        raise ArgumentError(f"metadata of {place}: {error}") from None


def as_text_ids(name: str, ids: Iterable[Any], if_none: str | None = None) -> list[str]:
    """Integers and UUIDs become text, as the ids of both frameworks are."""
    if isinstance(ids, (str, bytes)):
        raise ArgumentError(f"{name}: expected a list of ids, found one string")
    texts = []
    for row, id in enumerate(ids):
        id = if_none if id is None else id
        if not is_one_id(id):
            raise ArgumentError(f"{name}: row {row} is {id!r}, not a string")
        texts.append(str(id))
    check_utf8(name, texts)
    return texts
