"""The tables that compare searches, cell by cell."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from statistics import geometric_mean

from .cells import CALLS, HEADLINE, SCORED, TWO_THREADS, Cell
from .files import Record
from .summary import at_recall, families, fastest, interpolate, searches
from .systems import PEERS
from .table import Row, Table, best

Speeds = Callable[[Record, Cell], Row]


def _speeds(family: str, sets: Record, cell: Cell) -> Row:
    return [at_recall(result, family, cell) for result in sets.values()]


_nearcut = partial(_speeds, "nearcut")


def _best_peer(sets: Record, cell: Cell) -> Row:
    return best([_speeds(family, sets, cell) for family in PEERS], max)


def _as_asked(sets: Record, cell: Cell) -> Row:
    def speed(result: Record) -> Row:
        points = (search["points"] for search in searches(result, "nearcut", cell))
        return [interpolate(p, cell.recall, "qps") for p in points if p[0]["effort"] == cell.recall]

    return [next(iter(speed(result)), None) for result in sets.values()]


def _ratios(title: str, sets: Record, cells: list[Cell], above: Speeds, below: Speeds) -> str:
    """A table of ratios, then their geometric mean and extremes, and the cells that have none."""
    table, ratios, missing = Table(title, sets), {}, []
    for cell in cells:
        label = str(cell) if cells == SCORED else cell.goal
        row = table.add_ratio(label, above(sets, cell), below(sets, cell), bold=False)
        for name, ratio in zip(sets, row):
            if ratio:
                ratios[f"{name}, {label}"] = ratio.value
            else:
                missing.append(f"{name}, {label}")
    if not ratios:
        return ""
    least, most = (choose(ratios, key=ratios.__getitem__) for choose in (min, max))
    return (
        f"{table}\n\nGeometric mean of {len(ratios)} cells: "
        f"**{geometric_mean(ratios.values()):.2f}**. Least: **{ratios[least]:.2f}** ({least}). "
        f"Most: {ratios[most]:.2f} ({most})."
    ) + f" One side lacks a figure in: {'; '.join(missing)}." * bool(missing)


def _against_peers(title: str, sets: Record, ours: Speeds) -> list[str]:
    by_call = {words: [c for c in SCORED if c.call == call] for call, words in CALLS.items()}
    return [
        _ratios(f"{title} / best peer, {words}", sets, cells, ours, _best_peer)
        for words, cells in by_call.items()
    ]


def summaries(sets: Record) -> list[str]:
    avx2, baseline = partial(_speeds, "nearcut-avx2"), partial(_speeds, "nearcut-baseline")
    return [
        *_against_peers("nearcut", sets, _nearcut),
        _ratios("AVX2 forced / AVX-512", sets, SCORED, avx2, _nearcut),
        _ratios("nearcut / baseline", sets, SCORED, _nearcut, baseline),
    ]


def _throughput(sets: Record, cell: Cell) -> Table:
    table = Table(f"Queries a second: {cell}", sets)
    rows = {f: table.add(f, _speeds(f, sets, cell), "{:,.0f}") for f in families(sets)}
    table.add_ratio("nearcut / best peer", rows.get("nearcut", []), _best_peer(sets, cell))
    table.add_ratio("nearcut / hnswlib", rows.get("nearcut", []), rows.get("hnswlib", []))
    return table


def _winners(title: str, sets: Record, among: list[str], name: Callable[[Record], str]) -> Table:
    table = Table(title, sets)
    for cell in SCORED:
        timed = ([s for f in among for s in searches(r, f, cell)] for r in sets.values())
        if any(winners := [fastest(each, cell) for each in timed]):
            table.add_texts(str(cell), [name(winner) if winner else "–" for winner in winners])
    return table


def _asked_and_delivered(search: Record) -> str:
    return "{effort:.4f} / {recall:.4f}".format(**search["points"][0])


def _thread_scaling(sets: Record) -> Table:
    table = Table(f"Two threads / one: {HEADLINE}", sets)
    for family in families(sets):
        two, one = (_speeds(family, sets, cell) for cell in (TWO_THREADS, HEADLINE))
        table.add_ratio(family, two, one, bold=False)
    return table


def _latency(sets: Record) -> Table:
    cell = Cell(HEADLINE.k, HEADLINE.recall, "single")
    table = Table(f"Latency in microseconds: {cell.goal}", sets)
    for family in families(sets):
        for rank in ("p50", "p99"):
            row = [at_recall(r, family, cell, f"{rank}_microseconds") for r in sets.values()]
            table.add(f"{family} {rank}", row, "{:,.0f}")
    return table


def details(sets: Record) -> list[object]:
    return [
        *(_throughput(sets, cell) for cell in (*SCORED, TWO_THREADS)),
        _winners("The best peer", sets, list(PEERS), lambda search: search["name"]),
        _winners("nearcut's recall, asked / delivered", sets, ["nearcut"], _asked_and_delivered),
        *_against_peers("nearcut asked for just the cell's recall", sets, _as_asked),
        _thread_scaling(sets),
        _latency(sets),
    ]
