"""USP: Fahim, Ali and Cheema, "Unsupervised Space Partitioning for Nearest Neighbor Search",
2022. With no partition to imitate, a network learns to keep neighbours together in even shards."""

from __future__ import annotations

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..files import Record
from .network import Model
from .training import BATCH, Progress, Task, Trainer, falling_rate

SETTINGS: list[Record] = [
    {"hidden": hidden, "loss": loss, "balance": balance}
    for hidden in ((128, 128), (256, 256))
    for loss, balance in (("votes", 7), ("cut", 1), ("cut", 0.3))
]
NEIGHBOURS = 10


def _votes(logits: Any) -> tuple[Any, Any]:
    """The authors' terms: cross-entropy with the neighbour's shard, and the confidence that each
    shard lacks in its fair share of the batch."""
    shards = logits.shape[1]
    own, neighbours = jnp.split(logits, 2)
    votes = jax.nn.one_hot(neighbours.argmax(axis=1), shards)
    parted = -(votes * jax.nn.log_softmax(own)).sum(axis=1).mean()
    return parted, 1 - jax.lax.top_k(jax.nn.softmax(own).T, BATCH // shards)[0].mean()


def _cut(logits: Any) -> tuple[Any, Any]:
    """As Gottesbüren and others describe them: the expected cut, and the squared shard sizes."""
    chances = jax.nn.softmax(logits)
    own, neighbours = jnp.split(chances, 2)
    parted = 1 - (own * neighbours).sum(axis=1).mean()
    return parted, logits.shape[1] * (chances.mean(axis=0) ** 2).sum()


def train(
    task: Task, progress: Progress, hidden: tuple[int, ...], loss: str, balance: float
) -> Model:
    terms = {"votes": _votes, "cut": _cut}[loss]

    def total(logits: Any, _: None) -> Any:
        parted, uneven = terms(logits)
        return parted + balance * uneven

    trainer = Trainer(task, hidden, total, regularised=True)
    for done in progress:
        # Both losses are means over a row's neighbours, so one drawn at random stands for all.
        rows, ranks = trainer.draw(), 1 + trainer.random.integers(NEIGHBOURS, size=BATCH)
        trainer.step(np.concatenate([rows, task.neighbours[rows, ranks]]), None, falling_rate(done))
    return Model(trainer.network())
