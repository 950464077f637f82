"""Neural LSH: Dong, Indyk, Razenshteyn and Wagner, "Learning Space Partitions for Nearest
Neighbor Search", 2020. A classifier learns a graph partition, and then places the rows itself."""

from __future__ import annotations

from typing import Any

import jax

from ..files import Record
from .network import Model
from .training import Progress, Task, Trainer, falling_rate

SETTINGS: list[Record] = [
    {"hidden": hidden, "neighbours": neighbours}
    for hidden in ((512, 512, 512), (256, 256))
    for neighbours in (5, 15, 50)
]


def _cross_entropy(logits: Any, shares: Any) -> Any:
    return -(shares * jax.nn.log_softmax(logits)).sum(axis=1).mean()


def train(task: Task, progress: Progress, hidden: tuple[int, ...], neighbours: int) -> Model:
    """A row's soft label is the share of its `neighbours` that each shard holds."""
    trainer = Trainer(task, hidden, _cross_entropy, regularised=True)
    for done in progress:
        rows = trainer.draw()
        shares = task.neighbours_by_shard(task.graph_homes, rows, neighbours) / neighbours
        trainer.step(rows, shares, falling_rate(done))
    return Model(trainer.network())
