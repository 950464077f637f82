"""The tables of what an index costs to build, to keep and to open."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from . import huge_pages
from .files import Record
from .systems import PEERS
from .table import Row, Table, best

HNSWLIB = "hnswlib-16"


def raw_bytes(result: Record) -> int:
    return 4 * result["rows"] * result["dimensions"]


def _indexes(result: Record) -> Record:
    """The systems by the index that they built, since several may search the same one."""
    built = (system for system in result.get("systems", {}).values() if "build" in system)
    indexes: Record = {}
    for system in built:
        indexes.setdefault(system["build"]["index"], system)
    return indexes


def _per_index(
    title: str, sets: Record, read: Callable[[Record, Record], float | None], style: str
) -> tuple[Table, dict[str, Row]]:
    def value(name: str, result: Record) -> float | None:
        return read(_indexes(result)[name], result)

    table = Table(title, sets)
    names = dict.fromkeys(name for result in sets.values() for name in _indexes(result))
    return table, {name: table.add_values(name, partial(value, name), style) for name in names}


def _seconds(system: Record, _: Record) -> float | None:
    return system["build"]["seconds"] if system["build"]["timed"] else None


def _builds(sets: Record) -> list[Table]:
    title = "Seconds to build on two threads (a dash for a build on a busy machine)"
    wall, rows = _per_index(title, sets, _seconds, "{:,.1f}")
    ours = rows.get("nearcut", [])
    systems = {name: s for result in sets.values() for name, s in _indexes(result).items()}
    graphs = [rows[name] for name, s in systems.items() if s["family"] in PEERS and s["is_graph"]]
    wall.add_ratio("fastest graph peer that was timed / nearcut", best(graphs, min), ours)
    cpu, cpu_rows = _per_index(
        "Seconds of CPU to build", sets, lambda s, _: s["build"]["cpu_seconds"], "{:,.1f}"
    )
    for table, times in ((wall, rows), (cpu, cpu_rows)):
        for other in (HNSWLIB, "nearcut-baseline"):
            table.add_ratio(f"{other} / nearcut", times.get(other, []), times.get("nearcut", []))
    return [wall, cpu]


def _size(system: Record, result: Record) -> float | None:
    return system["build"]["bytes"] / raw_bytes(result) if system["saves_vectors"] else None


def _huge_pages(sets: Record) -> Table:
    def share(name: str, result: Record) -> float:
        return huge_pages.share(result["systems"][name]["memory"])

    table = Table("Share of a searched index's memory that was on huge pages", sets)
    for name in dict.fromkeys(name for r in sets.values() for name in r.get("systems", {})):
        table.add_values(name, partial(share, name), "{:.0%}")
    return table


def footprint(sets: Record) -> Table:
    table = Table("nearcut over the raw f32 data", sets)
    table.add_values("size", lambda r: _size(r["systems"]["nearcut"], r), "{:.2f}")
    table.add_values(
        "peak private memory of a build from a file",
        lambda r: r["peak"]["private_bytes"] / raw_bytes(r),
        "{:.2f}",
    )
    return table


def tables(sets: Record) -> list[Table]:
    peak, _ = _per_index(
        "Peak MB while building", sets, lambda s, _: s["build"]["peak_bytes"] / 1e6, "{:,.0f}"
    )
    size, _ = _per_index("Size / raw f32 data (Glass saves no vectors)", sets, _size, "{:.2f}")
    opening, rows = _per_index(
        "Milliseconds to open (nearcut, usearch and FAISS map; the others load)",
        sets,
        lambda s, _: s["open_seconds"] * 1e3,
        "{:,.2f}",
    )
    opening.add_ratio("usearch / nearcut", rows.get("usearch-16", []), rows.get("nearcut", []))
    return [*_builds(sets), peak, size, opening, _huge_pages(sets)]
