"""The manifest's first section, which gives the size and meaning of all the others."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .container import Container
from .errors import UnsupportedError

NONE = 0xFFFFFFFF

# The numbers of each field's names count from 1.
_NAMES = {
    "metric": ("l2", "cosine", "ip"),
    "storage": ("f32", "f16", "u8", "i8", "scaled-i8"),
    "codes": ("stored", "4-bit", "7-bit"),
    "ids": ("rows", "numbers", "text"),
    "payloads": ("none", "bytes", "text"),
    "graph": ("carve", "hnsw"),
    "router": ("krt", "krt-hnsw", "hrt"),
}
_VALUE_TYPES = {"f32": "<f4", "f16": "<f2", "u8": "u1", "i8": "i1", "scaled-i8": "i1"}


@dataclass(frozen=True)
class Shape:
    """The fields are in the record's order."""

    vectors: int
    dimensions: int
    metric: str
    storage: str
    codes: str
    code_bytes: int
    degree: int
    shards: int
    slot_bits: int
    ids: str
    payloads: str
    graph: str
    router: str
    router_budget: int

    @property
    def row_type(self) -> np.dtype[np.void]:
        values = ("values", _VALUE_TYPES[self.storage], (self.dimensions,))
        return np.dtype([values, ("scale", "<f4")] if self.storage == "scaled-i8" else [values])

    def split(self, links: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return the shards and the slots that links name."""
        shards, slots = np.divmod(links.astype(np.int64), 1 << self.slot_bits)
        return shards, slots


def read_shape(file: Container) -> Shape:
    words = file.array(0x101, "<u4", 16).tolist()
    fields = dict(zip(Shape.__dataclass_fields__, [words[0] | words[1] << 32, *words[2:]]))
    for field, names in _NAMES.items():
        if not 1 <= fields[field] <= len(names):
            raise UnsupportedError(f"{file.name}: {field} {fields[field]}")
        fields[field] = names[fields[field] - 1]
    shape = Shape(**fields)

    file.require(shape.vectors <= 2_000_000_000, "vectors is out of range")
    file.require(1 <= shape.dimensions <= 65_536, "dimensions is out of range")
    file.require(1 <= shape.degree <= 128, "degree is out of range")
    file.require(1 <= shape.shards <= 65_536, "shards is out of range")
    fits = shape.slot_bits < 32 and shape.shards << shape.slot_bits < 2**32
    file.require(fits, "slot_bits is out of range")
    sizes = [shape.row_type.itemsize] if shape.codes == "stored" else range(64, 65_601, 64)
    file.require(shape.code_bytes in sizes, "code_bytes is out of range")
    return shape
