"""The conditions under which searches are compared."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Cell:
    k: int
    recall: float
    call: str = "batch"  # or "single", for one query a call
    threads: int = 1

    @property
    def goal(self) -> str:
        return f"k = {self.k} at {self.recall}"

    def __str__(self) -> str:
        return f"{self.goal}, {CALLS[self.call]}" + f", {self.threads} threads" * (self.threads > 1)


CALLS = {"batch": "in a batch", "single": "one query a call"}
GOALS = ((10, 0.95), (10, 0.99), (100, 0.95))

# The means and the least ratio are taken over these.
SCORED = [Cell(k, recall, call) for call in CALLS for k, recall in GOALS]
HEADLINE = SCORED[0]
# One query a call is timed on one thread only: more would measure Python's interpreter lock.
TWO_THREADS = Cell(10, 0.95, threads=2)
CURVE = [Cell(10, recall) for recall in (0.9, 0.95, 0.99)]
ALL_CELLS = list(dict.fromkeys([*SCORED, TWO_THREADS, *CURVE]))
