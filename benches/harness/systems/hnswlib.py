"""hnswlib, which pip compiles for the machine's own instruction set."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..files import Record
from .base import BUILD_THREADS, Hnsw, Search


class Hnswlib(Hnsw):
    family = package = module = "hnswlib"

    def settings(self) -> Record:
        return {"M": self.links, "ef_construction": 200}

    def _empty(self) -> Any:
        return self.library().Index(
            "l2" if self.data.metric == "l2" else "ip", self.data.dimensions
        )

    def build(self, base: np.ndarray) -> None:
        self.index = self._empty()
        self.index.init_index(len(base), **self.settings())
        self.index.add_items(base, num_threads=BUILD_THREADS)

    def save(self) -> None:
        self.index.save_index(self.index_file)

    def load(self) -> None:
        self.index = self._empty()
        self.index.load_index(self.index_file)

    def batch_search(self, k: int, effort: float, rerank: int, threads: int) -> Search:
        self.index.set_ef(effort)
        search = self.index.knn_query
        return lambda queries: search(queries, k, threads)
