"""Recall against rows scanned, which is the fair measure when shards are uneven."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

# In mean shards.
SCANNED = (1, 2, 3)


def scanned_by_probes(sizes: np.ndarray, routes: np.ndarray) -> list[float]:
    """The rows that the mean query scans with each number of probes, in mean shards."""
    return list((sizes[routes].cumsum(axis=1).mean(axis=0) / sizes.mean()).tolist())


def recall_by_scanned(scanned: Sequence[float], recalls: Sequence[float]) -> list[float]:
    """Recall at each of SCANNED. Between two numbers of probes, some queries take each."""
    return list(np.interp(SCANNED, [0, *scanned], [0, *recalls]).tolist())
