"""Makes a build on a busy machine take the time that it would take on an idle one.

The parent stops the building child while other programs use its cores and continues it once they
are quiet. Time spent stopped is not counted, and neither is the share of the cores that other
programs took before the parent noticed them.
"""

from __future__ import annotations

import signal
import subprocess
import time
from dataclasses import dataclass

import psutil

from .cpu import busy_seconds, contention
from .files import Record

TICK = 0.1
# The kernel counts CPU time in steps of 10 ms, so a tick alone can only show a large load.
# Pairs of (ticks looked back, foreign cores that count as busy).
BUSY = ((1, 0.6), (5, 0.3))
QUIET_CORES = 0.2
# If other programs took more of the cores than this, taking their share off is guesswork.
MOST_FOREIGN_SHARE = 0.15
STALLED_TICK = 2.0  # seconds; the whole run was stopped from outside


@dataclass(frozen=True)
class Tick:
    start: float
    end: float
    foreign_seconds: float
    suspended: bool


class IdleGuard:
    def __init__(self, threads: int, quiet_ticks: int, suspend: bool) -> None:
        self.threads = threads
        self.quiet_ticks = quiet_ticks
        self.suspend = suspend
        self.ticks: list[Tick] = []

    def watch(self, child: subprocess.Popen[bytes]) -> None:
        """Follow the child until it exits."""
        process = psutil.Process(child.pid)

        def sample() -> tuple[float, float]:
            return time.monotonic(), busy_seconds() - sum(process.cpu_times()[:4])

        suspended, since_switch = False, 0
        before = sample()
        while child.poll() is None:
            time.sleep(TICK)
            now = sample()  # an exited child stays readable until poll() reaps it
            self.ticks.append(Tick(before[0], now[0], now[1] - before[1], suspended))
            before = now
            since_switch += 1
            if suspended:
                switch = since_switch >= self.quiet_ticks and self._is_quiet()
            else:
                switch = self.suspend and self._is_busy(since_switch)
            if switch:
                suspended, since_switch = not suspended, 0
                child.send_signal(signal.SIGSTOP if suspended else signal.SIGCONT)

    def _foreign_cores(self, count: int) -> float:
        recent = self.ticks[-count:]
        seconds = recent[-1].end - recent[0].start
        foreign = sum(tick.foreign_seconds for tick in recent)
        return contention(foreign, seconds, self.threads) / seconds

    def _is_busy(self, running: int) -> bool:
        return any(count <= running and self._foreign_cores(count) > most for count, most in BUSY)

    def _is_quiet(self) -> bool:
        return self._foreign_cores(self.quiet_ticks) < QUIET_CORES

    def account(self, start: float, end: float) -> Record:
        """The idle-machine duration of a span of time.monotonic(), and what was taken off."""
        suspended = foreign = 0.0
        stalled = False
        for tick in self.ticks:
            overlap = max(0.0, min(end, tick.end) - max(start, tick.start))
            if tick.suspended:
                suspended += overlap
            else:
                foreign += tick.foreign_seconds * overlap / (tick.end - tick.start)
                stalled |= overlap > STALLED_TICK
        running = end - start - suspended
        lost = contention(foreign, running, self.threads) / self.threads
        return {
            "seconds": running - lost,
            "timed": not stalled and lost <= MOST_FOREIGN_SHARE * running,
            "wall_seconds": end - start,
            "suspended_seconds": suspended,
            "foreign_cpu_seconds": max(0.0, foreign),
        }
