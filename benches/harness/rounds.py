"""Times many short jobs side by side."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from typing import TypeVar

Key = TypeVar("Key")

ROUNDS = 5


def fastest_of_rounds(jobs: Mapping[Key, Callable[[], object]]) -> dict[Key, float]:
    """The least seconds of each job. A round runs them all, so a busy spell costs each one turn."""
    fastest = dict.fromkeys(jobs, math.inf)
    for _ in range(ROUNDS):
        for key, job in jobs.items():
            start = time.perf_counter()
            job()
            fastest[key] = min(fastest[key], time.perf_counter() - start)
    return fastest
