"""Runs the chosen steps on one set."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Callable

from .beyond import beyond
from .build import build, build_in_turns
from .compare import Comparison
from .cpu import runs_our_avx512
from .dataset import Dataset
from .extras import EXTRAS, STUDIES
from .files import BenchError, Record
from .learned.study import learned
from .packages import Packages
from .systems import Nearcut, NearcutAvx2, NearcutBaseline
from .truth import true_ids


def build_peers(data: Dataset, options: Namespace) -> bool:
    """Fill the cache. Returns whether every peer worked."""
    true_ids(data)
    comparison = Comparison(data, options)
    comparison.enter_peers()
    return not comparison.errors()


def _build_ours(data: Dataset, options: Namespace, packages: Packages) -> list[Nearcut]:
    """The nearcut under test, then the baseline if there is one."""
    ours = [Nearcut(data, dict(options.option))]
    if packages.baseline:
        ours.append(NearcutBaseline(ours[0], packages.baseline))
    if packages.baseline and "search" in options.steps and not options.reuse_nearcut:
        build_in_turns(ours, not options.no_suspend)
    else:
        for system in ours:
            build(system, options.reuse_nearcut, not options.no_suspend)
    return ours


def _search(data: Dataset, ours: list[Nearcut], options: Namespace, result: Record) -> None:
    comparison = Comparison(data, options)
    comparison.enter([*ours, NearcutAvx2(ours[0])] if ours and runs_our_avx512() else ours)
    comparison.enter_peers()
    comparison.time()
    result.update(systems=comparison.records, searched=time.strftime("%Y-%m-%d %H:%M"))
    if errors := comparison.errors():
        raise BenchError("; ".join(errors))


def run_steps(
    data: Dataset, options: Namespace, packages: Packages, result: Record, save: Callable[[], None]
) -> None:
    """Add the measurements to `result`, the set's part of results.json, saving after each step."""
    errors, finished = result.setdefault("errors", {}), result.setdefault("finished", {})
    extras = {**STUDIES, **EXTRAS}
    # `beyond` leaves little of the index in the page cache, so it comes last.
    order = ["search"] if options.no_nearcut else ["search", *extras, "beyond"]
    steps = [step for step in order if step in options.steps]
    if options.resume:
        steps = [step for step in steps if finished.get(step) != packages.fingerprint]
    if not steps:
        return
    true_ids(data)  # computed or refused before any long build
    ours = [] if options.no_nearcut else _build_ours(data, options, packages)
    for step in steps:
        for record in (errors, finished, result):
            record.pop(step, None)
        try:
            if step == "search":
                _search(data, ours, options, result)
            elif step == "beyond":
                result[step] = beyond(ours, options.access, options.evict)
            elif step == "learned":
                result[step] = learned(ours[0], not options.no_suspend, options.training_seconds)
            else:
                result[step] = extras[step](ours[0], not options.no_suspend)
            finished[step] = packages.fingerprint
        except BenchError as error:
            errors[step] = str(error)
            print(f"{data.name}, {step}: failed: {error}", flush=True)
        save()
