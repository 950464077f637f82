"""Reads figures at a target recall out of the timed settings."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .files import Record
from .worker import Mode


@dataclass(frozen=True)
class Figure:
    value: float
    disturbed: bool = False


def _log_misses(recall: float) -> float:
    return math.log(max(1 - recall, 1e-5))


def interpolate(points: list[Record], target: float, field: str) -> Figure | None:
    """A field at the target, with its logarithm taken as linear in log(1 - recall).

    Nothing is extrapolated: a cheapest setting that already passes the target counts as it is.
    """
    low, high = points[0], points[-1]
    if high["recall"] < target:
        return None
    value = high[field]
    if low["recall"] < target:
        start, end = _log_misses(low["recall"]), _log_misses(high["recall"])
        share = (_log_misses(target) - start) / (end - start)
        value = low[field] ** (1 - share) * high[field] ** share
    return Figure(value, low["disturbed"] or high["disturbed"])


def brackets(result: Record, family: str, mode: Mode) -> list[Record]:
    """What was timed in this mode on one set, over all of a library's configurations."""
    return [
        search
        for system in result.get("systems", {}).values()
        if system["family"] == family
        for search in system.get("searches", [])
        if Mode(search["k"], search["call"], search["threads"]) == mode
    ]


def at_recall(
    result: Record, family: str, mode: Mode, target: float, field: str = "qps"
) -> Figure | None:
    """A field of the library's fastest configuration; None if none reached the target."""
    reached = [
        (speed.value, bracket["points"])
        for bracket in brackets(result, family, mode)
        if bracket["target"] == target and (speed := interpolate(bracket["points"], target, "qps"))
    ]
    if not reached:
        return None
    return interpolate(max(reached, key=lambda pair: pair[0])[1], target, field)


def families(sets: Record) -> list[str]:
    systems = (system for result in sets.values() for system in result.get("systems", {}).values())
    return list(dict.fromkeys(system["family"] for system in systems))


def describe(mode: Mode) -> str:
    call = "batch" if mode.call == "batch" else "one query a call"
    return f"k = {mode.k}, {call}, {mode.threads} thread{'s' * (mode.threads > 1)}"
