"""Builds an index in a guarded child process, and caches it with its build record."""

from __future__ import annotations

import fcntl
import shutil
import time
from collections.abc import Sequence

from .child import in_child
from .files import Record, proc_field, read_json, size_of, write_json
from .guard import IdleGuard
from .systems.base import BUILD_THREADS, System

ROUNDS = 3


def _identity(system: System) -> Record:
    return {
        "data": system.data.fingerprint,
        "version": system.version,
        "settings": system.settings(),
    }


def cached_build(system: System) -> Record | None:
    """The record of a whole index of this data, package version and settings, if there is one."""
    record = read_json(system.folder / "build.json")
    return record if _identity(system).items() <= record.items() else None


def guard_for(system: System, suspend: bool) -> IdleGuard:
    # When two guarded runs meet, both stop; the one with the shorter wait goes on.
    return IdleGuard(BUILD_THREADS, 5 if system.is_peer else 2, suspend)


def build(system: System, reuse: bool, suspend: bool) -> Record:
    system.folder.parent.mkdir(parents=True, exist_ok=True)
    with (system.folder.parent / f"{system.folder.name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # another run may be building this very index
        if reuse and (record := cached_build(system)):
            return record
        print(f"{system}: building", flush=True)
        shutil.rmtree(system.folder, ignore_errors=True)
        system.index_folder.mkdir(parents=True)
        guard = guard_for(system, suspend)
        threads = {f"{pool}_NUM_THREADS": str(BUILD_THREADS) for pool in ("OMP", "OPENBLAS")}
        if not suspend:  # threads that spin while they wait would crawl on a busy machine
            threads["OMP_WAIT_POLICY"] = "passive"
        start, end, usage = in_child(_build, system, env=threads, guard=guard)
        record = {
            **_identity(system),
            **guard.account(start, end),
            **usage,
            "threads": BUILD_THREADS,
            "index": system.folder.name,
            "bytes": size_of(system.index_folder),
        }
        write_json(system.folder / "build.json", record)
    took = f"in {record['seconds']:.1f} s" if record["timed"] else "on a busy machine, so untimed"
    print(f"{system}: built {took} ({record['cpu_seconds']:.1f} s of CPU)", flush=True)
    return record


def build_in_turns(systems: Sequence[System], suspend: bool) -> None:
    """Record each system's median build. The fastest would flatter it beside a peer's only one."""
    rounds = [[build(system, False, suspend) for system in systems] for _ in range(ROUNDS)]
    for system, records in zip(systems, zip(*rounds)):
        timed = [record for record in records if record["timed"]] or list(records)
        timed.sort(key=lambda record: record["seconds"])
        write_json(system.folder / "build.json", timed[len(timed) // 2])


def _build(system: System) -> tuple[float, float, Record]:
    """Time the build alone: not the import, the input's conversion, or a peer's saving."""
    system.library()
    base = system.prepare_base(system.read_base())
    input_bytes = base.nbytes
    with open("/proc/self/clear_refs", "w") as file:
        file.write("5")  # restarts the peak at the present size, forgetting the conversion
    start, cpu_start = time.monotonic(), time.process_time()
    system.build(base)
    end, cpu_end = time.monotonic(), time.process_time()
    peak = proc_field("status", "VmHWM")
    system.save()
    usage = {"cpu_seconds": cpu_end - cpu_start, "peak_bytes": peak, "input_bytes": input_bytes}
    return start, end, usage
