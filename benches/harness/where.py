"""Searches with `where`, one query a call and each with its own filter, beside other stores."""

from __future__ import annotations

import importlib
import math
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .changes import nearest_centres
from .child import in_child
from .databases import EF_CONSTRUCTION, K, M
from .dataset import Dataset
from .files import Record
from .filling import RECALL, batches, seconds
from .systems import Nearcut
from .systems.base import BUILD_THREADS, geometric_grid
from .table import Table, best, dig
from .truth import distances

QUERIES = 300
TENANTS, TOPICS, DAYS = 1000, 20, 1_000_000
FILTERS = {
    "half": "a range passing half",
    "hundredth": "a range passing 1%",
    "tenant": f"a tenant of {TENANTS:,}",
    "topic": f"a topic of {TOPICS}, and a range passing half",
}
PEERS = ("zvec", "LanceDB")
ROUNDS = 5
# A peer's timing, and its search for a beam, end after about this long.
PATIENCE_SECONDS = 4
Columns = dict[str, np.ndarray]


class Filter(NamedTuple):
    """One query's."""

    text: str
    rows: np.ndarray


# Takes a query's number and a beam width, and returns ids.
Search = Callable[[int, int], Any]


def _columns(data: Dataset) -> Columns:
    random = np.random.default_rng(0)
    return {
        "day": random.integers(0, DAYS, data.rows),
        "tenant": random.integers(0, TENANTS, data.rows),
        "topic": nearest_centres(data, TOPICS),
    }


def _filters(kind: str, columns: Columns) -> list[Filter]:
    random = np.random.default_rng(1)

    def make() -> Filter:
        width = DAYS // (100 if kind == "hundredth" else 2)
        first = random.integers(0, DAYS - width)
        text = f"day >= {first} AND day < {first + width}"
        passes = (columns["day"] >= first) & (columns["day"] < first + width)
        if kind in ("tenant", "topic"):
            value = random.choice(columns[kind])
            is_value = columns[kind] == value
            text = f"{kind} = {value}" + (f" AND {text}" if kind == "topic" else "")
            passes = is_value & passes if kind == "topic" else is_value
        return Filter(text, np.flatnonzero(passes).astype(np.uint32))

    return [make() for _ in range(QUERIES)]


def _zvec(folder: Path, data: Dataset, columns: Columns) -> Callable[[Any, str, int], Any]:
    zvec = importlib.import_module("zvec")
    metric = getattr(zvec.MetricType, data.metric.upper())
    graph = zvec.HnswIndexParam(metric_type=metric, m=M, ef_construction=EF_CONSTRUCTION)
    inverted = partial(zvec.InvertIndexParam, enable_range_optimization=True)
    schema = zvec.CollectionSchema(
        "rows",
        fields=[
            zvec.FieldSchema(name, zvec.DataType.INT64, index_param=inverted()) for name in columns
        ],
        vectors=zvec.VectorSchema("v", zvec.DataType.VECTOR_FP32, data.dimensions, graph),
    )
    collection = zvec.create_and_open(str(folder / "zvec"), schema)
    for ids in batches(np.arange(data.rows)):
        cells = zip(*(column[ids].tolist() for column in columns.values()))
        rows = zip(ids.tolist(), np.asarray(data.base[ids], np.float32).tolist(), cells)
        documents = [
            zvec.Doc(str(id), vectors={"v": v}, fields=dict(zip(columns, row)))
            for id, v, row in rows
        ]
        assert all(status.ok() for status in collection.insert(documents))
    collection.optimize(zvec.OptimizeOption(concurrency=BUILD_THREADS))

    def search(query: Any, where: str, ef: int) -> Any:
        asked = zvec.Query("v", vector=query, param=zvec.HnswQueryParam(ef=ef))
        return [row.id for row in collection.query(asked, topk=K, filter=where, output_fields=[])]

    return search


def _lance(folder: Path, data: Dataset, columns: Columns) -> Callable[[Any, str, int], Any]:
    arrow, metric = (
        importlib.import_module("pyarrow"),
        "dot" if data.metric == "ip" else data.metric,
    )
    values = np.asarray(data.base, np.float32).ravel()
    vectors = arrow.FixedSizeListArray.from_arrays(values, data.dimensions)
    database = importlib.import_module("lancedb").connect(folder)
    table = database.create_table(
        "rows", arrow.table({"id": np.arange(data.rows), "vector": vectors, **columns})
    )
    graph = {"m": M, "ef_construction": EF_CONSTRUCTION, "num_partitions": 1}
    table.create_index(metric, index_type="IVF_HNSW_SQ", **graph)
    for name in columns:
        table.create_scalar_index(name, index_type="BTREE" if name == "day" else "BITMAP")

    def search(query: Any, where: str, ef: int) -> Any:
        asked = table.search(query).distance_type(metric).where(where, prefilter=True).ef(ef)
        return asked.limit(K).select(["id", "_distance"]).to_arrow()["id"].to_numpy()

    return search


class Contest:
    """Times searches for the same queries under the same filters."""

    def __init__(self, data: Dataset, filters: list[Filter], truth: list[np.ndarray]) -> None:
        self.data, self.filters = data, filters
        self.limits = [self._distances(at, ids).max() + 1e-9 for at, ids in enumerate(truth)]

    def _distances(self, query: int, ids: np.ndarray) -> np.ndarray:
        return distances(self.data.base[ids], self.data.queries[query], self.data.metric)

    def run(self, search: Search, ef: int) -> tuple[float, float]:
        """The recall and the queries a second. A slow store answers only the first queries."""
        found: list[Any] = []

        def answer(numbers: range) -> None:
            found.extend([search(number, ef) for number in numbers])

        spent = 0.0
        while len(found) < QUERIES and spent < PATIENCE_SECONDS:
            spent += seconds(partial(answer, range(len(found), len(found) + QUERIES // 10)))
        hits = 0
        for at, ids in enumerate(found):
            ids, rows = np.unique(np.array(ids, np.int64)), self.filters[at].rows
            ids = ids[rows[np.searchsorted(rows, ids.astype(rows.dtype)) % len(rows)] == ids]
            hits += int((self._distances(at, ids) <= self.limits[at]).sum())
        return hits / (K * len(found)), len(found) / spent

    def at_recall(self, search: Search) -> Record:
        """Interpolated between two beams. A store that falls short is given its best recall."""
        self.run(search, K)
        points: list[tuple[float, float]] = []
        for ef in geometric_grid(K, 1024, 1.5):
            recall, speed = self.run(search, ef)
            if recall >= RECALL - 0.05:
                speed = max(speed, self.run(search, ef)[1])
            if recall >= RECALL and points:
                low, faster = points[-1]
                share = (RECALL - low) / (recall - low)
                return {"recall": RECALL, "qps": faster * math.pow(speed / faster, share)}
            points.append((recall, speed))
            if recall >= RECALL or len(points) > 3 and recall < points[-3][0] + 0.002:
                break
        recall, speed = max(points, key=lambda point: (round(point[0], 2), point[1]))
        return {"recall": recall, "qps": speed}

    def by_turns(self, searches: dict[str, Search]) -> Record:
        """nearcut's, which are asked for the recall and choose their own beams."""
        rounds = [
            {name: self.run(each, 0) for name, each in searches.items()} for _ in range(ROUNDS)
        ]
        return {
            name: {"recall": rounds[0][name][0], "qps": max(each[name][1] for each in rounds)}
            for name in searches
        }


def _one_filter(data: Dataset, reader: Any, peers: Record, filters: list[Filter]) -> Record:
    queries, texts = list(data.queries[:QUERIES]), [each.text for each in filters]
    sets = [reader.allow_set(where=text) for text in texts]
    assert [len(each) for each in sets] == [len(each.rows) for each in filters]
    truth = [
        reader.search(query, K, exact=True, allow=rows)[0] for query, rows in zip(queries, sets)
    ]
    contest = Contest(data, filters, truth)
    result = contest.by_turns(
        {
            "nearcut": lambda at, _: reader.search(queries[at], K, where=texts[at])[0],
            "prepared": lambda at, _: reader.search(queries[at], K, allow=sets[at])[0],
        }
    )

    def with_peer(name: str, at: int, ef: int) -> Any:
        return peers[name](queries[at], texts[at], ef)

    return {**result, **{name: contest.at_recall(partial(with_peer, name)) for name in peers}}


def _conditions(system: Nearcut, with_peers: bool) -> Record:
    data, library = system.data, system.library()
    columns = _columns(data)
    result: Record = {}
    with ExitStack() as folders:

        def folder() -> Path:
            return Path(folders.enter_context(tempfile.TemporaryDirectory(dir=data.cache)))

        readers = {}
        for name, attributes in (("plain", None), ("described", columns)):
            path = folder()
            build = partial(library.build, path, data.base, data.metric, threads=BUILD_THREADS)
            result[f"{name}_build"] = seconds(partial(build, attributes=attributes))
            readers[name] = library.open(path)
            result[f"{name}_bytes"] = readers[name].info()["bytes"]

        def unfiltered(reader: Any) -> None:
            for query in data.queries:
                reader.search(query, K)

        for name, reader in [*readers.items()] * 2 * ROUNDS:
            speed = len(data.queries) / seconds(partial(unfiltered, reader))
            result[f"{name}_qps"] = max(result.get(f"{name}_qps", 0), speed)
        makers = zip(PEERS, (_zvec, _lance)) if with_peers else []
        peers = {name: make(folder(), data, columns) for name, make in makers}
        for kind in FILTERS:
            result[kind] = _one_filter(data, readers["described"], peers, _filters(kind, columns))
    return result


def where(system: Nearcut, suspend: bool) -> Record:
    """a different `where` for each query, beside prepared sets, zvec and LanceDB"""
    return in_child(_conditions, system, True)


def tables(sets: Record) -> list[Table]:
    def add(table: Table, label: str, keys: tuple[str, ...], style: str) -> Any:
        return table.add_values(label, partial(dig, ("where", *keys)), style)

    made = []
    for kind, text in FILTERS.items():
        table = Table(f"Single queries a second at recall {RECALL}, with {text}", sets)
        rows = {}
        for name in ("nearcut", "prepared", *PEERS):
            rows[name] = add(table, name, (kind, name, "qps"), "{:,.0f}")
            add(table, "its recall", (kind, name, "recall"), "{:.3f}")
        table.add_ratio(
            "nearcut / better peer", rows["nearcut"], best([rows[name] for name in PEERS], max)
        )
        table.add_ratio("nearcut / prepared", rows["nearcut"], rows["prepared"])
        made.append(table)
    table = Table("With three attributes / without", sets)
    for label, key in (
        ("unfiltered queries a second", "qps"),
        ("seconds to build", "build"),
        ("bytes", "bytes"),
    ):
        pair = [
            add(table, f"{label}, {name}", (f"{name}_{key}",), "{:,.1f}")
            for name in ("described", "plain")
        ]
        table.add_ratio("ratio", *pair)
    return [*made, table]
