"""Markdown tables with a column for each set."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from operator import getitem
from statistics import geometric_mean
from typing import Any, Optional

from .files import Record
from .summary import Figure

Row = list[Optional[Figure]]


def dig(keys: tuple[Any, ...], result: Record) -> Any:
    return reduce(getitem, keys, result)


def _cell(figure: Figure | None, style: str) -> str:
    return "–" if figure is None else style.format(figure.value) + "†" * figure.disturbed


def best(rows: list[Row], choose: Callable[..., Figure | None]) -> Row:
    """The `max` or `min` of each column."""
    return [
        choose(filter(None, column), key=lambda figure: figure.value, default=None)
        for column in zip(*rows)
    ]


class Table:
    """Rows without any figure are left out, and so is a table without rows."""

    def __init__(self, title: str, sets: Record) -> None:
        self.title, self.sets = title, sets
        self.rows: list[list[str]] = []

    def add(self, label: str, row: Row, style: str) -> Row:
        if any(row):
            self.add_texts(label, [_cell(figure, style) for figure in row])
        return row

    def add_texts(self, label: str, cells: list[str]) -> None:
        self.rows.append([label, *cells, ""])

    def add_values(self, label: str, read: Callable[[Record], float | None], style: str) -> Row:
        """A row of read(result), blank for the sets that lack the measurement."""
        row: Row = []
        for result in self.sets.values():
            try:
                value = read(result)
            except KeyError:
                value = None
            row.append(None if value is None else Figure(value))
        return self.add(label, row, style)

    def add_ratio(self, label: str, above: Row, below: Row, bold: bool = True) -> Row:
        row = [
            Figure(a.value / b.value, a.disturbed or b.disturbed) if a and b else None
            for a, b in zip(above, below)
        ]
        if known := [figure for figure in row if figure]:
            self.add(f"**{label}**" if bold else label, row, "{:,.2f}")
            if len(known) == len(row):
                mean = geometric_mean(figure.value for figure in known)
                self.rows[-1][-1] = _cell(Figure(mean, any(f.disturbed for f in known)), "{:,.2f}")
        return row

    def __str__(self) -> str:
        if not self.rows:
            return ""
        width = len(self.sets) + 1 + any(row[-1] for row in self.rows)
        header = [["", *self.sets, "geometric mean"], ["---"] + ["---:"] * width]
        lines = ("| " + " | ".join(row[:width]) + " |" for row in header + self.rows)
        return f"### {self.title}\n\n" + "\n".join(lines)
