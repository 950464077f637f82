"""USearch's HNSW over half-precision vectors."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..files import Record
from .base import BUILD_THREADS, Hnsw, Search


class Usearch(Hnsw):
    family = package = "usearch"
    module = "usearch.index"
    opens_by = "view"

    def settings(self) -> Record:
        return {"dtype": "f16", "connectivity": self.links, "expansion_add": 128}

    def note(self) -> str | None:
        return "key lookups are off, which makes opening faster than by default"

    def prepare_base(self, vectors: np.ndarray) -> np.ndarray:
        return super().prepare_base(vectors).astype(np.float16)

    def _empty(self) -> Any:
        metric = "l2sq" if self.data.metric == "l2" else "ip"
        return self.library().Index(
            ndim=self.data.dimensions, metric=metric, enable_key_lookups=False, **self.settings()
        )

    def build(self, base: np.ndarray) -> None:
        self.index = self._empty()
        self.index.add(np.arange(len(base)), base, threads=BUILD_THREADS)

    def save(self) -> None:
        self.index.save(self.index_file)

    def load(self) -> None:
        self.index = self._empty()
        self.index.load(self.index_file)

    def open(self) -> None:
        self.index = self._empty()
        self.index.view(self.index_file)

    def batch_search(self, k: int, effort: float, rerank: int, threads: int) -> Search:
        self.index.expansion_search = effort
        search = self.index.search
        return lambda queries: search(queries, k, threads=threads)

    def ids(self, result: Any) -> np.ndarray:
        return result.keys
