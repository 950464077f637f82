"""Google's ScaNN: k-means leaves, 4-bit product codes, and a reordering."""

from __future__ import annotations

import importlib
import math
from collections.abc import Sequence

import numpy as np

from ..dataset import Dataset
from ..files import Record
from .base import BUILD_THREADS, Search, System, geometric_grid


class Scann(System):
    family = package = "scann"
    module = "scann.scann_ops.py.scann_ops_pybind"
    is_graph = False

    def __init__(self, data: Dataset, variant: str | None = None) -> None:
        super().__init__(data, variant and f"{self.family}-{variant}")
        self.variant = variant

    @classmethod
    def further_configurations(cls, data: Dataset) -> Sequence[System]:
        # SOAR, which puts each row in a second leaf, is for dot products only.
        return [cls(data, "fine")] + [cls(data, "soar")] * (data.metric != "l2")

    @property
    def leaves(self) -> int:
        return round((4 if self.variant == "fine" else 1.5) * math.sqrt(self.data.rows))

    def settings(self) -> Record:
        # The usual anisotropic threshold, 0.2, is meant for dot products of vectors of length 1.
        threshold = None if self.data.metric == "l2" else 0.2
        if self.data.metric == "ip":
            lengths = np.linalg.norm(self.data.base[:10_000].astype(np.float64), axis=1)
            threshold = float(f"{0.2 * np.median(lengths):.3g}")
        return {
            "leaves": self.leaves,
            "dimensions_per_block": 2,
            "anisotropic": threshold,
            "soar_lambda": 1.5 if self.variant == "soar" else None,
            "reorder": "BFLOAT16" if self.variant == "fine" else "FLOAT32",
        }

    def build(self, base: np.ndarray) -> None:
        settings = self.settings()
        distance = "squared_l2" if self.data.metric == "l2" else "dot_product"
        builder = self.library().builder(base, 10, distance)
        builder.tree(
            self.leaves,
            self.leaves,
            training_sample_size=min(len(base), 250_000),
            spherical=self.data.metric == "cosine",
            quantize_centroids=True,
            soar_lambda=settings["soar_lambda"],
        )
        builder.score_ah(settings["dimensions_per_block"], settings["anisotropic"] or math.nan)
        types = importlib.import_module("scann.scann_ops.py.scann_builder").ReorderType
        builder.reorder(100, quantize=types[settings["reorder"]])
        builder.set_n_training_threads(BUILD_THREADS)
        self.index = builder.build()

    def save(self) -> None:
        self.index.serialize(str(self.index_folder), relative_path=True)

    def load(self) -> None:
        self.index = self.library().load_searcher(str(self.index_folder))

    def efforts(self, k: int) -> Sequence[float]:
        return geometric_grid(1, self.leaves, self.effort_ratio)

    def fewest_queries(self, call: str) -> int:
        # The queries of a batch share each pass over a leaf.
        return 1000 if call == "batch" else super().fewest_queries(call)

    def reranks(self, k: int) -> list[int]:
        factors = (2, 3, 4.5, 7, 11, 17, 25, 50, 100) if k <= 10 else (1.5, 2, 3, 4.5, 7, 12, 25)
        return [round(k * factor) for factor in factors]

    def batch_search(self, k: int, effort: float, rerank: int, threads: int) -> Search:
        if threads == 1:
            return lambda queries: self.index.search_batched(queries, k, rerank, effort)
        self.index.set_num_threads(threads)
        return lambda queries: self.index.search_batched_parallel(queries, k, rerank, effort)

    def single_search(self, k: int, effort: float, rerank: int) -> Search:
        search = self.index.search
        return lambda query: search(query, k, rerank, effort)

    def split(self, queries: np.ndarray) -> list[np.ndarray]:
        return list(queries)
