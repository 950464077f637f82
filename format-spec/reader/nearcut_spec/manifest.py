"""The manifest, and the way from its records to the segments."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from .container import Container, Identity, Kind
from .shape import read_shape

SEGMENT = "<u4,<u4,<u8,<u8,<u8,<u4,<u4"
_CALIBRATION = "<u4,<u4,<u4,<f4"
_STOPPING = "<u4,<f4,(9,)<f4"
_SWEEP = "<u4,<f4,<f4,<f4,<f4,<f4"


class Segment(NamedTuple):
    kind: int
    number: int
    generation: int
    build_id: int
    length: int
    checksum: int
    slots: int

    @property
    def name(self) -> str:
        role = f"shard-{self.number}" if self.kind == Kind.SHARD else Kind(self.kind).name.lower()
        return f"{self.generation:06}-{role}.seg"

    def open(self, directory: Path) -> Container:
        file = Container(self.name, (directory / self.name).read_bytes(), Kind(self.kind))
        listed = Identity(self.kind, self.number, self.build_id, self.length, self.checksum)
        file.require(file.identity == listed, "the header differs from the manifest's record")
        return file


class Calibration(NamedTuple):
    k: int
    ef: int
    probes: int
    recall: float


class StoppingPoint(NamedTuple):
    k: int
    distance: float
    limits: list[float]


class Sweep(NamedTuple):
    k: int
    least_recall: float
    most_recall: float
    overlooked: float
    depth: float
    deviations: float


def _read_sweeps(file: Container) -> list[Sweep]:
    sweeps = [Sweep._make(record) for record in file.array(0x106, _SWEEP, None).tolist()]
    ks = [sweep.k for sweep in sweeps]
    file.require(len(ks) <= 4096 and ks == sorted(set(ks)), "bad order or number of sweeps")
    for k, *shares, depth, deviations in sweeps:
        valid = k >= 1 and 1 <= depth <= 64 and 0 <= deviations <= 16
        file.require(valid and all(0 <= share <= 1 for share in shares), "a sweep is out of range")
    return sweeps


def _read_rules(file: Container, tag: int) -> list[StoppingPoint]:
    records = file.array(tag, _STOPPING, None)
    points = [StoppingPoint(int(k), float(at), limits.tolist()) for k, at, limits in records]
    places = [point[:2] for point in points]
    in_order = len(places) <= 4096 and places == sorted(set(places))
    file.require(in_order, "bad order or number of stopping rules")
    for k, distance, limits in points:
        valid = k >= 1 and np.isfinite([distance, *limits]).all() and min(limits) > 0
        file.require(valid, "a stopping rule is out of range")
    return points


class Manifest:
    """The sections that describe a part."""

    def __init__(self, file: Container) -> None:
        self.file = file
        self.shape = shape = read_shape(file)

        records = file.array(0x102, SEGMENT, shape.shards + 2).tolist()
        self.router, self.overlap, *self.shards = map(Segment._make, records)
        order = [(Kind.ROUTER, 0), (Kind.OVERLAP, 0)]
        order += [(Kind.SHARD, number) for number in range(shape.shards)]
        file.require([record[:2] for record in records] == order, "the segments are out of order")
        file.require(self.router.slots == self.overlap.slots == 0, "only a shard has slots")
        most_slots = max(shard.slots for shard in self.shards)
        file.require(most_slots <= 1 << shape.slot_bits, "a shard has too many slots")

        points = file.array(0x103, _CALIBRATION, None).tolist()
        self.calibration = [Calibration._make(point) for point in points]
        beams = [point[:2] for point in points]
        file.require(len(beams) <= 4096 and beams == sorted(beams), "bad calibration order or size")
        for k, ef, probes, recall in self.calibration:
            valid = k >= 1 and ef >= 1 and probes <= shape.shards and 0 <= recall <= 1
            file.require(valid, "a calibration record is out of range")
        self.attributes = None
        if file.has(0x105):
            self.attributes = Segment._make(file.array(0x105, SEGMENT, 1).tolist()[0])
            file.require(self.attributes.kind == Kind.ATTRIBUTES, "a segment is of the wrong kind")
        self.stopping_rules = _read_rules(file, 0x104) if file.has(0x104) else None
        self.sweep_rules = _read_rules(file, 0x107) if file.has(0x106) else []
        self.sweeps = _read_sweeps(file) if file.has(0x106) else []
