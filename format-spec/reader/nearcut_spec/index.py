"""A whole index: the rules that span files, exact search, and look-up by id."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .errors import require
from .links import places
from .manifest import Manifest
from .overlap import OverlapMap
from .router import Router
from .shard import Shard
from .vectors import Floats, distances


class Entry(NamedTuple):
    id: int | str
    vector: Floats
    payload: bytes | str | None


class Index:
    """The index in a directory, with every section decoded and checked.

    `skipped` lists the optional sections that this reader does not know, by file and tag.
    """

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        path = Path(directory)
        manifest = Manifest(path)
        while True:
            try:
                segments = [manifest.router, manifest.overlap, *manifest.shards]
                files = [segment.open(path) for segment in segments]
                break
            except FileNotFoundError:
                # A rebuild may have come between the manifest and the segment.
                stale, manifest = manifest, Manifest(path)
                if manifest.file.identity == stale.file.identity:
                    raise
        self.manifest, self.shape = manifest, manifest.shape
        self.router = Router(files[0], manifest)
        self.overlap = OverlapMap(files[1], manifest)
        self.shards = [Shard(file, manifest, self.router) for file in files[2:]]
        self.skipped = [(f.name, tag) for f in [manifest.file, *files] for tag in f.skipped]

        homes = places(manifest, self.overlap.homes, "homes")
        payloads = [payload for shard in self.shards for payload in shard.payloads]
        self._check_overlap()
        # Copies equal their homes, so the homes alone answer everything.
        self._vectors = np.concatenate([shard.vectors for shard in self.shards])[homes]
        self._payloads = [payloads[home] for home in homes]
        self._keys = {id: key for key, id in enumerate(self.overlap.ids)}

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

    def _entry(self, key: int) -> Entry:
        return Entry(self.overlap.ids[key], self._vectors[key], self._payloads[key])

    def get(self, id: int | str) -> Entry:
        """Return the vector and payload of an id, or raise `KeyError`."""
        return self._entry(self._keys[id])

    def search(self, query: ArrayLike, k: int) -> tuple[list[int | str], Floats]:
        """Return the ids and distances of the `k` nearest vectors. Ties go to the smaller id."""
        vector = np.asarray(query, np.float32)
        if vector.shape != (self.shape.dimensions,) or not np.isfinite(vector).all():
            raise ValueError(f"expected a query of {self.shape.dimensions} finite values")
        if k < 0:
            raise ValueError("k is negative")
        found = distances(self.shape.metric, vector, self._vectors)
        # The vectors are in the order of their keys, which a stable sort keeps among ties.
        keys = np.argsort(found, kind="stable")[:k]
        return [self.overlap.ids[key] for key in keys.tolist()], found[keys]

    def __len__(self) -> int:
        return self.shape.vectors

    def __iter__(self) -> Iterator[Entry]:
        """Yield the entries in the order of the input."""
        return map(self._entry, self.overlap.input_order)
