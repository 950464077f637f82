"""What the manifest says besides its parts, and the deleted slots."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .container import Container, Kind
from .errors import UnsupportedError, require
from .manifest import SEGMENT, Manifest, Segment
from .part import Part

_MOST_BYTES = 16 << 20
_IDS = (None, "rows", "numbers", "text")
_PAYLOADS = {1: "none", 2: "bytes", 3: "text"}


class Contents:
    """The whole manifest. `log` is the log's name, salt and synced length, if there is one."""

    def __init__(self, directory: Path) -> None:
        with (directory / "MANIFEST").open("rb") as stream:
            data = stream.read(_MOST_BYTES + 1)
        require(len(data) <= _MOST_BYTES, "MANIFEST: too large")
        self.file = file = Container("MANIFEST", data, Kind.MANIFEST)
        self.parts = [Manifest(file)]
        self.ids: str | None = self.parts[0].shape.ids
        self.payloads = self.parts[0].shape.payloads
        self.next_id: int | None = None
        self.log: tuple[str, int, int] | None = None
        self.deleted: Segment | None = None
        self.deleted_counts = [[0, 0]]

        records = file.array(0x110, "<u4,<u4,<u8", None).tolist() if file.has(0x110) else []
        self.options = {option: value for option, _, value in records}
        file.require([record[0] for record in records] == sorted(self.options), "bad option order")
        if file.has(0x112):
            self._read_changes()
        if self.log or file.has(0x111):
            self._read_state()
        file.finish()

    def _read_changes(self) -> None:
        file = self.file
        record = file.take(0x112)
        file.require(len(record) == 72, "the changes have the wrong length")
        _, generation, salt, length = np.frombuffer(record[:32], "<u8").tolist()
        self.log = (f"{generation:06}-changes.log", salt, length)
        self.deleted_counts = file.array(0x113, "<u4", None, 2).tolist()
        file.require(1 <= len(self.deleted_counts) <= 256, "too few or too many parts")
        if any(map(any, self.deleted_counts)):
            self.deleted = Segment._make(np.frombuffer(record[32:], SEGMENT).tolist()[0])
            file.require(self.deleted.kind == Kind.DELETED, "the deleted slots are not listed")
        else:
            file.require(not any(record[32:]), "deleted slots are listed, but there are none")
        for image in file.strings(0x114, 0x115, len(self.deleted_counts) - 1):
            self.parts.append(Manifest(Container("MANIFEST", image, Kind.MANIFEST)))
            self.parts[-1].file.finish()

    def _read_state(self) -> None:
        file, first = self.file, self.parts[0].shape
        generation, self.next_id, ids, payloads = file.array(0x111, "<u8,<u8,<u4,<u4", 1).tolist()[
            0
        ]
        if ids >= len(_IDS) or payloads not in _PAYLOADS:
            raise UnsupportedError(f"MANIFEST: ids {ids} or payloads {payloads}")
        self.ids, self.payloads = _IDS[ids], _PAYLOADS[payloads]
        for part in self.parts:
            shape = part.shape
            alike = (shape.dimensions, shape.metric) == (first.dimensions, first.metric)
            file.require(alike, "the parts differ in dimensions or metric")
            file.require(part.router.generation <= generation, "a part is newer than the state")
            ids_agree = self.ids and (shape.ids == "text") == (self.ids == "text")
            agrees = ids_agree and shape.payloads in ("none", self.payloads)
            file.require(agrees or not shape.vectors, "a part has other ids or payloads")

    def deleted_keys(self, directory: Path, parts: list[Part]) -> list[set[int]]:
        """Return each part's deleted keys, as of the manifest."""
        deleted: list[set[int]] = [set() for _ in parts]
        if self.deleted is None:
            return deleted
        file = self.deleted.open(directory)
        bits = np.unpackbits(file.array(0x501, "u1", None), bitorder="little").astype(bool)
        file.finish()
        for part, keys, counts in zip(parts, deleted, self.deleted_counts):
            marked, unmarked = [], []
            for shard in part.shards if any(counts) else []:
                slots = len(shard.keys)
                own, bits = np.split(bits, [slots + -slots % 64])
                file.require(len(own) >= slots and not own[slots:].any(), "wrong length or padding")
                marked += shard.keys[own[:slots]].tolist()
                unmarked += shard.keys[~own[:slots]].tolist()
            keys.update(marked)
            file.require(keys.isdisjoint(unmarked), "a vector is deleted in only some slots")
            file.require([len(keys), len(marked)] == counts, "the counts differ")
        file.require(len(bits) == 0, "too many words")
        return deleted
