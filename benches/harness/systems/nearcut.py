"""nearcut, through its Python bindings. Its build time includes calibration and writing."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..cells import ALL_CELLS
from ..cpu import cpu_field, runs_our_avx512
from ..dataset import Dataset
from ..files import Record
from .base import BUILD_THREADS, Search, System

# The values of `recall` that are tried. Each allows 4% fewer misses than the one before.
ASKED = sorted(
    {round(1 - 0.99 * 0.96**step, 6) for step in range(226)}
    | {cell.recall for cell in ALL_CELLS}
    | {1.0}
)


class Nearcut(System):
    family = package = module = "nearcut"
    is_peer = False
    opens_by = "map"

    def __init__(
        self, data: Dataset, options: Record, name: str = "nearcut", rows: int | None = None
    ) -> None:
        super().__init__(data, name)
        self.options = options
        self.rows = rows or data.rows

    def variant(self, label: str, rows: int | None = None, **options: str) -> Nearcut:
        """Another index of the same data, with more build options or only its first rows."""
        return Nearcut(self.data, {**self.options, **options}, f"nearcut-{label}", rows)

    @property
    def version(self) -> str:
        return "under test"

    def settings(self) -> Record:
        return {"rows": self.rows, **self.options}

    def note(self) -> str | None:
        if level := os.environ.get("NEARCUT_SIMD"):
            return f"NEARCUT_SIMD forces the {level} kernels"
        if not runs_our_avx512() and "avx2" in cpu_field("flags").split():
            return "this CPU has no AVX-512 VNNI, so the default kernels are the AVX2 ones"
        return None

    def read_base(self) -> np.ndarray:
        return np.array(self.data.base[: self.rows], np.float32, order="C")

    def prepare_base(self, vectors: np.ndarray) -> np.ndarray:
        return vectors

    def build(self, base: np.ndarray) -> None:
        options = {"metric": self.data.metric, "threads": BUILD_THREADS, **self.options}
        self.library().build(str(self.index_folder), base, **options)

    def save(self) -> None:
        """The build has written the index."""

    def load(self) -> None:
        self.index = self.library().open(str(self.index_folder))

    def open_cold(self) -> None:
        self.index = self.library().open(str(self.index_folder), access="cold")

    def efforts(self, k: int) -> Sequence[float]:
        return ASKED

    def fewest_queries(self, call: str) -> int:
        return 1000  # each query gets its own effort, so a few do not stand for all

    def batch_search(self, k: int, effort: float, rerank: int, threads: int) -> Search:
        search = self.index.search
        return lambda queries: search(queries, k=k, recall=effort, threads=threads)

    def split(self, queries: np.ndarray) -> list[np.ndarray]:
        return list(queries)


class NearcutAvx2(Nearcut):
    """The default index, searched with the AVX2 kernels on a CPU that has wider ones."""

    family = "nearcut-avx2"

    def __init__(self, default: Nearcut) -> None:
        super().__init__(default.data, default.options, self.family)

    @property
    def folder(self) -> Path:
        return self.data.cache / "nearcut"

    def environment(self) -> dict[str, str]:
        return {"NEARCUT_SIMD": "avx2"}

    def note(self) -> str | None:
        return None


class NearcutBaseline(Nearcut):
    """Another commit's nearcut, with an index that it built itself."""

    family = "nearcut-baseline"

    def __init__(self, default: Nearcut, package_folder: Path) -> None:
        super().__init__(default.data, default.options, self.family)
        self.package_folder = package_folder

    @property
    def version(self) -> str:
        return self.package_folder.name

    def library(self) -> Any:
        if str(self.package_folder) not in sys.path:
            sys.path.insert(0, str(self.package_folder))
        return super().library()
