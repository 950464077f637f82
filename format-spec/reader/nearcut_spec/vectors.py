"""Stored rows, and distances to them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .container import Container
from .errors import require
from .shape import Shape

Floats = NDArray[np.floating[Any]]
Bytes = NDArray[np.uint8]


class Storage:
    """Turns stored rows into vectors, with the router's ranges if it needs them."""

    def __init__(self, router: Container, shape: Shape) -> None:
        self._row_type = shape.row_type
        scaled = shape.storage == "scaled-i8"
        self.ranges = router.array(0x205, "<f4", 2, shape.dimensions) if scaled else None

    def decode(self, rows: Bytes) -> Floats:
        records = np.frombuffer(rows.tobytes(), self._row_type)
        vectors: Floats = records["values"].astype(np.float32)
        if self.ranges is not None:
            middle, spread = self.ranges
            # In f32 and from left to right, which gives the same bits as nearcut.
            vectors = middle + vectors * records["scale"][:, None] * spread
        require(np.isfinite(vectors).all(), "a stored value is not finite")
        return vectors


def with_length(vector: Floats, length: float) -> Floats:
    norm = float(np.linalg.norm(vector))
    return vector * (length / norm) if norm else vector


def distances(metric: str, query: Floats, vectors: Floats) -> Floats:
    q, x = query.astype(np.float64), vectors.astype(np.float64)
    # Not a matrix product: that may round equal rows differently, and so break ties.
    found: Floats = ((x - q) ** 2 if metric == "l2" else -x * q).sum(axis=1)
    if metric != "cosine":
        return found
    lengths = np.linalg.norm(x, axis=1) * np.linalg.norm(q)
    return np.clip(1 + found / np.where(lengths > 0, lengths, 1), 0, 2)
