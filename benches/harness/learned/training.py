"""What the methods share: a perceptron, Adam, and batches of rows."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .network import Network, as_input

# Training takes a step for each of these: the share of the run that is done.
Progress = Iterable[float]
# From a batch's logits and its targets.
Loss = Callable[[Any, Any], Any]
Layers = list[dict[str, Any]]

BATCH = 512
PEAK_RATE = 3e-3
WARM_UP = 0.02
# A byte below this drops a unit, about one in ten.
DROP_BELOW = 26
# Rows that give the means and variances of the input and of each layer.
STATISTICS_SAMPLE = 8192
VARIANCE_FLOOR = 1e-5


@dataclass(frozen=True)
class Task:
    base: np.ndarray
    metric: str
    shards: int
    # Each row's nearest rows, closest first, beginning with itself.
    neighbours: np.ndarray
    graph_homes: np.ndarray
    # The rows that batches are drawn from. The others judge the settings.
    training_rows: np.ndarray

    def neighbours_by_shard(self, homes: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
        """How many of the `count` rows nearest to each of `rows` are in each shard."""
        cells = homes[self.neighbours[rows, :count]] + self.shards * np.arange(len(rows))[:, None]
        counts = np.bincount(cells.ravel(), minlength=len(rows) * self.shards)
        return counts.reshape(len(rows), self.shards).astype(np.float32)


def for_cpu_seconds(seconds: float) -> Iterator[float]:
    """CPU time, so that a busy machine takes no training away."""
    yield 0.0  # the first step compiles, which is not counted
    start = time.process_time()
    while (done := (time.process_time() - start) / seconds) < 1:
        yield done


def falling_rate(done: float) -> float:
    return PEAK_RATE * min(done / WARM_UP, 1 - done)


def _logits(layers: Layers, values: Any, kept: Any) -> Any:
    for layer in layers[:-1]:
        values = values @ layer["weights"]
        if "gain" in layer:
            values -= values.mean(axis=0)
            values *= layer["gain"] * jax.lax.rsqrt((values**2).mean(axis=0) + VARIANCE_FLOOR)
        values = jax.nn.relu(values + layer["bias"])
    if kept is not None:
        values = jnp.where(kept, values / (1 - DROP_BELOW / 256), 0)
    return values @ layers[-1]["weights"] + layers[-1]["bias"]


def _adam(layers: Layers, moments: Any, gradient: Layers, rate: Any, steps: Any) -> tuple[Any, Any]:
    """Kingma and Ba's update, with their constants."""
    means = jax.tree.map(lambda old, new: 0.9 * old + 0.1 * new, moments[0], gradient)
    squares = jax.tree.map(lambda old, new: 0.999 * old + 0.001 * new**2, moments[1], gradient)
    rate *= jnp.sqrt(1 - 0.999**steps) / (1 - 0.9**steps)

    def moved(value: Any, mean: Any, square: Any) -> Any:
        return value - rate * mean / (jnp.sqrt(square) + 1e-8)

    return jax.tree.map(moved, layers, means, squares), (means, squares)


class Trainer:
    """A network in training.

    A `regularised` one normalises each hidden layer over the batch, and has dropout after the last.
    """

    def __init__(self, task: Task, hidden: tuple[int, ...], loss: Loss, regularised: bool) -> None:
        self.task, self.regularised = task, regularised
        self.random = np.random.default_rng(1)
        self.sample = as_input(task.base[self.draw(STATISTICS_SAMPLE)], task.metric)
        self.centre = self.sample.mean(axis=0)
        self.spread = float((self.sample - self.centre).std()) or 1.0
        widths = (task.base.shape[1], *hidden, task.shards)
        self.layers = [self._new_layer(*shape) for shape in zip(widths, widths[1:])]
        for layer in self.layers[:-1] if regularised else []:
            layer["gain"] = np.ones_like(layer["bias"])
        self.moments = (jax.tree.map(np.zeros_like, self.layers),) * 2
        self.steps = 0

        def update(layers: Layers, moments: Any, batch: Any, rate: Any, steps: Any) -> Any:
            inputs, kept, targets = batch
            gradient = jax.grad(lambda at: loss(_logits(at, inputs, kept), targets))(layers)
            return _adam(layers, moments, gradient, rate, steps)

        self._update = jax.jit(update, donate_argnums=(0, 1))
        self.layers, self.moments = jax.tree.map(jnp.array, (self.layers, self.moments))

    def _new_layer(self, inputs: int, outputs: int) -> dict[str, Any]:
        """Glorot and Bengio's initial weights."""
        weights = self.random.normal(0, (2 / (inputs + outputs)) ** 0.5, (inputs, outputs))
        return {"weights": weights.astype(np.float32), "bias": np.zeros(outputs, np.float32)}

    def draw(self, count: int = BATCH) -> np.ndarray:
        return self.random.choice(self.task.training_rows, count)

    def step(self, rows: np.ndarray, targets: np.ndarray | None, rate: float) -> None:
        inputs = (as_input(self.task.base[rows], self.task.metric) - self.centre) / self.spread
        kept = None
        if self.regularised:  # JAX's own random numbers are slow on a CPU
            shape = (len(rows), len(self.layers[-1]["weights"]))
            kept = self.random.integers(256, size=shape, dtype=np.uint8) >= DROP_BELOW
        self.steps += 1
        batch = (inputs, kept, targets)
        update = self._update(self.layers, self.moments, batch, rate, float(self.steps))
        # Steps must not queue up behind the clock.
        self.layers, self.moments = jax.block_until_ready(update)

    def network(self) -> Network:
        """The network as it is now, with every normalisation folded into the weights."""
        folded: list[tuple[np.ndarray, np.ndarray]] = []
        values = self.sample
        for layer in jax.tree.map(np.array, self.layers):
            weights, bias = layer["weights"], layer["bias"]
            if not folded:
                weights /= self.spread
            if "gain" in layer:
                sums = values @ weights
                scale = layer["gain"] / np.sqrt(sums.var(axis=0) + VARIANCE_FLOOR)
                weights, bias = weights * scale, bias - sums.mean(axis=0) * scale
                values = np.maximum(sums * scale + bias, 0)
            elif not folded:
                bias -= self.centre @ weights
            folded.append((weights, bias))
        return Network(folded, self.task.metric)
