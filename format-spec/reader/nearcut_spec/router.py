"""The router segment."""

from __future__ import annotations

from .cells import Cells
from .codes import Codes, LevelCodes, StoredCodes
from .container import Container
from .hashes import Hashes
from .links import without_padding
from .manifest import Manifest
from .shape import NONE
from .tree import Trees
from .vectors import Storage


class Router:
    def __init__(self, file: Container, manifest: Manifest) -> None:
        shape = manifest.shape
        self.storage = Storage(file, shape)
        self.codes: Codes = (
            StoredCodes(shape, self.storage) if shape.codes == "stored" else LevelCodes(file, shape)
        )
        self.entry_tree = Trees(file, manifest, 0x206, 1)
        self.forest = forest = Trees(file, manifest, 0x208, shape.shards)
        self.codes.check(self.entry_tree.codes)
        self.codes.check(forest.codes)

        has_entry = self.entry_tree.entries[0] != NONE
        file.require(has_entry == (shape.vectors > 0), "the entry tree's root has the wrong entry")
        for shard in manifest.shards:
            first = shard.number << shape.slot_bits if shard.slots else NONE
            file.require(forest.entries[shard.number] == first, "a root's entry is not slot 0")
        at_home = shape.split(forest.entries)[0] == forest.root_of
        file.require(at_home[forest.entries != NONE].all(), "a tree leaves its shard")

        self.forest_links = None
        if shape.router == "krt-hnsw":
            self.forest_links = file.array(0x20A, "<u4", len(forest.nodes), 32)
            nodes = without_padding(self.forest_links, file.name)
            file.require((nodes < len(forest.nodes)).all(), "a forest link names no node")

        self.hashes = Hashes(file, manifest) if shape.router == "hrt" else None
        if self.hashes:
            self.codes.check(self.hashes.codes)
        self.sample_queries = None
        if file.has(0x220):
            self.sample_queries = file.array(0x220, "<f4", None, shape.dimensions)
        self.cells = Cells(file, manifest, self.codes) if file.has(0x221) else None
        file.finish()
