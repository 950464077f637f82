"""Estimates of distances from codes."""

from __future__ import annotations

from typing import Union

import numpy as np

from .container import Container
from .errors import require
from .shape import Shape
from .vectors import Bytes, Floats, Storage, distances, with_length


class StoredCodes:
    """Codes that are stored rows."""

    def __init__(self, shape: Shape, storage: Storage) -> None:
        self._metric = shape.metric
        self._storage = storage

    def check(self, codes: Bytes) -> None:
        self._storage.decode(codes)

    def distances(self, query: Floats, codes: Bytes) -> Floats:
        return distances(self._metric, query, self._storage.decode(codes))


class LevelCodes:
    """4-bit and 7-bit codes, with the router's sections that prepare a query for them."""

    def __init__(self, router: Container, shape: Shape) -> None:
        self._shape = shape
        self._body = shape.code_bytes - 8
        self.width = self._body * (2 if shape.codes == "4-bit" else 1)
        header = router.array(0x201, "<u4,<f4,<f4,<u4", 1).tolist()[0]
        self.passes: int = header[0]
        self.gain: float = header[1]
        self.query_length: float = header[2]
        router.require(self.passes <= 40 and np.isfinite(header[1:3]).all(), "bad code header")
        self.centre = router.array(0x202, "<f4", shape.dimensions)
        if self.passes:
            router.require(self.width >= shape.dimensions, "the codes are too narrow to rotate")
            self.signs = router.array(0x203, "<f4", self.width // 2)
            router.require((abs(self.signs) == 1).all(), "a sign is neither 1 nor -1")
        else:
            padded = router.array(0x204, "i1", self.width, -(-shape.dimensions // 32) * 32)
            router.require(not padded[:, shape.dimensions :].any(), "bad projection padding")
            self.projection = padded[:, : shape.dimensions]

    def check(self, codes: Bytes) -> None:
        self.unpack(codes)

    def unpack(self, codes: Bytes) -> tuple[Floats, Floats, Floats]:
        """Return the codes' levels less the middle, their biases and their scales."""
        body = codes[:, : self._body]
        tails = np.frombuffer(codes[:, self._body :].tobytes(), "<f4")
        require(np.isfinite(tails).all(), "a code's bias or scale is not finite")
        bias, scale = tails[0::2], tails[1::2]
        if self._shape.codes == "4-bit":
            return np.hstack([body & 15, body >> 4]) - 7.5, bias, scale
        require((body < 128).all(), "a 7-bit level is above 127")
        return body - 63.5, bias, scale

    def coordinates(self, query: Floats) -> Floats:
        if self._shape.metric != "l2":
            query = with_length(query, 1 if self._shape.metric == "cosine" else self.query_length)
        v = np.subtract(query, self.centre, dtype=np.float64)
        transformed: Floats = self._rotate(v) if self.passes else self.projection @ v
        return transformed * self.gain

    def _rotate(self, v: Floats) -> Floats:
        v = np.pad(v, (0, self.width - len(v)))
        half = self.width // 2
        for _ in range(self.passes):
            low, high = self.signs * v[:half], v[half:]
            v = np.column_stack([low + high, low - high]).ravel()
        return v

    def distances(self, query: Floats, codes: Bytes) -> Floats:
        """Return the estimates, brought to the scale of the metric."""
        c = self.coordinates(query)
        levels, bias, scale = self.unpack(codes)
        estimates: Floats = bias - scale * (levels @ c)
        if self._shape.metric == "ip":
            stretch = float(np.linalg.norm(query)) / (2 * self.query_length)
            return estimates * stretch - float(query @ self.centre)
        return (estimates + float(c @ c)) / (2 if self._shape.metric == "cosine" else 1)


Codes = Union[StoredCodes, LevelCodes]
