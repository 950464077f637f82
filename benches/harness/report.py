"""Turns results.json into report.md and the pictures."""

from __future__ import annotations

from pathlib import Path

from . import (
    application,
    beyond,
    changes,
    costs,
    delivery,
    filling,
    paper_report,
    scale,
    standings,
    where,
)
from .cells import CURVE
from .costs import raw_bytes
from .files import BenchError, Record, read_json
from .learned import report as learned
from .plot import draw
from .summary import families, searches
from .table import Table

METHOD = """\
benches/README.md gives the method. Searches run on one thread unless two are named. A dash: not
measured, or the recall was not reached. †: other programs disturbed every timing."""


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
        add(f"{store}: size / raw", lambda r: r["stores"][store]["bytes"] / raw_bytes(r), "{:.3f}")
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
            texts = [system.get("note")]
            if build := system.get("build"):
                settings = ", ".join(f"{key} {value}" for key, value in build["settings"].items())
                texts.insert(0, f"version {build['version']}; {settings}")
            for text in filter(None, texts):
                remarks.setdefault(f"{name}: {text}", []).append(set_name)
        for step, error in result.get("errors", {}).items():
            remarks.setdefault(f"{step}: **failed**: {error}", []).append(set_name)
    lines += [f"- {text} ({', '.join(remarks[text])})" for text in sorted(remarks)]
    return "\n".join(lines)


def summary(sets: Record) -> list[str]:
    """The tables that are also printed when a run ends."""
    timed = {name: result for name, result in sets.items() if "systems" in result}
    tables = [*standings.summaries(timed), costs.footprint(sets), beyond.table(sets)]
    tables += learned.comparisons(sets)
    return list(filter(None, map(str, tables)))


def write_report(folder: Path) -> Path:
    if not (results := read_json(folder / "results.json")):
        raise BenchError(f"{folder} holds no results.json")
    sets, machine = results["sets"], results["machine"]
    parts: list[object] = [
        "# Benchmark results",
        f"{machine['cpu']}, {machine['cores']} cores, {'with' if machine['avx512'] else 'no'} "
        f"AVX-512, {machine['memory_bytes'] / 2**30:.0f} GiB, {machine['system']}, "
        f"transparent huge pages: {machine['huge_pages']}.",
        METHOD,
        *summary(sets),
        "## Measurements",
    ]
    timed = {name: result for name, result in sets.items() if "systems" in result}
    parts += [*standings.details(timed), *costs.tables(timed)]
    if any(searches(r, family, CURVE[0]) for r in timed.values() for family in families(timed)):
        draw(timed, folder / "throughput.png")
        parts.append("![Queries a second against recall](throughput.png)")
    parts += [delivery.table(sets), nearcut_alone(sets)]
    parts += [*application.tables(sets), *where.tables(sets), *scale.tables(sets)]
    parts += [*changes.tables(sets), *filling.tables(sets)]
    if studied := {name: result for name, result in sets.items() if "paper" in result}:
        paper_report.draw(studied, folder / "paper.png")
        parts += ["## The paper's experiments", *paper_report.tables(studied), "![](paper.png)"]
    parts += learned.searches(sets)
    parts += ["## Data and settings", conditions(sets)]
    path = folder / "report.md"
    path.write_text("\n\n".join(filter(None, map(str, parts))) + "\n", encoding="utf-8")
    return path
