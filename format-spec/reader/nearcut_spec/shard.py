"""A shard's segment."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .container import Container
from .links import places, without_padding
from .manifest import Manifest
from .router import Router
from .shape import Shape


class Shard:
    def __init__(self, file: Container, manifest: Manifest, router: Router) -> None:
        shape = manifest.shape
        self.number = file.identity.number
        slots = manifest.shards[self.number].slots

        self.rows = self.codes = file.array(0x404, "u1", slots, shape.row_type.itemsize)
        self.vectors = router.storage.decode(self.rows)
        if shape.codes != "stored":
            self.codes = file.array(0x401, "u1", slots, shape.code_bytes)
            router.codes.check(self.codes)

        self.keys = file.array(0x403, "<u4", slots)
        file.require((self.keys < shape.vectors).all(), "a key is out of range")
        file.require(len(np.unique(self.keys)) == slots, "a key is held twice")

        self.links = file.array(0x402, "<u4", slots, shape.degree)
        targets = without_padding(self.links, file.name)
        places(manifest, targets, file.name)
        if shape.graph == "hnsw":
            file.require((shape.split(targets)[0] == self.number).all(), "a link crosses shards")
        file.require(self._is_connected(shape), "a slot cannot be reached from slot 0")

        self.payloads: Sequence[bytes | str | None] = [None] * slots
        if shape.payloads == "bytes":
            self.payloads = file.strings(0x405, 0x406, slots)
        elif shape.payloads == "text":
            self.payloads = file.texts(0x405, 0x406, slots)
        self.sketches = router.cells.read_sketches(file) if router.cells else None
        file.finish()

    def _is_connected(self, shape: Shape) -> bool:
        # None needs no case of its own: its shard bits are above every shard's number.
        shards, slots = shape.split(self.links)
        reached = np.zeros(len(self.links), bool)
        frontier = np.arange(min(1, len(reached)))
        while frontier.size:
            reached[frontier] = True
            near = slots[frontier][shards[frontier] == self.number]
            frontier = np.unique(near[~reached[near]])
        return bool(reached.all())
