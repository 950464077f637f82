"""The search over a method's settings. It never sees the set's queries."""

from __future__ import annotations

import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np

from ..dataset import Dataset
from ..files import Record
from ..paper import SHARDS, K
from . import bliss, neural_lsh, usp
from .curves import recall_by_scanned, scanned_by_probes
from .kept import checksum, kept
from .network import Model
from .training import Task, for_cpu_seconds

MODULES = {"Neural LSH": neural_lsh, "BLISS": bliss, "USP": usp}
# Of the time, split evenly between the settings. The best is trained afresh for the rest.
TRIALS_SHARE = 0.4
HELD_OUT = 4000
SIZES_SAMPLE = 20_000


@dataclass(frozen=True)
class Run:
    model: Model
    setting: Record
    score: float
    seconds: float


def score(task: Task, model: Model, held_out: np.ndarray) -> float:
    """The mean recall at equal numbers of rows scanned, with the held-out rows as queries."""
    sample = np.random.default_rng(2).permutation(len(task.base))[:SIZES_SAMPLE]
    sizes = np.bincount(model.homes_of(task.base, sample), minlength=task.shards)
    routes = model.network.route(task.base[held_out])
    wanted = task.neighbours[held_out, 1 : K + 1]
    homes = model.homes_of(task.base, wanted.ravel()).reshape(wanted.shape)
    recalls = (routes[:, :, None] == homes[:, None, :]).mean(axis=(0, 2)).cumsum()
    return mean(recall_by_scanned(scanned_by_probes(sizes, routes), recalls.tolist()))


def read_task(data: Dataset, folder: Path) -> tuple[Task, np.ndarray]:
    """What the methods learn from, and the rows that are held out."""
    order = np.random.default_rng(3).permutation(data.rows)
    held_out, training_rows = np.split(order, [min(HELD_OUT, data.rows // 10)])
    # Plain views, since indexing a memmap is slow.
    base, neighbours = map(np.asarray, (data.base, np.load(folder / "neighbours.npy", "r")))
    homes = np.load(folder / "homes.npy")
    return Task(base, data.metric, SHARDS, neighbours, homes, training_rows), held_out


def tune(method: str, data: Dataset, folder: Path, seconds: float) -> tuple[Model, Record]:
    """The best model, with every row placed, and an account of the search."""
    module, (task, held_out) = MODULES[method], read_task(data, folder)
    own = Path(__file__)
    sources = [own, own.with_name("training.py"), own.with_name("network.py"), module.__file__]
    inputs = [data.fingerprint, checksum(Path(str(path)).read_bytes() for path in sources)]
    if module is neural_lsh:
        inputs.append(checksum([task.graph_homes.tobytes()]))

    def train(setting: Record, length: float) -> Run:
        start = time.process_time()
        model = module.train(task, for_cpu_seconds(length), **setting)
        spent = time.process_time() - start
        run = Run(model, setting, score(task, model, held_out), spent)
        print(f"{data.name}, {method}: {setting}, {spent:.0f} s: {run.score:.4f}", flush=True)
        return run

    def resume(name: object, setting: Record, length: float) -> Run:
        path = folder / f"{method}-{name}.pickle"
        return kept(path, (inputs, setting, length), partial(train, setting, length))

    trial_seconds = TRIALS_SHARE * seconds / len(module.SETTINGS)
    runs = [resume(*numbered, trial_seconds) for numbered in enumerate(module.SETTINGS)]
    setting = max(runs, key=lambda run: run.score).setting
    runs.append(resume("final", setting, (1 - TRIALS_SHARE) * seconds))
    best = max(runs, key=lambda run: run.score)

    start = time.process_time()
    homes = best.model.homes_of(task.base, slice(None)).astype(np.uint8)
    return Model(best.model.network, homes), {
        "runs": [{"setting": r.setting, "score": r.score, "seconds": r.seconds} for r in runs],
        "seconds": best.seconds + time.process_time() - start,
    }
