"""The entry tree and the forest."""

from __future__ import annotations

import numpy as np

from .container import Container
from .links import places
from .manifest import Manifest
from .shape import NONE

_NODE = np.dtype([("first_child", "<u4"), ("children", "<u4"), ("entry", "<u4")])


class Trees:
    """Nodes and their codes. The first `roots` nodes are the roots."""

    def __init__(self, file: Container, manifest: Manifest, tag: int, roots: int) -> None:
        self.nodes = file.array(tag, _NODE, None)
        self.codes = file.array(tag + 1, "u1", len(self.nodes), manifest.shape.code_bytes)
        self.entries = self.nodes["entry"]
        what = f"section {tag:#x}"
        file.require(len(self.nodes) >= roots, f"{what} lacks a root")

        self.root_of = np.full(len(self.nodes), -1)
        self.root_of[:roots] = np.arange(roots)
        # Children come after their parent, so one pass in order is enough.
        for node, (first, count, entry) in enumerate(self.nodes.tolist()):
            file.require(self.root_of[node] >= 0, f"{what}: node {node} has no parent")
            file.require(entry != NONE or (node < roots and not count), f"{what}: no entry")
            if count:
                inside = count <= 64 and node < first <= len(self.nodes) - count
                file.require(inside, f"{what}: the children of node {node} are out of range")
                children = self.root_of[first : first + count]
                file.require((children < 0).all(), f"{what}: a node has one parent too many")
                children[:] = self.root_of[node]
        places(manifest, self.entries[self.entries != NONE], f"{file.name}: {what}")
