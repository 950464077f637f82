"""Draws throughput against recall: a picture for each mode, a panel for each set."""

from __future__ import annotations

from pathlib import Path

from .files import Record
from .summary import at_recall, brackets, describe, families
from .systems import PEERS
from .tune import TARGETS
from .worker import Mode

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = dict(zip(PEERS, ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")))
MARKERS = dict(zip(PEERS, "sD^vPX"))
TICKS = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.998)


def _curve(result: Record, family: str, mode: Mode) -> list[tuple[float, float]]:
    """The figures at the targets. A setting with no partner across its target is drawn where it
    was measured, and points that another beats in both recall and speed are left out.
    """
    timed = brackets(result, family, mode)
    lone = [bracket["points"][0] for bracket in timed if len(bracket["points"]) == 1]
    points = [(min(point["recall"], TICKS[-1]), point["qps"]) for point in lone]
    points += [(t, speed.value) for t in TARGETS if (speed := at_recall(result, family, mode, t))]
    front: list[tuple[float, float]] = []
    for recall, qps in sorted(points, reverse=True):
        if not front or qps > front[-1][1]:
            front.append((recall, qps))
    return front


def draw(sets: Record, mode: Mode, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter

    columns = min(3, len(sets))
    rows = -(-len(sets) // columns)
    figure = Figure(figsize=(4.4 * columns + 1.6, 3.6 * rows + 0.4), layout="constrained")
    lines = {}
    for panel, (name, result) in enumerate(sets.items(), 1):
        axes = figure.add_subplot(rows, columns, panel)
        axes.set(xscale="logit", yscale="log", xlabel=f"recall@{mode.k}", ylabel="queries a second")
        axes.set_title(f"{name} ({result['rows']:,} × {result['dimensions']}, {result['metric']})")
        drawn = [TARGETS[0], TARGETS[-1]]
        for family in families(sets):
            if curve := _curve(result, family, mode):
                recalls, speeds = zip(*curve)
                drawn += recalls
                (lines[family],) = axes.plot(
                    recalls,
                    speeds,
                    color=COLOURS.get(family, "black"),
                    marker=MARKERS.get(family, "o"),
                    linewidth=1.4 if family in PEERS else 2.4,
                    linestyle="--" if family == "nearcut-avx2" else "-",
                )
        ticks = [tick for tick in TICKS if min(drawn) <= tick <= max(drawn)]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set_xticks([], minor=True)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
    figure.suptitle(describe(mode))
    figure.legend(list(lines.values()), list(lines), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=110)
