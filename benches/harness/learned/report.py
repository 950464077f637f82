"""Markdown tables of the comparison."""

from __future__ import annotations

from ..files import Record
from .curves import SCANNED, recall_by_scanned
from .indexes import BATCHES

PROBES = (1, 2, 3)


def _table(header: list[str], rows: list[list[str]], labels: int) -> str:
    rule = ["---"] * labels + ["---:"] * (len(header) - labels)
    return "\n".join("| " + " | ".join(row) + " |" for row in (header, rule, *rows))


def _figures(entrant: Record) -> list[str]:
    at_equal_cost = zip(SCANNED, recall_by_scanned(entrant["scanned"], entrant["recalls"]))
    return [
        *(f"{entrant['recalls'][probes - 1]:.3f}" for probes in PROBES),
        *(f"{recall:.3f}" if at <= entrant["scanned"][-1] else "–" for at, recall in at_equal_cost),
        f"{entrant['largest']:.2f}",
        " / ".join(f"{entrant['microseconds'][batch]:.1f}" for batch in BATCHES),
        f"{entrant['seconds']:.1f}",
    ]


def _comparison(name: str, result: Record) -> str:
    header = [
        name,
        *(f"first {probes}" for probes in PROBES),
        *(f"{shards}/16 of rows" for shards in SCANNED),
        "largest / mean",
        f"µs to route: {' / '.join(BATCHES)}",
        "CPU s to train",
    ]
    entrants = result["entrants"]
    rows = [[label, *_figures(entrant)] for label, entrant in entrants.items()]
    return (
        f"### Learned partitions on {name}: recall@10 by shards probed and by rows scanned\n\n"
        f"{_table(header, rows, 1)}\n\nTraining leaves out the neighbour graphs: "
        f"{entrants['GP, kRt']['graph_seconds']:.0f} CPU seconds for GP's, and "
        f"{result['neighbours_seconds']:.0f} more for the networks'. It also leaves out the rest "
        f"of each method's {result['budget']:g} seconds, which went to trying settings."
    )


def _search(name: str, result: Record) -> str:
    rows = []
    for label, entrant in result["entrants"].items():
        for run in entrant.get("runs", []):
            setting = ", ".join(f"{key} {value}" for key, value in run["setting"].items())
            rows.append([label, setting, f"{run['seconds']:.0f}", f"{run['score']:.4f}"])
    table = _table(["", "setting", "CPU s", "mean recall on held-out rows"], rows, 2)
    return f"### Learned partitions on {name}: the search over settings\n\n{table}"


def comparisons(sets: Record) -> list[str]:
    return [_comparison(name, each["learned"]) for name, each in sets.items() if "learned" in each]


def searches(sets: Record) -> list[str]:
    return [_search(name, each["learned"]) for name, each in sets.items() if "learned" in each]
