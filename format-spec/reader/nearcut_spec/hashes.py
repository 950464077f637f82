"""The sections of the hrt router."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .container import Container
from .links import places
from .manifest import Manifest
from .vectors import Floats, with_length


class Hashes:
    def __init__(self, file: Container, manifest: Manifest) -> None:
        shape = manifest.shape
        self._metric = shape.metric
        self.planes = file.array(0x20B, "<f4", None, 32, shape.dimensions + 1)
        self.slots = file.array(0x20E, "<u4", None)
        orders, samples = len(self.planes), len(self.slots)
        self.hashes = file.array(0x20C, "<u4", orders, samples)
        self.samples = file.array(0x20D, "<u4", orders, samples)
        self.codes = file.array(0x20F, "u1", samples, shape.code_bytes)

        file.require(1 <= orders <= 256, "the number of orders is out of range")
        file.require((self.hashes[:, :-1] <= self.hashes[:, 1:]).all(), "the hashes do not ascend")
        each_once = (np.sort(self.samples) == np.arange(samples)).all()
        file.require(each_once, "an order does not hold each sample once")
        places(manifest, self.slots, f"{file.name}: sample slots")

    def hash(self, query: Floats) -> NDArray[np.int64]:
        """Return the query's hash in each order."""
        if self._metric == "cosine":
            query = with_length(query, 1)
        bits = self.planes[..., :-1] @ query > self.planes[..., -1]
        hashes: NDArray[np.int64] = bits @ (1 << np.arange(31, -1, -1, dtype=np.int64))
        return hashes
