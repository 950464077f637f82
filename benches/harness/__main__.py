"""Installs nearcut, makes the data, runs the steps set by set, and writes the report."""

from __future__ import annotations

import os
import platform
import signal
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

import psutil

from .cpu import CORES, cpu_field, has_avx512
from .dataset import user_set
from .files import BenchError, Record, read_json, write_json
from .options import parse
from .report import write_report
from .sources import SETS, make
from .steps import run_steps

REPOSITORY = Path(__file__).resolve().parents[2]


def install_nearcut() -> None:
    print("Installing nearcut", flush=True)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--disable-pip-version-check"]
    if subprocess.run([*pip, "--force-reinstall", "--no-deps", str(REPOSITORY)]).returncode:
        raise BenchError("pip could not install nearcut; --no-nearcut runs the peers alone")


def machine() -> Record:
    return {
        "cpu": cpu_field("model name") or platform.machine(),
        "cores": CORES,
        "avx512": has_avx512(),
        "memory_bytes": psutil.virtual_memory().total,
        "system": f"{platform.system()} {platform.release()}",
    }


def measure(options: Namespace) -> bool:
    """Write results.json after each set. Returns whether every system and step worked."""
    own = [user_set(options.data, options.metric)] if options.data else []
    datasets = [make(name) for name in options.sets] + own
    if options.steps == ["data"]:
        return True
    if not (options.no_nearcut or options.no_install):
        install_nearcut()
    # For the children: NumPy's BLAS threads would spin on the cores that are being timed.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    path = options.out / "results.json"
    sets = read_json(path).get("sets", {})
    worked = True
    for data in datasets:
        result = sets.setdefault(data.name, {})
        result.update(
            rows=data.rows,
            dimensions=data.dimensions,
            metric=data.metric,
            queries=len(data.queries),
            source="Given with --data." if data in own else SETS[data.name].__doc__,
        )
        run_steps(data, options, result)
        write_json(path, {"machine": machine(), "sets": sets})
        systems = result.get("systems", {}).values()
        worked &= not result["errors"] and not any("error" in system for system in systems)
    return worked


def main() -> int:
    options = parse()
    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) == signal.SIG_DFL:  # unwind, so that children are ended too
            signal.signal(ending, lambda number, _: sys.exit(128 + number))
    try:
        worked = options.steps == ["report"] or measure(options)
        if options.steps != ["data"]:
            print(f"Report: {write_report(options.out)}")
    except (BenchError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0 if worked else 1


if __name__ == "__main__":
    sys.exit(main())
