"""What every file shares: the header, the table and the sections."""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .errors import CorruptError, UnsupportedError, require

MAGIC = b"\x89NEARCUT"
VERSION = 1
_HEADER = struct.Struct("<8sIIQQQII12xI")
_TABLE_ENTRY = struct.Struct("<IIQQI4x")
_MOST_SECTIONS = 126
_ALIGNMENT = 128
_REQUIRED = 1


class Kind(IntEnum):
    MANIFEST = 1
    ROUTER = 2
    OVERLAP = 3
    SHARD = 4
    DELETED = 5
    ATTRIBUTES = 6


_KNOWN_TAGS: dict[Kind, Sequence[int]] = {
    Kind.MANIFEST: [*range(0x101, 0x108), *range(0x110, 0x116)],
    Kind.ROUTER: [*range(0x201, 0x210), *range(0x220, 0x223)],
    Kind.OVERLAP: range(0x301, 0x307),
    Kind.SHARD: range(0x401, 0x408),
    Kind.DELETED: [0x501],
    Kind.ATTRIBUTES: range(0x601, 0x605),
}


class Identity(NamedTuple):
    """The fields of a header that the manifest repeats."""

    kind: int
    number: int
    build_id: int
    length: int
    checksum: int


class Container:
    """A checked file. Each section is taken once, so that `finish` can tell if any was missed."""

    def __init__(self, name: str, data: bytes, kind: Kind) -> None:
        self.name = name
        self.skipped: list[int] = []
        self._sections: dict[int, bytes] = {}
        self.identity, table_end = self._read_header(data, kind)
        self._read_sections(data, kind, table_end)

    def require(self, condition: object, problem: str) -> None:
        require(condition, f"{self.name}: {problem}")

    def _read_header(self, data: bytes, kind: Kind) -> tuple[Identity, int]:
        self.require(len(data) >= 12 and data[:8] == MAGIC, "wrong magic")
        # Before the checksum, which a later version may move.
        if (version := int.from_bytes(data[8:12], "little")) > VERSION:
            raise UnsupportedError(f"{self.name}: version {version}")
        self.require(version == VERSION, f"version {version}")
        self.require(len(data) >= _HEADER.size, "the header is cut short")
        fields = _HEADER.unpack_from(data)
        found_kind, features, build_id, length, number, count, checksum = fields[2:]
        table_end = _HEADER.size + count * _TABLE_ENTRY.size
        self.require(count <= _MOST_SECTIONS and table_end <= len(data), "too many sections")
        covered = data[:60] + data[_HEADER.size : table_end]
        self.require(zlib.crc32(covered) == checksum, "wrong header checksum")
        if features:
            raise UnsupportedError(f"{self.name}: required features {features:#x}")
        self.require(found_kind == kind, f"kind {found_kind}")
        self.require(kind == Kind.SHARD or number == 0, "only a shard has a number")
        self.require(length == len(data), "wrong length")
        return Identity(kind, number, build_id, length, checksum), table_end

    def _read_sections(self, data: bytes, kind: Kind, table_end: int) -> None:
        end = table_end
        table = data[_HEADER.size : table_end]
        for tag, flags, offset, length, checksum in _TABLE_ENTRY.iter_unpack(table):
            section = f"section {tag:#x}"
            self.require(tag not in [*self._sections, *self.skipped], f"{section} is listed twice")
            self.require(offset % _ALIGNMENT == 0, f"{section} is not aligned")
            self.require(end <= offset <= len(data) - length, f"{section} is out of place")
            self.require(not any(data[end:offset]), f"the padding before {section} is not zero")
            end = offset + length
            self.require(zlib.crc32(data[offset:end]) == checksum, f"wrong checksum of {section}")
            if tag in _KNOWN_TAGS[kind]:
                self._sections[tag] = data[offset:end]
            elif flags & _REQUIRED:
                raise UnsupportedError(f"{self.name}: required {section}")
            else:
                self.skipped.append(tag)
        self.require(end == len(data), "bytes follow the last section")

    def has(self, tag: int) -> bool:
        return tag in self._sections

    def take(self, tag: int) -> bytes:
        self.require(tag in self._sections, f"section {tag:#x} is missing")
        return self._sections.pop(tag)

    def array(self, tag: int, dtype: DTypeLike, rows: int | None, *row: int) -> NDArray[Any]:
        """Take a section as an array. If `rows` is None, the section's length gives it."""
        data = self.take(tag)
        row_bytes = np.dtype(dtype).itemsize * math.prod(row)
        if rows is None:
            rows = len(data) // row_bytes
        self.require(len(data) == rows * row_bytes, f"section {tag:#x} has the wrong length")
        values = np.frombuffer(data, dtype).reshape(rows, *row)
        if values.dtype.kind == "f":
            self.require(np.isfinite(values).all(), f"section {tag:#x} is not finite")
        return values

    def strings(self, ends_tag: int, bytes_tag: int, count: int) -> list[bytes]:
        """Take a pair of sections as a list of strings."""
        bounds = [0, *self.array(ends_tag, "<u8", count).tolist()]
        data = self.take(bytes_tag)
        whole = bounds == sorted(bounds) and bounds[-1] == len(data)
        self.require(whole, f"section {ends_tag:#x} does not divide {bytes_tag:#x}")
        return [data[start:end] for start, end in zip(bounds, bounds[1:])]

    def texts(self, ends_tag: int, bytes_tag: int, count: int) -> list[str]:
        try:
            return [string.decode() for string in self.strings(ends_tag, bytes_tag, count)]
        except UnicodeDecodeError as error:
            raise CorruptError(f"{self.name}: section {bytes_tag:#x} is not UTF-8") from error

    def finish(self) -> None:
        left = ", ".join(map(hex, self._sections))
        self.require(not left, f"the shape does not call for section {left}")
