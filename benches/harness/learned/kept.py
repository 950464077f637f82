"""Results that outlive a run, so that an interrupted one goes on where it stopped."""

from __future__ import annotations

import pickle
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def checksum(parts: Iterable[bytes]) -> int:
    total = 0
    for part in parts:
        total = zlib.crc32(part, total)
    return total


def kept(path: Path, inputs: object, compute: Callable[[], T]) -> T:
    """What `compute` gave for equal `inputs` before, or else what it gives now."""
    if path.exists():
        earlier_inputs, result = pickle.loads(path.read_bytes())
        if earlier_inputs == inputs:
            return result
        # `compute` may replace files that the old result describes, and then be interrupted.
        path.unlink()
    result = compute()
    partial = path.with_suffix(".partial")
    partial.write_bytes(pickle.dumps((inputs, result)))
    partial.replace(path)
    return result
