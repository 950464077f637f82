"""Links, checked against the manifest's counts of slots."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import require
from .manifest import Manifest
from .shape import NONE


def places(manifest: Manifest, links: NDArray[Any], what: str) -> NDArray[np.int64]:
    """Return where each link's slot is among the slots of all shards, laid end to end."""
    counts = np.array([shard.slots for shard in manifest.shards], np.int64)
    shards, slots = manifest.shape.split(links)
    require((shards < len(counts)).all(), f"{what}: a link names no shard")
    require((slots < counts[shards]).all(), f"{what}: a link names no slot")
    found: NDArray[np.int64] = (counts.cumsum() - counts)[shards] + slots
    return found


def without_padding(rows: NDArray[Any], what: str) -> NDArray[Any]:
    """Return the values of rows that are padded with none."""
    none = rows == NONE
    require((none[:, :-1] <= none[:, 1:]).all(), f"{what}: a link follows the padding")
    values: NDArray[Any] = rows[~none]
    return values
