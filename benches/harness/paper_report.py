"""Tables and a picture of the paper's experiments."""

from __future__ import annotations

import math
from functools import partial
from pathlib import Path
from typing import Any

from .files import Record
from .paper import HOSTS, PARTITIONS, SERVED, SHARDS
from .table import Table, dig

PROBES = range(1, 7)
SERVED_RECALL = 0.9


def _front(points: list[Record]) -> list[tuple[float, float]]:
    """The (recall, qps) that no other point beats in both, by rising recall."""
    front: list[tuple[float, float]] = []
    for point in sorted(points, key=lambda point: -point["recall"]):
        if not front or point["qps"] > front[-1][1]:
            front.append((point["recall"], point["qps"]))
    return front[::-1]


def _served_qps(name: str, result: Record) -> float:
    front = _front(result["paper"]["served"][name])
    for (low, fast), (high, slow) in zip([(0.0, front[0][1]), *front], front):
        if low <= SERVED_RECALL <= high:
            return fast * math.pow(slow / fast, (SERVED_RECALL - low) / (high - low))
    raise KeyError(name)


def tables(sets: Record) -> list[Table]:
    def table(title: str, rows: list[tuple[str, tuple[Any, ...], str]]) -> Table:
        made = Table(title, sets)
        for label, keys, style in rows:
            made.add_values(label, partial(dig, ("paper", *keys)), style)
        return made

    first = next(iter(sets.values()))["paper"]
    by_partition = [
        ("routed, first shard", ("routed", 0), "{:.4f}"),
        ("routed, first three", ("routed", 2), "{:.4f}"),
        ("oracle, first shard", ("oracle", 0), "{:.4f}"),
        (f"largest shard / mean of {SHARDS}", ("largest",), "{:.4f}"),
        ("slots / rows", ("slots",), "{:.3f}"),
        ("seconds to partition", ("seconds",), "{:.1f}"),
    ]
    by_router = [
        ("first shard", ("routed", 0), "{:.4f}"),
        ("first three", ("routed", 2), "{:.4f}"),
        ("first shard, voting", ("voting", 0), "{:.4f}"),
        ("first three, voting", ("voting", 2), "{:.4f}"),
        ("microseconds a query", ("microseconds",), "{:.0f}"),
    ]
    by_loss = [("first shard", (0,), "{:.4f}"), ("first three", (2,), "{:.4f}")]
    by_graph = [("graph recall", ("graph",), "{:.3f}"), by_partition[2], by_partition[0]]
    by_search = [(effort, (effort,), "{:.4f}") for effort in ("scan", "ef 200")]
    groups: list[tuple[str, str, Any, Any]] = [
        ("Partitioners", "partitions", PARTITIONS, by_partition),
        ("Routers, on the graph partition", "routers", first["routers"], by_router),
        ("Sources of routing loss", "losses", first["losses"], by_loss),
        ("Carvings: the default, then from rough", "graphs", range(len(first["graphs"])), by_graph),
        ("Searching the first shard", "in_shard", first["in_shard"], by_search),
    ]
    made = [
        table(
            title, [(f"{n}: {what}", (key, n, *keys), s) for n in names for what, keys, s in rows]
        )
        for title, key, names, rows in groups
    ]
    served = Table(f"Queries a second of {HOSTS} one-core hosts at recall {SERVED_RECALL}", sets)
    for name in SERVED:
        served.add_values(name, partial(_served_qps, name), "{:,.0f}")
    return [*made, served]


def draw(sets: Record, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 6.6 * len(sets)), layout="constrained")
    panels = figure.subplots(2 * len(sets), 3).reshape(len(sets), 6)
    for (name, result), row in zip(sets.items(), panels):
        disjoint, overlap, routers, losses, graphs, served = row
        paper = result["paper"]

        def curve(axes: Any, recalls: list[float], **style: Any) -> None:
            axes.plot(PROBES, recalls[: len(PROBES)], marker="o", markersize=3, **style)
            axes.set(xlabel="shards probed", ylabel="recall@10")

        for label, partition in paper["partitions"].items():
            colour = f"C{list(PARTITIONS).index(label.removeprefix('O'))}"
            overlaps = label.startswith("O")
            if not overlaps:
                curve(disjoint, partition["routed"], color=colour, label=label)
                curve(disjoint, partition["oracle"], color=colour, linestyle=":")
            if overlaps or f"O{label}" in PARTITIONS:
                line = "--" if overlaps else "-"
                curve(overlap, partition["routed"], color=colour, label=label, linestyle=line)
            if label in SERVED:
                front = zip(*_front(paper["served"][label]))
                served.plot(*front, "--" if overlaps else "-", color=colour, label=label)
        for number, (label, router) in enumerate(paper["routers"].items()):
            curve(routers, router["routed"], color=f"C{number}", label=label)
            curve(routers, router["voting"], color=f"C{number}", linestyle=":")
        for label, recalls in paper["losses"].items():
            curve(losses, recalls, label=label)
        points = sorted(paper["graphs"], key=lambda point: point["graph"])
        for kind in ("oracle", "routed"):
            graphs.plot(*zip(*((p["graph"], p[kind][0]) for p in points)), marker="o", label=kind)
        graphs.set(xlabel="recall of the 10-NN graph", ylabel="recall@10 in the first shard")
        served.set(xlabel="recall@10", ylabel="queries a second", yscale="log")
        titles = ["partitioners (dotted: oracle)", "overlap", "routers (dotted: voting)"]
        titles += ["routing losses", "graph quality", f"{HOSTS} simulated hosts"]
        for axes, title in zip(row, titles):
            axes.set_title(f"{name}: {title}")
            axes.legend(frameon=False)
            axes.grid(alpha=0.3)
    figure.savefig(path, dpi=80)
