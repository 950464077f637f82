"""The arithmetic and the timing of the paper's simulated cluster."""

from functools import partial
from types import SimpleNamespace

import numpy as np
from harness import rounds
from harness.paper_hosts import busiest_host


def test_spare_hosts_go_to_the_busiest_shards():
    work = np.array([12.0, 5.0, 1.0])
    assert [busiest_host(work, hosts) for hosts in (3, 4, 5, 6)] == [12, 6, 5, 4]


def test_a_busy_spell_decides_no_timing(monkeypatch):
    clock = SimpleNamespace(now=0, calls=0)

    def work(seconds):
        clock.now += seconds + (100 if clock.calls < rounds.ROUNDS else 0)
        clock.calls += 1

    monkeypatch.setattr(rounds, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    jobs = {"short": partial(work, 1), "long": partial(work, 2)}
    assert rounds.fastest_of_rounds(jobs) == {"short": 1, "long": 2}
