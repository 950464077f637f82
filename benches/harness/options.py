"""The command line."""

from __future__ import annotations

import argparse
import contextlib
import json
import time
from pathlib import Path
from typing import Any

from .dataset import METRICS
from .extras import EXTRAS, STUDIES
from .files import ROOT
from .sources import SETS
from .systems import PEERS

STEPS = {
    "data": "only make the data sets",
    "build": "only build the indexes and find their search settings",
    "search": "throughput, latency, build cost, size and open time of every system",
    **{name: f"nearcut: {extra.__doc__}" for name, extra in EXTRAS.items()},
    **{name: f"only if named: {study.__doc__}" for name, study in STUDIES.items()},
    "report": "only rewrite the report in --out",
}
DESCRIPTION = """\
Benchmark nearcut beside other vector indexes, on Linux.

Data, indexes and results live under $ANN_DATA (default ~/.cache/ann-data). The peers'
indexes are built once and cached; searches are timed afresh, with all of a set's
indexes in memory together. A build pauses while other programs use the CPU."""


def _build_option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError("expected NAME=VALUE")
    with contextlib.suppress(ValueError):
        return name, json.loads(value)
    return name, value


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="benches/run",
        usage="%(prog)s [STEP ...] [options]",
        description=DESCRIPTION,
        epilog="steps:\n" + "\n".join(f"  {name:9}{text}" for name, text in STEPS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("steps", nargs="*", metavar="STEP", help="see below; default: search and all nearcut steps")
    add("--sets", nargs="+", choices=SETS, metavar="SET", help=f"of {', '.join(SETS)} (all)")
    add(
        "--peers",
        nargs="*",
        choices=PEERS,
        default=list(PEERS),
        metavar="PEER",
        help=f"of {', '.join(PEERS)} (all); with no name, nearcut runs alone",
    )
    add(
        "--data",
        type=Path,
        metavar="DIR",
        help="your own set: base and query as .fbin or .npy; gt.bin is computed if absent",
    )
    add("--metric", choices=METRICS, help="of --data; default: what its file `metric` says")
    add(
        "--quick",
        action="store_true",
        help="search with k = 10 on one thread only; default steps: search, recall, memory",
    )
    add("--seconds", type=float, default=0.15, help="length of one timing (%(default)s)")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="for results.json, report.md and pictures (a new folder under $ANN_DATA/results); "
        "results already there stay unless measured again",
    )
    add("--cached-peers", action="store_true", help="leave out the peers that are not built yet")
    add("--no-nearcut", action="store_true", help="run the peers alone")
    add("--no-install", action="store_true", help="use the nearcut package already installed")
    add("--reuse-nearcut", action="store_true", help="keep nearcut's index from the last run")
    add(
        "--option",
        type=_build_option,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a build option for nearcut, such as shards=16; may be repeated",
    )
    add("--no-suspend", action="store_true", help="do not pause builds on a busy machine")
    options = parser.parse_args()

    if unknown := [step for step in options.steps if step not in STEPS]:
        parser.error(f"no step named {unknown[0]}: choose from {', '.join(STEPS)}")
    if options.steps == ["report"] and not options.out:
        parser.error("report needs --out")
    if options.metric and not options.data:
        parser.error("--metric goes with --data")
    if not options.seconds > 0:
        parser.error("--seconds must be positive")
    extras = ["recall", "memory"] if options.quick else list(EXTRAS)
    options.steps = options.steps or ["search", *extras]
    options.sets = options.sets or ([] if options.data else list(SETS))
    options.out = options.out or ROOT / "results" / time.strftime("%Y-%m-%d-%H%M%S")
    return options
