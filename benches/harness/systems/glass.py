"""Glass (Zihao Wang, Zilliz): HNSW over scalar codes, refined in half precision."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..cpu import has_avx512
from ..dataset import Dataset
from ..files import Record
from .base import BUILD_THREADS, Search, System

# Its authors advise building on SQ8U and searching on SQ4U. Some data needs all eight bits.
QUANTIZERS = ("SQ4U", "SQ8U")
REFINED = 1.5  # times the results asked for; fixed in Glass
LANES = 32


class Glass(System):
    family = module = "glass"
    package = "pyglass-portable"
    saves_vectors = False

    def __init__(self, data: Dataset, degree: int, quantizer: str) -> None:
        super().__init__(data, f"{self.family}-{degree}-{quantizer.lower()}")
        self.degree, self.quantizer = degree, quantizer

    @classmethod
    def configurations(cls, data: Dataset) -> Sequence[System]:
        return [cls(data, 32, quantizer) for quantizer in QUANTIZERS]

    @classmethod
    def further_configurations(cls, data: Dataset) -> Sequence[System]:
        return [cls(data, 64, quantizer) for quantizer in QUANTIZERS]

    @property
    def folder(self) -> Path:
        return self.data.cache / f"{self.family}-{self.degree}"  # the quantizers share a graph

    def settings(self) -> Record:
        metric = "L2" if self.data.metric == "l2" else "IP"
        return {"index_type": "HNSW", "metric": metric, "quant": "SQ8U", "R": self.degree, "L": 200}

    def note(self) -> str | None:
        return "its wheel has no AVX-512 kernels" if has_avx512() else None

    def prepare_base(self, vectors: np.ndarray) -> np.ndarray:
        # Unless the dimensions fill whole registers, its L2 distances in FP16 are wrong.
        vectors = super().prepare_base(vectors)
        missing = -vectors.shape[1] % LANES
        return np.pad(vectors, ((0, 0), (0, missing))) if missing else vectors

    def build(self, base: np.ndarray) -> None:
        self.library().set_num_threads(BUILD_THREADS)
        self.index = self.library().Index(**self.settings()).build(base)

    def save(self) -> None:
        self.index.save(self.index_file)

    def load(self) -> None:
        glass, base = self.library(), self.prepare_base(self.read_base())
        graph, metric = glass.Graph(self.index_file), self.settings()["metric"]
        self.index = glass.Searcher(graph, base, metric, self.quantizer, "FP16")

    def optimize(self) -> None:
        self.library().set_num_threads(1)
        self.index.optimize(1)

    def reranks(self, k: int) -> list[int]:
        """Asking for more results than are wanted is the only way to refine more of them."""
        return [k, 2 * k, 4 * k] if self.quantizer == "SQ4U" else [k]

    def _set_beam(self, k: int, effort: int, rerank: int) -> None:
        self.index.set_ef(effort if rerank == k else max(effort, round(REFINED * rerank)))

    def batch_search(self, k: int, effort: float, rerank: int, threads: int) -> Search:
        self._set_beam(k, int(effort), rerank)
        self.library().set_num_threads(threads)
        search = self.index.batch_search
        return lambda queries: search(queries, rerank, threads)

    def single_search(self, k: int, effort: float, rerank: int) -> Search:
        self._set_beam(k, int(effort), rerank)
        search = self.index.search
        return lambda query: search(query, rerank)

    def split(self, queries: np.ndarray) -> list[np.ndarray]:
        return list(queries)
