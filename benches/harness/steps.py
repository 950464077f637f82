"""Runs the chosen steps on one set."""

from __future__ import annotations

import time
from argparse import Namespace

from .build import build, cached_build
from .cpu import has_avx512
from .dataset import Dataset
from .extras import EXTRAS, STUDIES
from .files import BenchError, Record
from .search import ALL_MODES, QUICK_MODES, Entrant, time_searches
from .systems import PEERS, Nearcut, NearcutAvx2, System
from .truth import true_ids
from .tune import tune


def _compare(systems: list[System], options: Namespace, result: Record) -> None:
    """Build and tune each system, then time those that work. A failure is recorded, not fatal."""
    modes = QUICK_MODES if options.quick else ALL_MODES
    ks, suspend = sorted({mode.k for mode in modes}), not options.no_suspend
    records: Record = {}
    entrants = []
    for system in systems:
        record: Record = {"family": system.family, "is_graph": system.is_graph}
        records[system.name] = record
        try:
            if options.cached_peers and system.is_peer and not cached_build(system):
                record["note"] = "left out, as its index was not built yet"
                print(f"{system}: {record['note']}", flush=True)
                continue
            record["note"] = system.note()
            record["build"] = build(system, reuse=True, suspend=suspend)
            entrants.append(Entrant(system, tune(system, ks, suspend), record))
        except BenchError as error:
            record["error"] = str(error)
            print(f"{system}: failed: {error}", flush=True)
    if "search" in options.steps and entrants:
        print(f"{entrants[0].system.data.name}: timing searches", flush=True)
        time_searches(entrants, modes, options.seconds)
        result["searched"] = time.strftime("%Y-%m-%d %H:%M")
    result["systems"] = records


def run_steps(data: Dataset, options: Namespace, result: Record) -> None:
    """Add the measurements to `result`, the set's part of results.json."""
    true_ids(data)  # computed or refused before any long build
    suspend = not options.no_suspend
    ours: list[Nearcut] = []
    if not options.no_nearcut:
        ours.append(Nearcut(data, dict(options.option)))
        build(ours[0], options.reuse_nearcut, suspend)
        if has_avx512():
            ours.append(NearcutAvx2(ours[0]))
    if {"build", "search"} & set(options.steps):
        peers = [system for name in options.peers for system in PEERS[name].configurations(data)]
        _compare([*ours, *peers], options, result)
    errors = result.setdefault("errors", {})
    for name, extra in {**STUDIES, **EXTRAS}.items():
        if ours and name in options.steps:
            errors.pop(name, None)
            result.pop(name, None)
            try:
                result[name] = extra(ours[0], suspend)
            except BenchError as error:
                errors[name] = str(error)
                print(f"{data.name}, {name}: failed: {error}", flush=True)
