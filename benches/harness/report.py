"""Turns results.json into report.md and the pictures."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import application, changes, delivery, filling, paper_report, scale, where
from .files import BenchError, Record, read_json
from .plot import draw
from .search import ALL_MODES
from .summary import at_recall, brackets, describe, families
from .systems import PEERS
from .table import Row, Table, best
from .worker import Mode

METHOD = """\
Recall is recomputed here: a distinct returned id is a hit when it is no farther than the true k-th
neighbour. A figure at a recall is interpolated between the two neighbouring settings around it,
each the best of several timings, and comes from the library's fastest configuration. Slow settings
are timed on the first queries of the batch. Build times leave out the time that other programs
took; nearcut's include writing the index, and the peers' do not. Peak memory includes the input.

A dash: not measured, or the recall was not reached. †: other programs disturbed every timing."""


def _raw_bytes(result: Record) -> int:
    return 4 * result["rows"] * result["dimensions"]


def _row(sets: Record, family: str, mode: Mode, target: float, field: str = "qps") -> Row:
    return [at_recall(result, family, mode, target, field) for result in sets.values()]


def throughput(sets: Record, mode: Mode, target: float) -> Table:
    table = Table(f"Queries a second at recall {target}: {describe(mode)}", sets)
    rows = {f: table.add(f, _row(sets, f, mode, target), "{:,.0f}") for f in families(sets)}
    fastest = best([row for family, row in rows.items() if family in PEERS], max)
    table.add_ratio("nearcut / best peer", rows.get("nearcut", []), fastest)
    for ours in ("nearcut", "nearcut-avx2"):
        table.add_ratio(f"{ours} / hnswlib", rows.get(ours, []), rows.get("hnswlib", []))
    return table


def thread_scaling(sets: Record) -> Table:
    table = Table("Two threads / one thread at recall 0.95: k = 10, batch", sets)
    for family in families(sets):
        one, two = (_row(sets, family, Mode(10, "batch", threads), 0.95) for threads in (1, 2))
        table.add_ratio(family, two, one)
    return table


def latency(sets: Record, k: int) -> Table:
    table = Table(f"Latency in microseconds at recall 0.95: k = {k}", sets)
    for family in families(sets):
        for rank in ("p50", "p99"):
            row = _row(sets, family, Mode(k, "single", 1), 0.95, f"{rank}_microseconds")
            table.add(f"{family} {rank}", row, "{:,.0f}")
    return table


def _systems(sets: Record) -> dict[str, Record]:
    """Each index that was built, by name."""
    return {
        name: system
        for result in sets.values()
        for name, system in result.get("systems", {}).items()
        if name != "nearcut-avx2"
    }


def _per_index(
    title: str, sets: Record, read: Callable[[Record, Record], float], style: str
) -> tuple[Table, dict[str, Row]]:
    def value(name: str, result: Record) -> float:
        return read(result["systems"][name], result)

    table = Table(title, sets)
    return table, {n: table.add_values(n, partial(value, n), style) for n in _systems(sets)}


def costs(sets: Record) -> list[Table]:
    systems = _systems(sets)
    build, rows = _per_index(
        "Seconds to build on two threads", sets, lambda s, _: s["build"]["seconds"], "{:,.1f}"
    )
    graphs = [rows[name] for name, s in systems.items() if s["family"] in PEERS and s["is_graph"]]
    build.add_ratio("fastest graph peer / nearcut", best(graphs, min), rows.get("nearcut", []))
    build.add_ratio("hnswlib / nearcut", rows.get("hnswlib", []), rows.get("nearcut", []))
    peak, _ = _per_index(
        "Peak MB while building", sets, lambda s, _: s["build"]["peak_bytes"] / 1e6, "{:,.0f}"
    )
    size, _ = _per_index(
        "Size / raw f32 data", sets, lambda s, r: s["build"]["bytes"] / _raw_bytes(r), "{:.2f}"
    )
    opening, rows = _per_index(
        "Milliseconds to open (nearcut, usearch and FAISS map; the others load)",
        sets,
        lambda s, _: s["open_seconds"] * 1e3,
        "{:,.2f}",
    )
    opening.add_ratio("usearch / nearcut", rows.get("usearch", []), rows.get("nearcut", []))
    return [build, peak, size, opening]


def nearcut_alone(sets: Record) -> Table:
    table = Table("nearcut alone", sets)
    add = table.add_values
    add("recall@10 with no options", lambda r: r["recall"]["default"], "{:.4f}")
    add("recall@10 when asked for 0.99", lambda r: r["recall"]["asked_99"], "{:.4f}")
    add("private MB gained by searching", lambda r: r["memory"]["growth_bytes"] / 1e6, "{:.2f}")
    whole = add("seconds to build all rows", lambda r: r["scaling"]["whole"]["seconds"], "{:.2f}")
    tenth = add("seconds to build a tenth", lambda r: r["scaling"]["tenth"]["seconds"], "{:.2f}")
    table.add_ratio("all rows / a tenth", whole, tenth)

    def add_store(store: str) -> None:
        add(f"{store}: size / raw", lambda r: r["stores"][store]["bytes"] / _raw_bytes(r), "{:.3f}")
        add(f"{store}: recall@10, no options", lambda r: r["stores"][store]["default"], "{:.4f}")
        add(f"{store}: asked for 0.99", lambda r: r["stores"][store]["asked_99"], "{:.4f}")

    add_store("f16")
    add_store("i8")

    def cold_share(result: Record) -> float:
        cold = result["cold"]
        return max(cold["read_bytes"], cold["resident_bytes"]) / cold["index_bytes"]

    add("cold open and first query: share of the index read", cold_share, "{:.2%}")
    add("cold open and first query: milliseconds", lambda r: r["cold"]["seconds"] * 1e3, "{:.1f}")
    ours = add("pages touched by a cold query", lambda r: r["pages"]["default"], "{:,.0f}")
    shuffled = add("the same, slots shuffled", lambda r: r["pages"]["shuffled"], "{:,.0f}")
    table.add_ratio("shuffled / default", shuffled, ours)
    return table


def conditions(sets: Record) -> str:
    """The sets, then each distinct remark on a system with the sets to which it applies."""
    lines = [
        f"- {name}: {r['rows']:,} × {r['dimensions']}, {r['metric']}, {r['queries']:,} queries. "
        f"{r['source']}" + (f" Searched {r['searched']}." if "searched" in r else "")
        for name, r in sets.items()
    ]
    remarks: dict[str, list[str]] = {}
    for set_name, result in sets.items():
        for name, system in result.get("systems", {}).items():
            texts = [system.get("note"), "error" in system and f"**failed**: {system['error']}"]
            if build := system.get("build"):
                settings = ", ".join(f"{key} {value}" for key, value in build["settings"].items())
                texts.insert(0, f"version {build['version']}; {settings}")
            for text in filter(None, texts):
                remarks.setdefault(f"{name}: {text}", []).append(set_name)
        for step, error in result.get("errors", {}).items():
            remarks.setdefault(f"{step}: **failed**: {error}", []).append(set_name)
    lines += [f"- {text} ({', '.join(remarks[text])})" for text in sorted(remarks)]
    return "\n".join(lines)


def write_report(folder: Path) -> Path:
    if not (results := read_json(folder / "results.json")):
        raise BenchError(f"{folder} holds no results.json")
    sets, machine = results["sets"], results["machine"]
    parts: list[object] = [
        "# Benchmark results",
        f"{machine['cpu']}, {machine['cores']} cores, {'with' if machine['avx512'] else 'no'} "
        f"AVX-512, {machine['memory_bytes'] / 2**30:.0f} GiB, {machine['system']}.",
        METHOD,
        "## Measurements",
    ]
    for mode in ALL_MODES:
        timed = {
            name: result
            for name, result in sets.items()
            if any(brackets(result, family, mode) for family in families(sets))
        }
        if timed:
            picture = f"k{mode.k}-{mode.call}-{mode.threads}.png"
            draw(timed, mode, folder / picture)
            parts += [throughput(timed, mode, target) for target in (0.95, 0.99)]
            parts.append(f"![{describe(mode)}]({picture})")
    parts += [thread_scaling(sets), latency(sets, 10), latency(sets, 100), *costs(sets)]
    parts += [delivery.table(sets), nearcut_alone(sets)]
    parts += [*application.tables(sets), *where.tables(sets), *scale.tables(sets)]
    parts += [*changes.tables(sets), *filling.tables(sets)]
    if studied := {name: result for name, result in sets.items() if "paper" in result}:
        paper_report.draw(studied, folder / "paper.png")
        parts += ["## The paper's experiments", *paper_report.tables(studied), "![](paper.png)"]
    parts += ["## Data and settings", conditions(sets)]
    path = folder / "report.md"
    path.write_text("\n\n".join(filter(None, map(str, parts))) + "\n", encoding="utf-8")
    return path
