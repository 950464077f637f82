"""Attribute values, and the segment that holds a part's."""

from __future__ import annotations

import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .container import Container
from .errors import CorruptError, require
from .links import places
from .manifest import Manifest
from .overlap import OverlapMap

_NO_ROW = 2**64 - 1
_MOST_DEPTH = 100
_NESTED = (5, 0)


class Timestamp(NamedTuple):
    microseconds: int
    has_zone: bool


def _varint(data: bytes, at: int) -> tuple[int, int]:
    number = 0
    for place in range(10):
        number |= (data[at + place] & 127) << 7 * place
        if data[at + place] < 128:
            return number % 2**64, at + place + 1
    raise CorruptError("a varint is too long")


def _value(data: bytes, at: int, depth: int) -> tuple[Any, int]:
    tag, at = data[at], at + 1
    if tag <= 2:
        return (None, False, True)[tag], at
    if tag in (4, 5, 6):
        (number,) = struct.unpack_from("<d" if tag == 4 else "<q", data, at)
        return number if tag == 4 else Timestamp(number, tag == 6), at + 8
    number, at = _varint(data, at)
    if tag == 3:
        return -(number + 1) // 2 if number % 2 else number // 2, at
    content, inner, items = data[at : at + number], 0, []
    require(tag <= 9 and len(content) == number, "a value is malformed")
    if tag == 7:
        return content.decode(), at + number
    require(depth <= _MOST_DEPTH, "a value is nested too deep")
    while inner < number:
        item, inner = _value(content, inner, depth + 1)
        items.append(item)
    if tag == 8:
        return items, at + number
    names = items[::2]
    require(len(items) % 2 == 0 and all(isinstance(name, str) for name in names), "a bad map")
    require(names == sorted(set(names), key=str.encode), "a map's names are out of order")
    return dict(zip(names, items[1::2])), at + number


def value_at(data: bytes, offset: int) -> tuple[Any, int]:
    """A value, and where it ends."""
    try:
        return _value(data, offset, 0)
    except (IndexError, struct.error, UnicodeDecodeError) as error:
        raise CorruptError("a value is cut short or is not UTF-8") from error


def _order(value: Any) -> tuple[int, Any] | None:
    """What a value is sorted by; None for null and NaN."""
    if isinstance(value, Timestamp):
        return 3, value.microseconds
    if isinstance(value, (list, dict)):
        return _NESTED
    if isinstance(value, str):
        return 4, value.encode()
    return None if value is None or value != value else (1 if isinstance(value, bool) else 2, value)


def row_at(data: bytes, offset: int) -> tuple[dict[str, Any], int]:
    row, end = value_at(data, offset)
    require(isinstance(row, dict) and all(map(_order, row.values())), "a row's attributes are bad")
    return row, end


def _entries(row: dict[str, Any]) -> Iterator[tuple[tuple[bytes, int], Any]]:
    for name, value in row.items():
        yield (name.encode(), 0), _order(value)
        for member in map(_order, value if isinstance(value, list) else []):
            if member not in (None, _NESTED):
                yield (name.encode(), 1), member


def read_segment(file: Container, manifest: Manifest, overlap: OverlapMap) -> list[dict[str, Any]]:
    """Each key's attributes. The columns must be exactly what those call for."""
    stored, data = file.take(0x601), file.take(0x603)
    starts = file.array(0x602, "<u8", manifest.shape.vectors).tolist()
    records = file.array(0x604, "<u8,<u4,<u4,<u8,<u8,<u8", None).tolist()
    file.finish()
    rows = [{} if start == _NO_ROW else row_at(stored, start)[0] for start in starts]

    wanted: dict[Any, dict[Any, set[int]]] = defaultdict(lambda: defaultdict(set))
    for key, link in [*enumerate(overlap.homes.tolist()), *overlap.copies.tolist()]:
        for column, value in _entries(rows[key]):
            wanted[column][value].add(link)
    found = [(str(value_at(stored, record[0])[0]).encode(), record[1]) for record in records]
    file.require(found == sorted(wanted), "the columns are not those of the rows")

    slots = sum(shard.slots for shard in manifest.shards)
    for column, (_, members, rank_bytes, values, postings, offset) in zip(found, records):
        size = 16 * values + 4 * postings + rank_bytes * slots
        widths = (0,) if members else (0, 1, 2, 4)
        fits = rank_bytes in widths and offset % 8 == 0 and offset + size <= len(data)
        file.require(fits, "a column is out of range")
        at, ends = np.frombuffer(data, "<u8", 2 * values, offset).reshape(2, -1).tolist()
        links = np.frombuffer(data, "<u4", postings, offset + 16 * values)
        listed = [
            (_order(value_at(stored, value)[0]), links[start:end].tolist())
            for value, start, end in zip(at, [0, *ends], ends)
        ]
        expected = [(value, sorted(wanted[column][value])) for value in sorted(wanted[column])]
        file.require(listed == expected and ends[-1] == postings, "a column differs from the rows")
        if rank_bytes:
            ranks = np.zeros(slots, f"<u{rank_bytes}")
            by_link = np.repeat(np.arange(1, values + 1), np.diff([0, *ends]))
            ranks[places(manifest, links, "postings")] = by_link
            same = data[offset + size - ranks.nbytes : offset + size] == ranks.tobytes()
            file.require(
                same and values < 256**rank_bytes, "a column's ranks differ from its links"
            )
    return rows
