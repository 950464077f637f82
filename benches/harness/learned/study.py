"""The comparison on one set. Each part is kept in the set's cache until its inputs change."""

from __future__ import annotations

import importlib.util
import multiprocessing
import os
import pickle
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from ..child import ChildError, in_child
from ..dataset import Dataset
from ..files import BenchError, Record
from ..systems import Nearcut
from . import indexes
from .kept import checksum, kept
from .network import Model, Network

BASELINES = ("GP", "KM", "BKM")
METHODS = ("Neural LSH", "BLISS", "USP")
# CPU seconds for each method on each set: ten minutes a set on two cores.
TRAINING_SECONDS = 400.0


def _tune_alone(*arguments: Any) -> tuple[Model, Record]:
    # Batches are too small to share between threads, so the methods run side by side instead.
    os.environ.update(JAX_PLATFORMS="cpu", PJRT_NPROC="1")
    from .tuning import tune

    return tune(*arguments)


def _tune_all(data: Dataset, folder: Path, seconds: float) -> dict[str, tuple[Model, Record]]:
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(len(METHODS), multiprocessing.get_context("spawn")) as pool:
        try:
            jobs = {name: pool.submit(_tune_alone, name, data, folder, seconds) for name in METHODS}
            return {name: job.result() for name, job in jobs.items()}
        except BaseException as error:
            for child in set(multiprocessing.active_children()) - others:
                child.kill()  # the pool would wait for minutes
            if isinstance(error, Exception):
                raise ChildError(f"{type(error).__name__}: {error}") from error
            raise


def _library_checksum() -> int:
    spec = importlib.util.find_spec("nearcut")
    if not (spec and spec.origin):
        raise BenchError("nearcut is not installed")
    return checksum(path.read_bytes() for path in sorted(Path(spec.origin).parent.glob("_native*")))


def learned(system: Nearcut, suspend: bool, seconds: float = TRAINING_SECONDS) -> Record:
    """Neural LSH, BLISS and USP beside the graph partition; resumes if interrupted"""
    data, folder = system.data, system.data.cache / "learned"
    folder.mkdir(parents=True, exist_ok=True)
    code = (_library_checksum(), checksum([Path(indexes.__file__).read_bytes()]))

    def resume(name: str, inputs: object, work: Callable[..., Any], *arguments: Any) -> Any:
        def compute() -> Any:
            print(f"{data.name}, learned: {name}", flush=True)
            return in_child(work, system, folder, *arguments)

        return kept(folder / f"{name}.pickle", inputs, compute)

    def measure(name: str, work: Callable[..., Record], subject: str | Model) -> Record:
        inputs = (data.query_fingerprint, code, checksum([pickle.dumps(subject)]))
        return resume(name, inputs, work, subject)

    entrants = {f"{name}, kRt": measure(name, indexes.baseline, name) for name in BASELINES}
    routers: dict[str, Path | Network] = {f"{name}, kRt": folder / name for name in BASELINES}
    neighbours_seconds = resume("neighbours", data.fingerprint, indexes.write_neighbours)

    tuned = _tune_all(data, folder, seconds)
    for name, (model, search) in tuned.items():
        entrants[name] = {**measure(name, indexes.own_shards, model), **search}
        routers[name] = model.network
    entrants["Neural LSH"]["seconds"] += entrants["GP, kRt"]["partition_seconds"]
    mixed, model = "GP, Neural LSH's network", tuned["Neural LSH"][0]
    entrants[mixed] = measure("GP by network", indexes.graph_shards, model)
    entrants[mixed]["seconds"], routers[mixed] = entrants["Neural LSH"]["seconds"], model.network

    for name, microseconds in in_child(indexes.time_routers, system, routers).items():
        entrants[name]["microseconds"] = microseconds
    return {"entrants": entrants, "budget": seconds, "neighbours_seconds": neighbours_seconds}
