"""The overlap map: ids, and the slots of each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .container import Container
from .manifest import Manifest


def _strictly_ascending(values: Sequence[Any]) -> bool:
    return all(a < b for a, b in zip(values, values[1:]))


class OverlapMap:
    def __init__(self, file: Container, manifest: Manifest) -> None:
        shape = manifest.shape
        count = shape.vectors
        slots = sum(shard.slots for shard in manifest.shards)
        self.homes = file.array(0x301, "<u4", count)
        self.copies = file.array(0x302, "<u4", slots - count, 2)
        file.require(_strictly_ascending(self.copies.tolist()), "the copies do not ascend")

        self.ids: Sequence[int | str] = range(count)
        self.input_order: list[int] = list(range(count))
        if shape.ids != "rows":
            order = file.array(0x303, "<u4", count)
            each_once = np.array_equal(np.sort(order), self.input_order)
            file.require(each_once, "the input order does not hold each key once")
            self.input_order = order.tolist()
        if shape.ids == "numbers":
            self.ids = file.array(0x304, "<u8", count).tolist()
        elif shape.ids == "text":
            self.ids = file.texts(0x305, 0x306, count)
        # Python orders text by code point, which is also the order of its UTF-8 bytes.
        file.require(_strictly_ascending(self.ids), "the ids do not ascend")
        file.finish()
