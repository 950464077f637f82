"""One part: the rules that span its files."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .attributes import read_segment
from .errors import require
from .links import places
from .manifest import Manifest
from .overlap import OverlapMap
from .router import Router
from .shard import Shard
from .vectors import Floats


class Entry(NamedTuple):
    id: int | str
    vector: Floats
    payload: bytes | str | None


class Row(NamedTuple):
    entry: Entry
    attributes: dict[str, Any]


class Part:
    def __init__(self, directory: Path, manifest: Manifest) -> None:
        segments = [manifest.router, manifest.overlap, *manifest.shards]
        files = [segment.open(directory) for segment in segments]
        self.manifest, self.shape = manifest, manifest.shape
        self.router = Router(files[0], manifest)
        self.overlap = OverlapMap(files[1], manifest)
        self.shards = [Shard(file, manifest, self.router) for file in files[2:]]
        self._attributes: list[dict[str, Any]] = [{}] * self.shape.vectors
        if manifest.attributes:
            files.append(manifest.attributes.open(directory))
            self._attributes = read_segment(files[-1], manifest, self.overlap)
        self.skipped = [(f.name, tag) for f in [manifest.file, *files] for tag in f.skipped]

        homes = places(manifest, self.overlap.homes, "homes")
        payloads = [payload for shard in self.shards for payload in shard.payloads]
        self._check_overlap()
        # Copies equal their homes, so the homes alone answer everything.
        self._vectors = np.concatenate([shard.vectors for shard in self.shards])[homes]
        self._payloads = [payloads[home] for home in homes]

    def _check_overlap(self) -> None:
        keys = np.concatenate([shard.keys for shard in self.shards])
        rows = np.concatenate([shard.rows for shard in self.shards])
        payloads = [payload for shard in self.shards for payload in shard.payloads]
        homes = places(self.manifest, self.overlap.homes, "homes")
        copies = places(self.manifest, self.overlap.copies[:, 1], "copies")

        listed = np.concatenate([homes, copies])
        require(len(np.unique(listed)) == len(keys), "the overlap map lists a slot twice")
        listed_keys = np.concatenate([np.arange(len(homes)), self.overlap.copies[:, 0]])
        require((keys[listed] == listed_keys).all(), "a slot is listed under the wrong key")
        for copy, home in zip(copies, homes[keys[copies]]):
            same = (rows[copy] == rows[home]).all() and payloads[copy] == payloads[home]
            require(same, "a copy differs from its home")

    def row(self, key: int) -> Row:
        entry = Entry(self.overlap.ids[key], self._vectors[key], self._payloads[key])
        return Row(entry, self._attributes[key])
