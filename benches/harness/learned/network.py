"""A trained network, as a router. It runs in NumPy, whose calls cost far less than JAX's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..dataset import unit_rows

# A block's activations stay in the cache.
BLOCK = 256


@dataclass(frozen=True)
class Network:
    """The weights and bias of each layer, with a ReLU between layers."""

    layers: list[tuple[np.ndarray, np.ndarray]]
    metric: str

    def route(self, vectors: np.ndarray) -> np.ndarray:
        """All shards for each vector, the most likely first."""
        if len(vectors) > BLOCK:
            starts = range(0, len(vectors), BLOCK)
            return np.concatenate([self.route(vectors[at : at + BLOCK]) for at in starts])
        values = as_input(vectors, self.metric)
        for weights, bias in self.layers[:-1]:
            values = values @ weights
            values += bias
            np.maximum(values, 0, out=values)
        weights, bias = self.layers[-1]
        return (values @ weights + bias).argsort(axis=1)[:, ::-1]


def as_input(vectors: np.ndarray, metric: str) -> np.ndarray:
    vectors = np.asarray(vectors, np.float32)
    return unit_rows(vectors) if metric == "cosine" else vectors


@dataclass(frozen=True)
class Model:
    """A router and the partition that goes with it."""

    network: Network
    # Each row's shard, unless that is the network's first choice.
    homes: np.ndarray | None = None

    def homes_of(self, base: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        return self.network.route(base[rows])[:, 0] if self.homes is None else self.homes[rows]
