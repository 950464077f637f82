"""Draws throughput against recall: a panel for each set."""

from __future__ import annotations

from pathlib import Path

from .cells import CURVE
from .files import Record
from .summary import at_recall, families
from .systems import PEERS

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442", "#999999")
COLOURS = dict(zip(PEERS, PALETTE))
MARKERS = dict(zip(PEERS, "sD^vPX<>"))
DASHES = {"nearcut-avx2": "--", "nearcut-baseline": ":"}
TICKS = [cell.recall for cell in CURVE]


def _curve(result: Record, family: str) -> list[tuple[float, float]]:
    speeds = ((cell.recall, at_recall(result, family, cell)) for cell in CURVE)
    return [(recall, speed.value) for recall, speed in speeds if speed]


def draw(sets: Record, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter

    columns = min(3, len(sets))
    rows = -(-len(sets) // columns)
    figure = Figure(figsize=(4.4 * columns + 1.6, 3.6 * rows + 0.4), layout="constrained")
    lines = {}
    for panel, (name, result) in enumerate(sets.items(), 1):
        axes = figure.add_subplot(rows, columns, panel)
        axes.set(xscale="logit", yscale="log", xlabel="recall@10", ylabel="queries a second")
        axes.set_title(f"{name} ({result['rows']:,} × {result['dimensions']}, {result['metric']})")
        for family in families(sets):
            if curve := _curve(result, family):
                recalls, speeds = zip(*curve)
                (lines[family],) = axes.plot(
                    recalls,
                    speeds,
                    color=COLOURS.get(family, "black"),
                    marker=MARKERS.get(family, "o"),
                    linewidth=1.4 if family in PEERS else 2.4,
                    linestyle=DASHES.get(family, "-"),
                )
        axes.set_xticks(TICKS, [f"{tick:g}" for tick in TICKS])
        axes.set_xticks([], minor=True)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
    figure.suptitle("k = 10, in a batch on one thread")
    figure.legend(list(lines.values()), list(lines), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=110)
