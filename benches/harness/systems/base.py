"""What the harness needs from an index library."""

from __future__ import annotations

import importlib
import importlib.metadata
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..dataset import Dataset, unit_rows
from ..files import BenchError, Record

BUILD_THREADS = 2

Search = Callable[[np.ndarray], Any]


def geometric_grid(first: int, last: int, ratio: float = 1.12) -> list[int]:
    """Integers from first to last, each about `ratio` times the one before."""
    grid = [first]
    while grid[-1] < last:
        grid.append(min(last, max(grid[-1] + 1, round(grid[-1] * ratio))))
    return grid


def stacked(rows: Sequence[np.ndarray]) -> np.ndarray:
    """Rows of ids as a matrix, with -1 where one is short."""
    matrix = np.full((len(rows), max(np.size(row) for row in rows)), -1, np.int64)
    for target, row in zip(matrix, rows):
        target[: np.size(row)] = np.ravel(row)
    return matrix


class System(ABC):
    """One library in one configuration on one data set.

    A search has two knobs: `effort` (a beam width, leaves to visit, or the recall asked), with
    which recall rises, and `rerank`, which is 0 for the libraries that have no such setting.
    """

    family: str
    package: str
    module: str
    is_peer = True
    is_graph = True
    opens_by = "load"
    saves_vectors = True
    optimizes_slowly = False  # if so, only for timings, and not for the estimates before them
    most_threads = BUILD_THREADS
    effort_ratio = 1.2  # between the settings that a figure is interpolated from

    def __init__(self, data: Dataset, name: str | None = None) -> None:
        self.data = data
        self.name = name or self.family
        self.index: Any = None

    def __str__(self) -> str:
        return f"{self.data.name}, {self.name}"

    @classmethod
    def configurations(cls, data: Dataset) -> Sequence[System]:
        """The configurations that are always run on this data; the report takes the best."""
        return [cls(data)]

    @classmethod
    def further_configurations(cls, data: Dataset) -> Sequence[System]:
        """Other build settings, which are tried if the library comes close to the best peer."""
        return []

    @property
    def folder(self) -> Path:
        return self.data.cache / self.name

    @property
    def index_folder(self) -> Path:
        return self.folder / "index"

    @property
    def index_file(self) -> str:
        return str(self.index_folder / "index.bin")

    @property
    def version(self) -> str:
        try:
            return importlib.metadata.version(self.package)
        except importlib.metadata.PackageNotFoundError:
            raise BenchError(f"{self.package} is not installed") from None

    def library(self) -> Any:
        """Import the library. Only child processes call this."""
        return importlib.import_module(self.module)

    def environment(self) -> dict[str, str]:
        """Variables to set in the process that searches."""
        return {}

    def note(self) -> str | None:
        """Anything about this run that a reader of the figures must know."""
        return None

    def read_base(self) -> np.ndarray:
        return np.array(self.data.base, np.float32, order="C")

    def prepare_base(self, vectors: np.ndarray) -> np.ndarray:
        """Convert, untimed, to the form in which the library is fastest."""
        return unit_rows(vectors) if self.data.metric == "cosine" else vectors

    def prepare_queries(self, queries: np.ndarray) -> np.ndarray:
        return self.prepare_base(queries)

    def efforts(self, k: int) -> Sequence[float]:
        return geometric_grid(k, max(k, min(8192, self.data.rows)), self.effort_ratio)

    def fewest_queries(self, call: str) -> int:
        """How many queries a timing needs to do the library justice."""
        return 150

    def reranks(self, k: int) -> list[int]:
        return [0]

    @abstractmethod
    def settings(self) -> Record:
        """The build settings. A cached index with other settings is rebuilt."""

    @abstractmethod
    def build(self, base: np.ndarray) -> None: ...

    @abstractmethod
    def save(self) -> None: ...

    @abstractmethod
    def load(self) -> None:
        """Read the saved index in the way that searches fastest."""

    def open(self) -> None:
        """Read the saved index in the way that opens fastest."""
        self.load()

    def optimize(self) -> None:  # noqa: B027
        """Let a loaded index fit itself to this machine, if the library has such a step."""

    @abstractmethod
    def batch_search(self, k: int, effort: float, rerank: int, threads: int) -> Search:
        """A call that searches a matrix of prepared queries."""

    def single_search(self, k: int, effort: float, rerank: int) -> Search:
        """A call that searches one element of `split(queries)`."""
        return self.batch_search(k, effort, rerank, 1)

    def split(self, queries: np.ndarray) -> list[np.ndarray]:
        return list(queries[:, None])

    def ids(self, result: Any) -> np.ndarray:
        """The ids in what a search returned."""
        return result[0]


class Hnsw(System):
    """A library whose main build setting is HNSW's M."""

    def __init__(self, data: Dataset, links: int = 16) -> None:
        super().__init__(data, f"{self.family}-{links}")
        self.links = links

    @classmethod
    def further_configurations(cls, data: Dataset) -> Sequence[System]:
        return [cls(data, 32)]
