"""A system's settings for one cell, and which of them deserve time."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from .cells import SCORED, Cell
from .files import Record
from .summary import interpolate
from .systems import System


@dataclass(eq=False)
class Trial:
    """Until it has had a turn, its speed is the estimate from tuning."""

    system: System
    cell: Cell
    points: list[Record]
    turns: int = 0

    @property
    def speed(self) -> float:
        return interpolate(self.points, self.cell.recall, "qps").value

    @property
    def is_disturbed(self) -> bool:
        return any(point.get("disturbed") for point in self.points)

    @property
    def is_as_asked(self) -> bool:
        """Whether this is nearcut, asked for just the cell's recall."""
        return not self.system.is_peer and self.points[0]["effort"] == self.cell.recall

    def add(self, timings: list[Record]) -> None:
        """Interference only slows a search, so the fastest timing is the most trustworthy."""
        for point, timing in zip(self.points, timings):
            disturbed = timing["disturbed"] and point.get("disturbed", True)
            if not self.turns or timing["qps"] > point["qps"]:
                point.update(timing)
            point["disturbed"] = disturbed
        self.turns += 1


def trials_of(system: System, brackets: list[Record], cells: list[Cell]) -> list[Trial]:
    return [
        Trial(
            system,
            cell,
            [p | {"qps": cell.threads / p["cpu_seconds"][cell.call]} for p in bracket["points"]],
        )
        for cell in cells
        for bracket in brackets
        if (bracket["k"], bracket["recall"]) == (cell.k, cell.recall)
        and cell.threads <= system.most_threads
    ]


def best_of_each(trials: list[Trial], most: int, factor: float = 1.0) -> list[Trial]:
    """For each library and cell, its `most` fastest trials, if within `factor` of the fastest."""
    groups = defaultdict(list)
    for trial in sorted(trials, key=lambda trial: -trial.speed):
        groups[trial.system.family, trial.cell].append(trial)
    return [t for g in groups.values() for t in g[:most] if t.speed * factor >= g[0].speed]


def near_the_lead(trials: list[Trial], factor: float) -> list[Trial]:
    """nearcut's trials, and the peers' that are within `factor` of the best peer in their cell."""
    lead: dict[Cell, float] = defaultdict(float)
    for trial in trials:
        if trial.system.is_peer:
            lead[trial.cell] = max(lead[trial.cell], trial.speed)
    return [t for t in trials if not t.system.is_peer or t.speed * factor >= lead[t.cell]]


def close_peers(trials: list[Trial], factor: float) -> set[str]:
    """The peers that are within `factor` of the best one in any scored cell."""
    near = near_the_lead(trials, factor)
    return {trial.system.family for trial in near if trial.system.is_peer and trial.cell in SCORED}
