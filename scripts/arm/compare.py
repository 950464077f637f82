"""Runs the ARM program under qemu: beside the native one for recall, or to count instructions."""

from __future__ import annotations

import argparse
import json
import os
import random
import struct
import subprocess
import sys
import tempfile
from array import array
from dataclasses import dataclass, replace
from pathlib import Path

ROWS = 10_000
QUERIES = 500
K = 10
RECALL = 0.95
# Levels round floats differently, which may reorder near ties and nothing else.
SAME_INDEX_TOLERANCE = 0.002
# Two builds may differ in their links and calibration, and 500 queries are a sample.
TOLERANCE = 0.02
WITH_DOTPROD, WITHOUT_DOTPROD = "neoverse-n1", "cortex-a72"


@dataclass
class Program:
    name: str
    command: list[str]
    level: str = ""

    def run(self, *arguments: object) -> subprocess.CompletedProcess[str]:
        command = [*self.command, *map(str, arguments)]
        environment = {**os.environ, "NEARCUT_SIMD": self.level}
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{' '.join(command)} ended with {done.returncode}:\n{done.stderr}")
        return done


@dataclass
class Data:
    base: Path
    queries: Path
    metric: str


def emulated(program: Path, level: str, *options: str) -> Program:
    cpu = WITHOUT_DOTPROD if level == "neon" else WITH_DOTPROD
    return Program(f"arm {level}", ["qemu-aarch64", "-cpu", cpu, *options, str(program)], level)


def copy_rows(source: Path, rows: int, to: Path) -> Path:
    with source.open("rb") as file:
        held, dimensions = struct.unpack("<II", file.read(8))
        if held < rows:
            sys.exit(f"{source} has {held} rows, and {rows} are needed")
        to.write_bytes(struct.pack("<II", rows, dimensions) + file.read(4 * rows * dimensions))
    return to


def real(source: Path, folder: Path) -> Data:
    return Data(
        source / "base.fbin",
        copy_rows(source / "query.fbin", QUERIES, folder / "query.fbin"),
        (source / "metric").read_text().strip(),
    )


def synthetic(folder: Path) -> Data:
    """Clustered rows which, like embeddings, vary along fewer directions than their dimensions."""
    dimensions, directions = 100, 24
    gauss = random.Random(1).gauss
    topics = [[gauss(0, 1) for _ in range(directions)] for _ in range(50)]
    data = Data(folder / "base.fbin", folder / "query.fbin", "cosine")
    for path, rows in (data.base, ROWS), (data.queries, QUERIES):
        values = array("f")
        for row in range(rows):
            place = [gauss(centre, 1) for centre in topics[row % len(topics)]]
            values.extend(gauss(place[at % directions], 0.3) for at in range(dimensions))
        path.write_bytes(struct.pack("<II", rows, dimensions) + values.tobytes())
    return data


def build(program: Program, data: Data, index: Path) -> Path:
    program.run("build", data.base, "-o", index, "--metric", data.metric)
    program.run("verify", index)
    info = json.loads(program.run("info", index, "--json").stdout)
    if not info["code_bytes"]:
        sys.exit("the index has no codes, so the kernels that score them would not run")
    print(f"built by {program.name}: {info['codes']} codes, build {info['build_id']}", flush=True)
    return index


def search(program: Program, index: Path, data: Data, *options: object) -> list[set[int]]:
    lines = program.run("search", index, data.queries, "-k", K, "--json", *options).stdout
    return [set(json.loads(line)["ids"]) for line in lines.splitlines()]


def compare_recall(native: Program, arm: Path, data: Data, folder: Path) -> None:
    programs = [native, *(emulated(arm, level) for level in ("dotprod", "neon", "scalar"))]
    # An emulated build is slow.
    data = replace(data, base=copy_rows(data.base, ROWS, folder / "slice.fbin"))
    truth: list[set[int]] = []
    everywhere = []
    for builder in programs[:2]:
        index = build(builder, data, folder / builder.name)
        truth = truth or search(native, index, data, "--exact")
        recalls = []
        for program in programs:
            found = search(program, index, data, "--recall", RECALL)
            recalls.append(sum(len(a & b) for a, b in zip(found, truth)) / (K * QUERIES))
            print(f"  searched by {program.name:<12} recall {recalls[-1]:.4f}", flush=True)
        if max(recalls) - min(recalls) > SAME_INDEX_TOLERANCE:
            sys.exit("the recall of one index depends on who searches it")
        everywhere += recalls
    if max(everywhere) - min(everywhere) > TOLERANCE:
        sys.exit("the recall depends on who built the index")
    if min(everywhere) < RECALL - TOLERANCE:
        sys.exit(f"the recall falls short of the {RECALL} that was asked for")


def count_instructions(native: Program, arm: Path, plugin: Path, data: Data, folder: Path) -> None:
    """Takes the difference between a long and a short batch, which leaves out opening."""
    index = build(native, data, folder / "index")
    few = QUERIES // 5
    batches = data.queries, copy_rows(data.queries, few, folder / "few.fbin")
    options = ["-k", K, "--recall", RECALL, "--threads", 1, "-o", folder / "found.ivecs"]
    scalar = 0.0
    for level in "scalar", "neon", "dotprod":
        program = emulated(arm, level, "-plugin", str(plugin))
        runs = (program.run("search", index, queries, *options) for queries in batches)
        long, short = (int(run.stderr.rpartition("instructions ")[2]) for run in runs)
        each = (long - short) / (QUERIES - few)
        scalar = scalar or each
        print(f"  {level:<8} {each:>10,.0f} instructions a query, {each / scalar:.2f} of scalar")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arm", type=Path, required=True, help="the program, built for ARM")
    parser.add_argument("--native", required=True, help="the program, built for this machine")
    parser.add_argument("--data", type=Path, help="holds base.fbin, query.fbin and metric")
    steps = parser.add_subparsers(dest="step", required=True)
    steps.add_parser("recall")
    steps.add_parser("count").add_argument("plugin", type=Path, help="count.c, compiled")
    args = parser.parse_args()
    native = Program("native", [args.native])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data = real(args.data, folder) if args.data else synthetic(folder)
        if args.step == "recall":
            compare_recall(native, args.arm, data, folder)
        else:
            count_instructions(native, args.arm, args.plugin, data, folder)


if __name__ == "__main__":
    main()
