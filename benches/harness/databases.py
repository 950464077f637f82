"""Vector stores that take changes, behind one interface. Each imports its library when made."""

from __future__ import annotations

import importlib
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import numpy as np

from .dataset import Dataset
from .systems.base import BUILD_THREADS

K = 10
# hnswlib's settings in the other benchmarks.
M, EF_CONSTRUCTION = 16, 200


class Database(ABC):
    """An empty store in `folder`. Each change is one commit, as durable as the store makes any."""

    def __init__(self, folder: Path, data: Dataset) -> None:
        self.data = data

    @abstractmethod
    def add(self, ids: np.ndarray, vectors: np.ndarray) -> None: ...

    @abstractmethod
    def upsert(self, ids: np.ndarray, vectors: np.ndarray) -> None: ...

    @abstractmethod
    def settle(self) -> None:
        """Do the store's routine upkeep, after which all rows are in its graphs."""

    @abstractmethod
    def search(self, query: np.ndarray, ef: int) -> Any:
        """The ids of the K nearest rows."""

    @abstractmethod
    def close(self) -> None: ...


class NearcutDatabase(Database):
    def __init__(self, folder: Path, data: Dataset) -> None:
        super().__init__(folder, data)
        create = importlib.import_module("nearcut").Collection
        self.collection = create(folder, data.dimensions, data.metric, threads=BUILD_THREADS)

    def add(self, ids: np.ndarray, vectors: np.ndarray) -> None:
        self.collection.add(vectors, ids)

    def upsert(self, ids: np.ndarray, vectors: np.ndarray) -> None:
        self.collection.upsert(vectors, ids)

    def settle(self) -> None:
        self.collection.wait()

    def search(self, query: np.ndarray, ef: int) -> Any:
        return self.collection.search(query, K, ef=ef)[0]

    def close(self) -> None:
        self.collection.close()


class Zvec(Database):
    def __init__(self, folder: Path, data: Dataset) -> None:
        super().__init__(folder, data)
        self.zvec = zvec = importlib.import_module("zvec")
        metric = getattr(zvec.MetricType, data.metric.upper())
        graph = zvec.HnswIndexParam(metric_type=metric, m=M, ef_construction=EF_CONSTRUCTION)
        column = zvec.VectorSchema("v", zvec.DataType.VECTOR_FP32, data.dimensions, graph)
        schema = zvec.CollectionSchema("rows", vectors=column)
        self.collection = zvec.create_and_open(str(folder / "zvec"), schema)

    def _commit(self, write: Any, ids: np.ndarray, vectors: np.ndarray) -> None:
        rows = zip(ids.tolist(), vectors.tolist())
        statuses = write([self.zvec.Doc(str(id), vectors={"v": vector}) for id, vector in rows])
        assert all(status.ok() for status in statuses)
        self.collection.flush()

    def add(self, ids: np.ndarray, vectors: np.ndarray) -> None:
        self._commit(self.collection.insert, ids, vectors)

    def upsert(self, ids: np.ndarray, vectors: np.ndarray) -> None:
        self._commit(self.collection.upsert, ids, vectors)

    def settle(self) -> None:
        self.collection.optimize(self.zvec.OptimizeOption(concurrency=BUILD_THREADS))

    def search(self, query: np.ndarray, ef: int) -> Any:
        asked = self.zvec.Query("v", vector=query, param=self.zvec.HnswQueryParam(ef=ef))
        return [int(row.id) for row in self.collection.query(asked, topk=K, output_fields=[])]

    def close(self) -> None:
        self.collection.close()


class Lance(Database):
    """It writes a version for each commit, and does not sync it."""

    def __init__(self, folder: Path, data: Dataset) -> None:
        super().__init__(folder, data)
        self.arrow = importlib.import_module("pyarrow")
        schema = self._rows(
            np.zeros(1, np.int64), np.zeros((1, data.dimensions), np.float32)
        ).schema
        database = importlib.import_module("lancedb").connect(folder)
        self.table = database.create_table("rows", schema=schema)
        self.metric = "dot" if data.metric == "ip" else data.metric

    def _rows(self, ids: np.ndarray, vectors: np.ndarray) -> Any:
        lists = self.arrow.FixedSizeListArray.from_arrays(vectors.ravel(), vectors.shape[1])
        return self.arrow.table({"id": ids, "vector": lists})

    def add(self, ids: np.ndarray, vectors: np.ndarray) -> None:
        self.table.add(self._rows(ids, vectors))

    def upsert(self, ids: np.ndarray, vectors: np.ndarray) -> None:
        merge = self.table.merge_insert("id").when_matched_update_all()
        merge.when_not_matched_insert_all().execute(self._rows(ids, vectors))

    def settle(self) -> None:
        self.table.optimize()
        if not self.table.list_indices():
            graph = {"m": M, "ef_construction": EF_CONSTRUCTION, "num_partitions": 1}
            self.table.create_index(self.metric, index_type="IVF_HNSW_SQ", **graph)

    def search(self, query: np.ndarray, ef: int) -> Any:
        search = self.table.search(query).distance_type(self.metric).ef(ef).limit(K)
        return search.select(["id", "_distance"]).to_arrow()["id"].to_numpy()

    def close(self) -> None:
        """It holds nothing open."""


DATABASES: dict[str, type[Database]] = {"nearcut": NearcutDatabase, "zvec": Zvec, "LanceDB": Lance}
