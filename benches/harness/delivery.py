"""The recall that nearcut delivers beside the recall asked.

All of a set's queries count, and not only the timed batch: at k = 1, the sampling error of 2,000
queries is 0.005 at a recall of 0.95.
"""

from __future__ import annotations

import warnings

from .files import Record
from .systems import Nearcut
from .table import Table
from .truth import Judge, with_all_queries

KS = (1, 10, 100)
ASKED = (0.90, 0.95, 0.99)


def _label(k: int, asked: float) -> str:
    return f"k = {k}, asked for {asked:.2f}"


def _search(system: Nearcut, judge: Judge, asked: float | None) -> Record:
    system.load()  # a reader that has warned once need not do so again
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ids = system.index.search(judge.data.queries, k=judge.k, recall=asked)[0]
    warned = any(issubclass(each.category, system.library().RecallWarning) for each in caught)
    return {"delivered": judge.recall(ids), "warned": warned}


def at_ten(system: Nearcut) -> Record:
    """Recall@10 with no options, and when asked for 0.99."""
    judge = Judge(with_all_queries(system.data), 10)
    asked = {"default": None, "asked_99": 0.99}
    return {name: _search(system, judge, recall)["delivered"] for name, recall in asked.items()}


def at_every_k(system: Nearcut) -> Record:
    data, searches = with_all_queries(system.data), {}
    for k in KS:
        judge = Judge(data, k)
        searches.update({_label(k, asked): _search(system, judge, asked) for asked in ASKED})
    return {**at_ten(system), "queries": len(data.queries), "searches": searches}


def _cell(search: Record) -> str:
    return f"{search['delivered']:.4f}" + ", warned" * search["warned"]


def table(sets: Record) -> Table:
    records = {name: r["recall"] for name, r in sets.items() if "searches" in r.get("recall", {})}
    table = Table("Recall delivered, and whether a RecallWarning was given", records)
    if records:
        table.add_texts("queries", [f"{record['queries']:,}" for record in records.values()])
        for label in (_label(k, asked) for k in KS for asked in ASKED):
            table.add_texts(label, [_cell(r["searches"][label]) for r in records.values()])
    return table
