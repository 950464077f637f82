"""The log of commits."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .attributes import row_at
from .errors import CorruptError, UnsupportedError, require
from .part import Entry, Row

IN_LOG = 0xFFFFFFFF
_HEADER = struct.Struct("<IIII")
_MOST_BYTES = 64 << 20


class Record(NamedTuple):
    deletions: list[list[int]]
    rows: list[Row]


def _header(data: bytes, offset: int, salt: int) -> tuple[int, int, int] | None:
    if offset + _HEADER.size > len(data):
        return None
    length, body_checksum, synced, checksum = _HEADER.unpack_from(data, offset)
    covered = struct.pack("<QQ", salt, offset) + data[offset : offset + 12]
    sound = length and length % 8 == 0 and zlib.crc32(covered) == checksum
    return (length, body_checksum, synced) if sound else None


def bodies(data: bytes, salt: int, listed_length: int) -> Iterator[bytes]:
    """Yield the body of each commit, and then check that the log may end there."""
    require(len(data) <= _MOST_BYTES, "the log is too large")
    end = 0
    while header := _header(data, end, salt):
        body = data[end + _HEADER.size :][: header[0]]
        if (len(body), zlib.crc32(body)) != header[:2]:
            break
        yield body
        end += _HEADER.size + len(body)
    later = filter(None, (_header(data, offset, salt) for offset in range(end + 8, len(data), 8)))
    was_synced = end < listed_length or any(header[2] > end for header in later)
    require(not was_synced, f"the log is damaged at offset {end}")


def _strings(ends: Any, data: bytes, is_text: bool) -> list[Any]:
    bounds = [0, *ends.tolist()]
    require(bounds == sorted(bounds) and bounds[-1] == len(data), "a record has bad string ends")
    strings = [data[start:end] for start, end in zip(bounds, bounds[1:])]
    try:
        return [string.decode() for string in strings] if is_text else strings
    except UnicodeDecodeError as error:
        raise CorruptError("a record's text is not UTF-8") from error


def parse(body: bytes, dimensions: int, ids: str | None, payloads: str) -> Record:
    blocks: dict[int, bytes] = {}
    while body:
        tag, length = struct.unpack_from("<II", body)
        if not 1 <= tag <= 9:
            raise UnsupportedError(f"log: block {tag}")
        require(tag > max(blocks, default=0) and 8 + length <= len(body), "a block is out of place")
        blocks[tag], body = body[8 : 8 + length], body[8 + length + -length % 8 :]

    def array(tag: int, dtype: str, width: int = 1) -> Any:
        data = blocks.pop(tag, b"")
        require(len(data) % (np.dtype(dtype).itemsize * width) == 0, f"block {tag} is ragged")
        return np.frombuffer(data, dtype)

    deletions = array(1, "<u4", 2).reshape(-1, 2).tolist()
    vectors = array(2, "<f4", dimensions).reshape(-1, dimensions)
    require((abs(vectors) <= np.float32(1e15)).all(), "a value in the log is out of range")
    names: list[Any] = []
    if ids == "text":
        names = _strings(array(4, "<u4"), blocks.pop(5, b""), True)
    elif ids:
        names = array(3, "<u8").tolist()
    attached: list[Any] = [None] * len(names)
    if payloads != "none":
        attached = _strings(array(6, "<u4"), blocks.pop(7, b""), payloads == "text")
    maps = _strings(array(8, "<u4"), blocks.pop(9, b""), False) or [b""] * len(names)
    rows = [row_at(stored, 0) if stored else ({}, 0) for stored in maps]
    require([end for _, end in rows] == list(map(len, maps)), "bytes follow a row's attributes")
    agree = len(names) == len(vectors) == len(attached) == len(rows)
    require(agree and not blocks, "a record's blocks disagree")
    entries = map(Entry, names, vectors, attached)
    return Record(deletions, [Row(entry, row) for entry, (row, _) in zip(entries, rows)])
