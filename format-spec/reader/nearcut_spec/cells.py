"""Cells, their centroids, and the sketches of their slots."""

from __future__ import annotations

import numpy as np

from .codes import Codes, LevelCodes
from .container import Container
from .errors import CorruptError
from .manifest import Manifest
from .vectors import Bytes, Floats

_FACTORS = ["centroid_offset", "bias_offset", "bias_step", "scale_step"]
_CELL = np.dtype(
    [(name, "<u4") for name in ("first", "rows", "block")]
    + [(name, "<f4") for name in _FACTORS]
    + [("reserved", "<u4")]
)
_PANEL = 16


class Cells:
    def __init__(self, router: Container, manifest: Manifest, codes: Codes) -> None:
        self._shape = shape = manifest.shape
        if not isinstance(codes, LevelCodes) or shape.codes != "4-bit" or shape.code_bytes > 2112:
            raise CorruptError(f"{router.name}: these codes cannot have cells")
        self._levels = codes
        self.records = records = router.array(0x221, _CELL, None)
        finite = all(np.isfinite(records[name]).all() for name in _FACTORS)
        router.require(finite and (records["rows"] > 0).all(), "a cell is out of range")

        panels = router.array(0x222, "u1", -(-len(records) // _PANEL), shape.code_bytes // 4, 16, 4)
        padded = panels.transpose(0, 2, 1, 3).reshape(-1, shape.code_bytes)
        self.codes, padding = padded[: len(records)], padded[len(records) :]
        codes.check(self.codes)
        far = bytes(shape.code_bytes - 8) + np.array([np.inf, 0], "<f4").tobytes()
        router.require(all(code.tobytes() == far for code in padding), "bad padding of cell codes")

        self.shards, slots = shape.split(records["first"])
        in_order = (np.diff(self.shards.astype(int)) >= 0).all()
        router.require(in_order and (self.shards < shape.shards).all(), "a cell has a bad shard")
        self._blocks = []
        for shard in manifest.shards:
            own = self.shards == shard.number
            rows = records["rows"][own].astype(int)
            blocks = -(-rows // _PANEL)
            follow = (slots[own] == rows.cumsum() - rows) & (
                records["block"][own] == blocks.cumsum() - blocks
            )
            router.require(follow.all() and rows.sum() == shard.slots, "the cells leave gaps")
            self._blocks.append(int(blocks.sum()))

    def read_sketches(self, shard: Container) -> Bytes:
        """Return each slot's byte of every column."""
        number, columns = shard.identity.number, self._shape.code_bytes // 4
        blocks = shard.array(0x407, "u1", self._blocks[number], columns, _PANEL)
        padded = blocks.transpose(0, 2, 1).reshape(-1, columns)
        own = self.records[self.shards == number][["block", "rows"]].tolist()
        places = [_PANEL * block + row for block, rows in own for row in range(rows)]
        sketches: Bytes = padded[places]
        return sketches

    def estimates(self, query: Floats, sketches: Bytes) -> tuple[Floats, Floats]:
        """From all slots' sketches, return their codes' estimates and those errors' deviations."""
        c = self._levels.coordinates(query)
        levels, bias, scale = self._levels.unpack(self.codes)
        cells = np.repeat(self.records, self.records["rows"])
        scores = np.repeat(bias - scale * (levels @ c), self.records["rows"])

        bits = np.unpackbits(sketches[:, :-2, None], axis=2, bitorder="little")
        halves = [half.reshape(len(bits), -1) for half in (bits[..., :4], bits[..., 4:])]
        signs = 2.0 * np.hstack(halves) - 1
        biases = cells["bias_offset"] + sketches[:, -2] * cells["bias_step"]
        scales = sketches[:, -1] * cells["scale_step"]
        away = np.maximum(c @ c + scores + cells["centroid_offset"], 0)
        return scores + biases - scales * (signs @ c), 0.6 * scales * np.sqrt(away)
