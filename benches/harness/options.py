"""The command line."""

from __future__ import annotations

import argparse
import contextlib
import json
import math
import time
from pathlib import Path
from typing import Any

from .dataset import METRICS
from .extras import EXTRAS, STUDIES
from .files import ROOT
from .learned.study import TRAINING_SECONDS
from .sources import SETS
from .systems import PEERS

STEPS = {
    "data": "only make the data sets",
    "build": "only build the peers' indexes and find their search settings",
    "search": "throughput, latency, build cost, size and open time of every system",
    **{name: f"nearcut: {extra.__doc__}" for name, extra in EXTRAS.items()},
    **{name: f"only if named: {study.__doc__}" for name, study in STUDIES.items()},
    "beyond": "only if named: an index four times the memory that it may use",
    "report": "only rewrite the report in --out",
}
QUICK_SETS = ["minilm", "glove", "rag"]
DESCRIPTION = """\
Benchmark nearcut beside other vector indexes, on Linux.

Data, indexes and results live under $ANN_DATA (default ~/.cache/ann-data). The peers'
indexes are built once and cached; searches are timed afresh, with all of a set's
indexes in memory together. A build pauses while other programs use the CPU.
benches/README.md gives the method."""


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
        metavar="PEER",
        help=f"of {', '.join(PEERS)} (all, but usearch and faiss only on small sets); "
        "with no name, nearcut runs alone",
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
        help="three rounds, beside the best of the peers that are built; "
        f"default step: search; default sets: {', '.join(QUICK_SETS)}",
    )
    add("--seconds", type=float, default=0.06, help="length of one timing (%(default)s)")
    add("--rounds", type=int, help="timings of nearcut and of the peers near the lead (8)")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="for results.json, report.md and pictures (a new folder under $ANN_DATA/results); "
        "results already there stay unless measured again",
    )
    add("--resume", action="store_true", help="skip the steps in --out that this nearcut finished")
    add(
        "--time-builds",
        nargs="+",
        choices=PEERS,
        default=[],
        metavar="PEER",
        help="build these peers again where a busy machine left their builds untimed",
    )
    add("--cached-peers", action="store_true", help="leave out the peers that are not built yet")
    add("--no-nearcut", action="store_true", help="run the peers alone")
    add("--no-install", action="store_true", help="use the nearcut package already installed")
    add("--module", type=Path, metavar="FILE", help="use this native module, and compile nothing")
    add("--baseline", metavar="COMMIT", help="run this commit's nearcut too, in search and beyond")
    add("--baseline-module", type=Path, metavar="FILE", help="--module for the baseline")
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
    add(
        "--access",
        nargs="+",
        default=["warm", "cold"],
        metavar="MODE",
        help="the ways of opening that beyond tries (warm, cold)",
    )
    add("--evict", action="store_true", help="beyond evicts before each query, with no cgroup")
    add(
        "--training-seconds",
        type=float,
        default=TRAINING_SECONDS,
        metavar="SECONDS",
        help="CPU time that learned gives each method on each set (%(default)g)",
    )
    options = parser.parse_args()

    if unknown := [step for step in options.steps if step not in STEPS]:
        parser.error(f"no step named {unknown[0]}: choose from {', '.join(STEPS)}")
    if options.steps == ["report"] and not options.out:
        parser.error("report needs --out")
    if options.metric and not options.data:
        parser.error("--metric goes with --data")
    if options.resume and not options.out:
        parser.error("--resume needs --out")
    if options.baseline_module and not options.baseline:
        parser.error("--baseline-module goes with --baseline")
    for module in (options.module, options.baseline_module):
        if module and not module.is_file():
            parser.error(f"{module} is not a file")
    if options.rounds is None:
        options.rounds = 3 if options.quick else 8
    if not (0 < options.seconds < math.inf and options.rounds > 0):
        parser.error("--seconds and --rounds must be positive")
    if not 0 < options.training_seconds < math.inf:
        parser.error("--training-seconds must be positive")
    options.cached_peers |= options.quick and "build" not in options.steps
    options.steps = options.steps or (["search"] if options.quick else ["search", *EXTRAS])
    if not (options.sets or options.data):
        options.sets = QUICK_SETS if options.quick else list(SETS)
    options.sets = options.sets or []
    options.out = options.out or ROOT / "results" / time.strftime("%Y-%m-%d-%H%M%S")
    return options
