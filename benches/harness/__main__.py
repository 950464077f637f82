"""Installs nearcut, makes the data, runs the steps set by set, and writes the report."""

from __future__ import annotations

import os
import platform
import signal
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import psutil

from . import huge_pages
from .cpu import CORES, cpu_field, has_avx512
from .dataset import Dataset, user_set
from .files import BenchError, Record, read_json, write_json
from .options import parse
from .packages import provide
from .report import summary, write_report
from .sources import SETS, make
from .steps import build_peers, run_steps


def machine() -> Record:
    return {
        "cpu": cpu_field("model name") or platform.machine(),
        "cores": CORES,
        "avx512": has_avx512(),
        "memory_bytes": psutil.virtual_memory().total,
        "system": f"{platform.system()} {platform.release()}",
        "huge_pages": huge_pages.kernel_policy(),
    }


def datasets(options: Namespace) -> Iterator[Dataset]:
    """The user's own set is checked first, and each of the others made when its turn comes."""
    own = [user_set(options.data, options.metric)] if options.data else []
    yield from map(make, options.sets)
    yield from own


def measure(options: Namespace, scratch: Path) -> bool:
    """Write results.json after each step. Returns whether every system and step worked."""
    packages, path = provide(options, scratch), options.out / "results.json"
    sets = read_json(path).get("sets", {})

    def save() -> None:
        write_json(path, {"machine": machine(), "sets": sets})

    print(f"Results go to {options.out}", flush=True)
    for data in datasets(options):
        result = sets.setdefault(data.name, {})
        result.update(
            rows=data.rows,
            dimensions=data.dimensions,
            metric=data.metric,
            queries=len(data.queries),
            source=SETS[data.name].__doc__ if data.name in options.sets else "Given with --data.",
        )
        run_steps(data, options, packages, result, save)
    return not any(result["errors"] for result in sets.values())


def run(options: Namespace) -> bool:
    # For the children: NumPy's BLAS threads would spin on the cores that are being timed.
    os.environ.update(huge_pages.TUNABLE, OPENBLAS_NUM_THREADS="1")
    worked = True
    if "data" in options.steps:
        list(datasets(options))
    if "build" in options.steps:
        for data in datasets(options):
            worked &= build_peers(data, options)
    steps = set(options.steps) - {"data", "build"}
    if steps - {"report"}:
        with tempfile.TemporaryDirectory() as scratch:
            worked &= measure(options, Path(scratch))
    if steps:
        report = write_report(options.out)
        tables = summary(read_json(options.out / "results.json")["sets"])
        print("", *tables, f"Report: {report}", sep="\n\n")
    return worked


def main() -> int:
    options = parse()
    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) == signal.SIG_DFL:  # unwind, so that children are ended too
            signal.signal(ending, lambda number, _: sys.exit(128 + number))
    try:
        worked = run(options)
    except (BenchError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0 if worked else 1


if __name__ == "__main__":
    sys.exit(main())
