"""VSAG (Ant Group): its HGraph over uniform scalar codes, reordered in half precision."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..dataset import Dataset
from ..files import Record
from .base import BUILD_THREADS, Search, System, geometric_grid, stacked

WIDE = 384  # dimensions, from which four bits for each are often enough


class Vsag(System):
    family = "vsag"
    package = module = "pyvsag"
    most_threads = 1
    optimizes_slowly = True

    def __init__(self, data: Dataset, degree: int, bits: int) -> None:
        super().__init__(data, f"{self.family}-{degree}-sq{bits}")
        self.degree, self.bits = degree, bits

    @classmethod
    def configurations(cls, data: Dataset) -> Sequence[System]:
        return [cls(data, 32, bits) for bits in ((8, 4) if data.dimensions >= WIDE else (8,))]

    @classmethod
    def further_configurations(cls, data: Dataset) -> Sequence[System]:
        return [cls(data, 64, 8)]

    def settings(self) -> Record:
        return {
            "max_degree": self.degree,
            "ef_construction": 200,
            "base_quantization_type": f"sq{self.bits}_uniform",
            "use_reorder": True,
            "precise_quantization_type": "fp16",
        }

    def note(self) -> str | None:
        return "a batch is a loop of single calls, and its file includes over 100 MB of spare room"

    def _empty(self, optimized: bool = False) -> Any:
        # One block of memory for each part saves a lookup at every read.
        storage = {f"{part}_io_type": "memory_io" for part in ("base", "precise", "graph")}
        parameters = {
            "dtype": "float32",
            # On unit vectors l2 ranks as cosine does, and suffers less from the codes than ip.
            "metric_type": "ip" if self.data.metric == "ip" else "l2",
            "dim": self.data.dimensions,
            "index_param": {
                **self.settings(),
                **storage,
                "build_thread_count": BUILD_THREADS,
                "use_elp_optimizer": optimized,
            },
        }
        return self.library().Index("hgraph", json.dumps(parameters))

    def build(self, base: np.ndarray) -> None:
        self.index = self._empty()
        self.index.build(base.ravel(), np.arange(len(base)), *base.shape)

    def save(self) -> None:
        self.index.save(self.index_file)

    def load(self) -> None:
        self.index = self._empty()
        self.index.load(self.index_file)

    def optimize(self) -> None:
        """Its optimiser of prefetching runs at the end of a load."""
        self.index = self._empty(optimized=True)
        self.index.load(self.index_file)

    def efforts(self, k: int) -> Sequence[float]:
        return geometric_grid(k, max(1000, 100 * k), self.effort_ratio)  # it refuses more

    def single_search(self, k: int, effort: float, rerank: int) -> Search:
        search, parameters = self.index.knn_search, json.dumps({"hgraph": {"ef_search": effort}})
        return lambda query: search(query, k, parameters)

    def batch_search(self, k: int, effort: float, rerank: int, threads: int) -> Search:
        search, parameters = self.index.knn_search, json.dumps({"hgraph": {"ef_search": effort}})
        return lambda queries: [search(query, k, parameters) for query in queries]

    def split(self, queries: np.ndarray) -> list[np.ndarray]:
        return list(queries)

    def ids(self, result: Any) -> np.ndarray:
        return stacked([ids for ids, _ in result]) if isinstance(result, list) else result[0]
