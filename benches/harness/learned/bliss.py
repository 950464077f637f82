"""BLISS: Gupta, Medini, Shrivastava and Smola, "BLISS: A Billion scale Index using Iterative
Re-partitioning", 2022. From a random partition, a network learns which shards hold a neighbour of
each row, the rows move to shards that it ranks highly, and so on in turns."""

from __future__ import annotations

from typing import Any

import jax
import numpy as np

from ..files import Record
from .network import Model
from .training import BATCH, Progress, Task, Trainer, falling_rate

# The first is the authors'. Among 16 shards, 100 neighbours leave few without one.
# With a single choice nothing balances the shards, and most of them empty.
SETTINGS: list[Record] = [
    {"neighbours": 100, "choices": 2, "epochs": 5},
    {"neighbours": 30, "choices": 2, "epochs": 1},
    {"neighbours": 10, "choices": 2, "epochs": 5},
    {"neighbours": 10, "choices": 2, "epochs": 1},
    {"neighbours": 10, "choices": 4, "epochs": 1},
    {"neighbours": 5, "choices": 2, "epochs": 1},
]
HIDDEN = (512,)
FEWEST_ROUNDS = 4


def _binary_cross_entropy(logits: Any, labels: Any) -> Any:
    return (jax.nn.softplus(logits) - labels * logits).mean()


def least_loaded(candidates: np.ndarray, shards: int, order: np.ndarray) -> np.ndarray:
    """Each row, in `order`, goes to the emptiest of its candidates; to the first in a tie."""
    loads, chosen = [0] * shards, []
    for choices in zip(*candidates[order].T.tolist()):
        shard = min(choices, key=loads.__getitem__)
        loads[shard] += 1
        chosen.append(shard)
    homes = np.empty(len(order), np.int64)
    homes[order] = chosen
    return homes


def train(task: Task, progress: Progress, neighbours: int, choices: int, epochs: int) -> Model:
    """The rows move after every so many `epochs`, or sooner if the run is too short for that."""
    trainer = Trainer(task, HIDDEN, _binary_cross_entropy, regularised=False)

    def reassign() -> np.ndarray:
        candidates = trainer.network().route(task.base)[:, :choices]
        return least_loaded(candidates, task.shards, trainer.random.permutation(len(task.base)))

    homes = trainer.random.integers(task.shards, size=len(task.base))
    round_start, rows_seen = 0.0, 0
    for done in progress:
        if rows_seen >= epochs * len(task.base) or done - round_start > 1 / FEWEST_ROUNDS:
            homes, round_start, rows_seen = reassign(), done, 0
        rows = trainer.draw()
        labels = np.minimum(task.neighbours_by_shard(homes, rows, neighbours), 1)
        trainer.step(rows, labels, falling_rate(done))
        rows_seen += BATCH
    return Model(trainer.network(), reassign())
