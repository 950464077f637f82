"""Intel's Scalable Vector Search: a Vamana graph, over LVQ codes where the CPU is Intel's."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..cpu import cpu_field
from ..dataset import Dataset
from ..files import Record
from .base import BUILD_THREADS, Search, System


def _holds_bytes(vectors: np.ndarray) -> bool:
    blocks = (vectors[start : start + 4096] for start in range(0, len(vectors), 4096))
    return all(np.array_equal(block, np.clip(block, 0, 255).round()) for block in blocks)


def _storage(data: Dataset) -> str:
    if cpu_field("vendor_id") == "GenuineIntel":
        return "lvq4x8"
    if data.metric == "l2" and _holds_bytes(data.queries) and _holds_bytes(data.base):
        return "uint8"
    return "float16"


class Svs(System):
    family = module = "svs"
    package = "scalable-vs"

    def __init__(self, data: Dataset, degree: int = 32) -> None:
        super().__init__(data, f"{self.family}-{degree}")
        self.degree, self.storage = degree, _storage(data)

    @classmethod
    def further_configurations(cls, data: Dataset) -> Sequence[System]:
        return [cls(data, 64)]

    def settings(self) -> Record:
        window = max(100, 2 * self.degree)
        return {"graph_max_degree": self.degree, "window_size": window, "storage": self.storage}

    def note(self) -> str | None:
        if self.storage == "lvq4x8":
            return None
        return f"SVS allows LVQ only on Intel CPUs, so it stores {self.storage} vectors here"

    @property
    def _distance(self) -> Any:
        return self.library().L2 if self.data.metric == "l2" else self.library().MIP

    @property
    def _parts(self) -> list[str]:
        return [str(self.index_folder / part) for part in ("config", "graph", "data")]

    @property
    def _lvq_input(self) -> Path:
        return self.folder / "base.fvecs"

    def prepare_base(self, vectors: np.ndarray) -> np.ndarray:
        vectors = super().prepare_base(vectors)
        if self.storage != "lvq4x8":
            return vectors.astype(self.storage)
        self.library().write_vecs(vectors, str(self._lvq_input))  # LVQ compresses only files
        return vectors[:0].copy()

    def prepare_queries(self, queries: np.ndarray) -> np.ndarray:
        queries = super().prepare_base(queries)
        return queries.astype(np.uint8) if self.storage == "uint8" else queries

    def build(self, base: np.ndarray) -> None:
        svs, settings, source = self.library(), self.settings(), base
        if settings.pop("storage") == "lvq4x8":
            vectors = svs.VectorDataLoader(str(self._lvq_input), svs.float32)
            source = svs.LVQLoader(vectors, primary=4, residual=8, padding=32)
        parameters = svs.VamanaBuildParameters(**settings)
        self.index = svs.Vamana.build(parameters, source, self._distance, BUILD_THREADS)

    def save(self) -> None:
        self.index.save(*self._parts)
        self._lvq_input.unlink(missing_ok=True)

    def load(self) -> None:
        svs = self.library()
        config, graph, data = self._parts
        if self.storage == "lvq4x8":
            vectors = svs.LVQLoader(data, padding=32)
        else:
            vectors = svs.VectorDataLoader(data, getattr(svs, self.storage), self.data.dimensions)
        query_type = svs.uint8 if self.storage == "uint8" else svs.float32
        self.index = svs.Vamana(config, svs.GraphLoader(graph), vectors, self._distance, query_type)

    def batch_search(self, k: int, effort: float, rerank: int, threads: int) -> Search:
        self.index.num_threads = threads
        self.index.search_window_size = effort
        search = self.index.search
        return lambda queries: search(queries, k)
