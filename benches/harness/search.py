"""Times the searches of all systems on one set.

Every index stays open in its own process and the systems take turns, round after round, so that
a slow spell of the machine falls on all of them alike. The field narrows as the rounds go on.
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import asdict

from .cells import ALL_CELLS, HEADLINE
from .child import ChildError
from .files import Record
from .systems import System
from .systems.base import BUILD_THREADS
from .trials import Trial, best_of_each, near_the_lead
from .worker import Worker

# On a shared host, three rounds often leave a system without one turn at full speed. That is too
# rough for the figures that make the ratios, and good enough for the rest.
OPEN_ROUNDS = 3
RETRY_ROUNDS = 2
ESTIMATE_ERROR = 2.0  # the factor by which a cost from tuning, or one timing, may mislead
TIMING_ERROR = 1.4  # and the best of a few timings
FEWEST_QUERIES = 50


def _field(trials: list[Trial], turn: int) -> list[Trial]:
    """The trials that take part in a round."""
    if turn < OPEN_ROUNDS:
        most, factor = (2, TIMING_ERROR) if turn > 1 else (3, ESTIMATE_ERROR)
        chosen = best_of_each(trials, most, factor)
    else:
        best = best_of_each(trials, 1)
        chosen = near_the_lead(best, TIMING_ERROR)
        chosen += [t for t in best if t.cell == HEADLINE and t.system.family == "hnswlib"]
    asked = (t for t in trials if t.is_as_asked and t.system.family == "nearcut")
    chosen += [trial for trial in asked if trial.cell == HEADLINE or turn < OPEN_ROUNDS]
    return [trial for trial in trials if trial in chosen]


def _query_counts(trials: list[Trial], seconds: float) -> dict[Trial, int]:
    near = near_the_lead(trials, 1.5 * ESTIMATE_ERROR)
    return {
        trial: max(
            round(seconds * trial.speed),
            trial.system.fewest_queries(trial.cell.call) if trial in near else FEWEST_QUERIES,
        )
        for trial in trials
    }


def time_searches(trials: list[Trial], records: Record, rounds: int, seconds: float) -> list[Trial]:
    """Add the figures, or else `error`, to each system's record. Returns the trials timed."""
    trials = sorted(_field(trials, 0), key=lambda trial: ALL_CELLS.index(trial.cell))
    counts = _query_counts(trials, seconds)

    @contextmanager
    def attempt(system: System) -> Iterator[None]:
        try:
            yield
        except ChildError as error:
            if "error" not in records[system.name]:
                records[system.name]["error"] = str(error)
                print(f"{system}: failed: {error}", flush=True)

    def working() -> list[Trial]:
        return [trial for trial in trials if "error" not in records[trial.system.name]]

    def prepare(worker: Worker) -> None:
        with attempt(worker.system):
            worker.prepare()

    with ExitStack() as stack:
        workers = {system: Worker(system) for system in dict.fromkeys(t.system for t in trials)}
        for system, worker in workers.items():
            stack.callback(worker.close)
            with attempt(system):
                records[system.name]["open_seconds"] = worker.open()
        with ThreadPoolExecutor(BUILD_THREADS) as pool:  # each optimiser takes one core
            slowest_first = sorted(workers.values(), key=lambda w: not w.system.optimizes_slowly)
            list(pool.map(prepare, slowest_first))
        for turn in range(rounds + RETRY_ROUNDS):
            field = _field(working(), min(turn, rounds - 1))
            if turn >= rounds:
                field = [trial for trial in field if trial.is_disturbed]
            for trial in field:
                worker = workers[trial.system]
                with attempt(trial.system):
                    trial.add([worker.sample(trial.cell, p, counts[trial]) for p in trial.points])
        for system in dict.fromkeys(trial.system for trial in working()):
            with attempt(system):
                records[system.name]["memory"] = workers[system].memory()
            records[system.name]["searches"] = [
                {"cell": asdict(trial.cell), "turns": trial.turns, "points": trial.points}
                for trial in trials
                if trial.system is system and trial.turns
            ]
    return working()
