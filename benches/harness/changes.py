"""What changes cost nearcut: in commits, in the speed and recall of searches, and on disk."""

from __future__ import annotations

import os
import shutil
import sqlite3
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np

from .child import in_child
from .databases import K
from .dataset import Dataset, unit_rows
from .files import Record, proc_field, size_of
from .filling import COMMITS, RECALL, a_tenth, batches, seconds, speed_at_recall
from .systems import Nearcut
from .systems.base import BUILD_THREADS
from .table import Table, dig
from .truth import SHORTLIST, Judge, distances, exact_neighbours

CLUSTERS, WINDOW_CLUSTERS, WINDOW_QUERIES = 32, 8, 200
SEARCHES_PER_COMMIT = 5
STATES = {"twentieth": "5% replaced", "tenth": "10% replaced", "compacted": "compacted"}
# Enough of the rows that the index is rebuilt twice or more.
CHURNED_SHARE = 0.7


@contextmanager
def _collection(system: Nearcut, rows: int | None = None) -> Iterator[Any]:
    """A collection over a copy of the default index, or over a build of the first rows."""
    data, library = system.data, system.library()
    with tempfile.TemporaryDirectory(dir=data.cache) as folder:
        if rows is None:
            shutil.copytree(system.index_folder, folder, dirs_exist_ok=True)
        else:
            library.build(folder, data.base[:rows], data.metric, threads=BUILD_THREADS)
        with library.Collection(folder, threads=BUILD_THREADS) as collection:
            yield collection


def _new_rows(system: Nearcut) -> np.ndarray:
    return np.resize(system.data.queries, (COMMITS, system.data.dimensions))


def _sqlite_commit(system: Nearcut) -> float:
    with (
        tempfile.TemporaryDirectory(dir=system.data.cache) as folder,
        closing(sqlite3.connect(Path(folder, "rows.db"), isolation_level=None)) as database,
    ):
        database.execute("PRAGMA journal_mode=WAL")
        database.execute("PRAGMA synchronous=FULL")
        database.execute("CREATE TABLE rows (id INTEGER PRIMARY KEY, vector BLOB)")
        insert = partial(database.execute, "INSERT INTO rows (vector) VALUES (?)")
        return mean(seconds(partial(insert, [row.tobytes()])) for row in _new_rows(system))


def _commits(system: Nearcut) -> Record:
    def commit(rows: int | None) -> float:
        with _collection(system, rows) as collection:
            os.sync()  # or the first commits would wait for the copy
            return mean(seconds(partial(collection.add, row)) for row in _new_rows(system))

    rounds = [
        {"sqlite": _sqlite_commit(system), "all": commit(None), "tenth": commit(system.rows // 10)}
        for _ in range(3)
    ]
    return {name: min(each[name] for each in rounds) for name in rounds[0]}


def _replaced(system: Nearcut) -> Record:
    data, library = system.data, system.library()
    judge, result = Judge(data, K), {}
    # Built here, since a copied file may not be cached on huge pages.
    with _collection(system, data.rows) as collection:
        readers = {"fresh": library.open(collection.path)}
        for state, half in zip(("twentieth", "tenth"), np.array_split(a_tenth(data.rows), 2)):
            for ids in batches(half):
                collection.upsert(data.base[ids], ids)
            collection.wait()
            readers[state] = library.open(collection.path)
            result[f"{state}_parts"] = collection.info()["parts"]

        # One more change makes sure that there is something to merge.
        collection.upsert(data.base[0], 0)
        searches: list[float] = []
        commits: list[float] = []
        merge = threading.Thread(target=collection.compact)
        merge.start()
        while merge.is_alive():
            query = data.queries[len(searches) % len(data.queries)]
            searches.append(seconds(partial(collection.search, query)))
            if len(searches) % SEARCHES_PER_COMMIT == 0:
                row = len(commits) % data.rows
                commits.append(seconds(partial(collection.upsert, data.base[row], row)))
            time.sleep(0.001)
        result.update(search_p99=np.percentile(searches, 99), commit_p99=np.percentile(commits, 99))
        collection.compact()
        readers["compacted"] = library.open(collection.path)

    def in_batch(reader: Any, ef: int) -> Any:
        return reader.search(data.queries, K, ef=ef, threads=1)[0]

    def singly(reader: Any, ef: int) -> Any:
        return [reader.search(query, K, ef=ef)[0] for query in data.queries]

    for search in (in_batch, singly):
        for name, reader in [*readers.items()] * 3:
            key = f"{name}_{search.__name__}"
            result[key] = max(result.get(key, 0), speed_at_recall(judge, partial(search, reader)))
    return result


def nearest_centres(data: Dataset, count: int) -> np.ndarray:
    """Each row's cluster, after a few rounds of k-means."""
    points = np.array(data.base, np.float32)
    points = points if data.metric == "l2" else unit_rows(points)
    sample = points[np.random.default_rng(0).permutation(len(points))[:20_000]]
    centres = sample[:count].copy()

    def nearest(rows: np.ndarray) -> np.ndarray:
        return np.asarray(((centres**2).sum(axis=1) / 2 - rows @ centres.T).argmin(axis=1))

    for _ in range(10):
        homes = nearest(sample)
        for centre in np.unique(homes):
            centres[centre] = sample[homes == centre].mean(axis=0)
    return nearest(points)


def _window(system: Nearcut) -> Record:
    data, homes = system.data, nearest_centres(system.data, CLUSTERS)
    clusters = [np.flatnonzero(homes == centre) for centre in range(CLUSTERS)]
    queries, found = data.queries[:WINDOW_QUERIES], []
    with _collection(system, 0) as collection:
        for step, cluster in enumerate(clusters):
            for ids in batches(cluster):
                collection.add(data.base[ids], ids)
            if step >= WINDOW_CLUSTERS:
                collection.delete(clusters[step - WINDOW_CLUSTERS])
            # At once, whatever the merges are doing.
            found.append(collection.search(queries, K)[0].astype(np.int64))
    recalls = []
    for step, ids in enumerate(found):
        live = np.concatenate(clusters[max(0, step + 1 - WINDOW_CLUSTERS) : step + 1])
        if len(live) > SHORTLIST:
            last = live[exact_neighbours(data.base[live], queries, data.metric)[0][:, K - 1]]
            limits = distances(data.base[last], queries, data.metric)[:, None]
            near = distances(data.base[ids], queries[:, None], data.metric) <= limits + 1e-9
            recalls.append(float((near & np.isin(ids, live)).mean()))
    return {"mean": mean(recalls), "least": min(recalls)}


def _churn(system: Nearcut) -> Record:
    data, fresh = system.data, size_of(system.index_folder)
    churned = np.random.default_rng(0).permutation(data.rows)[: int(CHURNED_SHARE * data.rows)]
    with _collection(system) as collection:
        listed, written = [], proc_field("io", "wchar")
        for ids in batches(churned):
            collection.upsert(data.base[ids], ids)
            listed.append(collection.info()["bytes"])
        collection.wait()
        written = proc_field("io", "wchar") - written
    return {
        "disk": max(listed) / fresh,
        "written_per_byte": written / (len(churned) * data.dimensions * 4),
    }


def commits(system: Nearcut, suspend: bool) -> Record:
    """durable one-row commits, beside SQLite's"""
    return in_child(_commits, system)


def replaced(system: Nearcut, suspend: bool) -> Record:
    """search after a tenth of the rows were replaced, during a compaction, and after it"""
    return in_child(_replaced, system)


def window(system: Nearcut, suspend: bool) -> Record:
    """default recall while a window slides over the data, cluster by cluster"""
    return in_child(_window, system)


def churn(system: Nearcut, suspend: bool) -> Record:
    """disk in use, and bytes written, while rows are replaced as fast as they can be"""
    return in_child(_churn, system)


def tables(sets: Record) -> list[Table]:
    table = Table("Changes", sets)

    def add(label: str, keys: tuple[str, str], style: str, unit: float = 1) -> Any:
        return table.add_values(label, lambda result: dig(keys, result) * unit, style)

    sqlite = add("one-row commit, µs: SQLite", ("commits", "sqlite"), "{:,.0f}", 1e6)
    whole = add("nearcut", ("commits", "all"), "{:,.0f}", 1e6)
    tenth = add("nearcut with a tenth of the rows", ("commits", "tenth"), "{:,.0f}", 1e6)
    table.add_ratio("nearcut / SQLite", whole, sqlite)
    table.add_ratio("all rows / a tenth", whole, tenth)
    for call in ("in_batch", "singly"):
        label = f"queries a second at recall {RECALL}, {call.replace('_', ' a ')}: fresh"
        fresh = add(label, ("replaced", f"fresh_{call}"), "{:,.0f}")
        for state, text in STATES.items():
            speed = add(text, ("replaced", f"{state}_{call}"), "{:,.0f}")
            table.add_ratio(f"{text} / fresh", speed, fresh)
    for state in ("twentieth", "tenth"):
        add(f"parts with {STATES[state]}", ("replaced", f"{state}_parts"), "{}")
    add("p99 search during a merge, ms", ("replaced", "search_p99"), "{:.2f}", 1e3)
    add("p99 commit during a merge, ms", ("replaced", "commit_p99"), "{:.2f}", 1e3)
    add("sliding window: mean recall", ("window", "mean"), "{:.3f}")
    add("sliding window: least recall", ("window", "least"), "{:.3f}")
    add("churn: most that the index takes / fresh", ("churn", "disk"), "{:.2f}")
    add("churn: bytes written for each byte added", ("churn", "written_per_byte"), "{:.1f}")
    return [table]
