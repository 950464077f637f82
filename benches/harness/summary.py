"""Reads figures at a target recall out of the timed settings."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .cells import Cell
from .files import Record


@dataclass(frozen=True)
class Figure:
    value: float
    disturbed: bool = False


def _log_misses(recall: float) -> float:
    return math.log(max(1 - recall, 1e-5))


def interpolate(points: list[Record], target: float, field: str) -> Figure:
    """A field at the target, with its logarithm taken as linear in log(1 - recall).

    Nothing is extrapolated: a cheapest setting that already passes the target counts as it is.
    """
    low, high = points[0], points[-1]
    value = high[field]
    if low["recall"] < target:
        start, end = _log_misses(low["recall"]), _log_misses(high["recall"])
        share = (_log_misses(target) - start) / (end - start)
        value = low[field] ** (1 - share) * high[field] ** share
    return Figure(value, any(point.get("disturbed") for point in points))


def searches(result: Record, family: str, cell: Cell) -> list[Record]:
    """What was timed in a cell of one set, over all of a library's configurations."""
    return [
        search | {"name": name}
        for name, system in result.get("systems", {}).items()
        if system["family"] == family
        for search in system.get("searches", [])
        if Cell(**search["cell"]) == cell
    ]


def fastest(timed: list[Record], cell: Cell) -> Record | None:
    def speed(search: Record) -> float:
        return interpolate(search["points"], cell.recall, "qps").value

    return max(timed, key=speed, default=None)


def at_recall(result: Record, family: str, cell: Cell, field: str = "qps") -> Figure | None:
    """A field of the library's fastest configuration; None if none reached the recall."""
    search = fastest(searches(result, family, cell), cell)
    return interpolate(search["points"], cell.recall, field) if search else None


def families(sets: Record) -> list[str]:
    systems = (system for result in sets.values() for system in result.get("systems", {}).values())
    return list(dict.fromkeys(system["family"] for system in systems))
