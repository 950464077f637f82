"""SymphonyQG, from the RaBitQ library."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..dataset import Dataset
from ..files import Record
from .base import BUILD_THREADS, Search, System


class SymphonyQG(System):
    family = "symphonyqg"
    package = module = "rabitqlib"

    def __init__(self, data: Dataset, degree: int = 32) -> None:
        super().__init__(data, f"{self.family}-{degree}")
        self.degree = degree

    @classmethod
    def configurations(cls, data: Dataset) -> Sequence[System]:
        # Embeddings, which come with cosine or ip, are often hard enough to repay a wider graph.
        return [cls(data, degree) for degree in ((32,) if data.metric == "l2" else (32, 64))]

    @classmethod
    def further_configurations(cls, data: Dataset) -> Sequence[System]:
        return [cls(data, 64)] if data.metric == "l2" else []

    def settings(self) -> Record:
        # On unit vectors l2 ranks as cosine does, and reaches a given recall sooner than ip.
        metric = "ip" if self.data.metric == "ip" else "l2"
        return {"max_degree": self.degree, "ef_construction": 200, "metric": metric, "seed": 1}

    def build(self, base: np.ndarray) -> None:
        self.index = self.library().SymqgIndex(self.data.dimensions, **self.settings())
        self.index.add(base, num_threads=BUILD_THREADS)

    def save(self) -> None:
        self.index.save(self.index_file)

    def load(self) -> None:
        self.index = self.library().SymqgIndex.load(self.index_file)

    def batch_search(self, k: int, effort: float, rerank: int, threads: int) -> Search:
        search = self.index.search
        return lambda queries: search(queries, k, effort, num_threads=threads)

    def single_search(self, k: int, effort: float, rerank: int) -> Search:
        search = self.index.search
        return lambda query: search(query, k, effort)
