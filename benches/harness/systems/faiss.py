"""FAISS's HNSW over uncompressed vectors."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..files import Record
from .base import BUILD_THREADS, Hnsw, Search


class Faiss(Hnsw):
    family = module = "faiss"
    package = "faiss-cpu"
    opens_by = "map"

    def settings(self) -> Record:
        return {"M": self.links, "efConstruction": 200}

    def build(self, base: np.ndarray) -> None:
        faiss, settings = self.library(), self.settings()
        metric = faiss.METRIC_L2 if self.data.metric == "l2" else faiss.METRIC_INNER_PRODUCT
        faiss.omp_set_num_threads(BUILD_THREADS)
        self.index = faiss.IndexHNSWFlat(self.data.dimensions, settings["M"], metric)
        self.index.hnsw.efConstruction = settings["efConstruction"]
        self.index.add(base)

    def save(self) -> None:
        self.library().write_index(self.index, self.index_file)

    def load(self) -> None:
        self.index = self.library().read_index(self.index_file)

    def open(self) -> None:
        faiss = self.library()
        self.index = faiss.read_index(self.index_file, faiss.IO_FLAG_MMAP_IFC)

    def batch_search(self, k: int, effort: float, rerank: int, threads: int) -> Search:
        self.library().omp_set_num_threads(threads)
        self.index.hnsw.efSearch = effort
        search = self.index.search
        return lambda queries: search(queries, k)

    def ids(self, result: Any) -> np.ndarray:
        return result[1]
