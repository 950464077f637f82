"""The CPU: what it is, and how much of it other programs take from the one being timed."""

from __future__ import annotations

from pathlib import Path

import psutil

CORES = psutil.cpu_count() or 1


def cpu_field(name: str) -> str:
    """A line of /proc/cpuinfo, such as `model name` or `flags`; empty if there is none."""
    for line in Path("/proc/cpuinfo").read_text().splitlines():
        key, _, value = line.partition(":")
        if key.strip() == name:
            return value.strip()
    return ""


def has_avx512() -> bool:
    return "avx512f" in cpu_field("flags").split()


def runs_our_avx512() -> bool:
    """nearcut's AVX-512 kernels also need VNNI, which the first such CPUs lack."""
    return "avx512_vnni" in cpu_field("flags").split()


def busy_seconds() -> float:
    """CPU time that every program on the machine has used since boot."""
    times = psutil.cpu_times()
    return times.user + times.nice + times.system + times.irq + times.softirq


def contention(foreign_seconds: float, seconds: float, threads: int) -> float:
    """The foreign CPU time that does not fit on the cores which `threads` leave free."""
    return max(0.0, foreign_seconds - max(0, CORES - threads) * seconds)
