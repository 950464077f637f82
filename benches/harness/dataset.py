"""A benchmark set on disk: base vectors, queries and a metric."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from .files import ROOT, BenchError, map_matrix

METRICS = ("l2", "cosine", "ip")
BATCH = 2000


def unit_rows(vectors: np.ndarray) -> np.ndarray:
    """Rows scaled to length 1; zero rows stay zero."""
    lengths = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]
    return vectors / np.where(lengths > 0, lengths, 1)


@dataclass(frozen=True)
class Dataset:
    name: str
    folder: Path
    metric: str
    query_limit: int | None = BATCH

    def __reduce__(self) -> tuple[type[Dataset], tuple[str, Path, str, int | None]]:
        # Leaves out the cached arrays: a child process maps the files itself.
        return Dataset, (self.name, self.folder, self.metric, self.query_limit)

    def file(self, stem: str) -> Path:
        for suffix in (".fbin", ".npy"):
            if (path := self.folder / (stem + suffix)).exists():
                return path
        raise BenchError(f"{self.folder} holds neither {stem}.fbin nor {stem}.npy")

    @cached_property
    def base(self) -> np.ndarray:
        """The base vectors, mapped, in the file's own type."""
        return map_matrix(self.file("base"))

    @cached_property
    def queries(self) -> np.ndarray:
        """The first `query_limit` queries, in memory."""
        return np.array(map_matrix(self.file("query"))[: self.query_limit], np.float32, order="C")

    @property
    def rows(self) -> int:
        return self.base.shape[0]

    @property
    def dimensions(self) -> int:
        return self.base.shape[1]

    @cached_property
    def fingerprint(self) -> str:
        """Changes with the vectors or the metric, which makes cached indexes stale."""
        return f"{self.metric}-{self.rows}x{self.dimensions}-{_checksum(self.base):08x}"

    @cached_property
    def query_fingerprint(self) -> str:
        return f"{self.fingerprint}-{_checksum(self.queries):08x}"

    @property
    def cache(self) -> Path:
        return ROOT / "indexes" / self.name


def _checksum(matrix: np.ndarray) -> int:
    checksum = 0
    for start in range(0, len(matrix), 4096):
        checksum = zlib.crc32(np.ascontiguousarray(matrix[start : start + 4096]).data, checksum)
    return checksum


def standard_set(name: str) -> Dataset:
    return Dataset(name, ROOT / name, (ROOT / name / "metric").read_text().strip())


def user_set(folder: Path, metric: str | None) -> Dataset:
    """A user's own folder, checked. Nothing is ever written into it."""
    folder = folder.resolve()
    if metric is None and (folder / "metric").exists():
        metric = (folder / "metric").read_text().strip()
    if metric not in METRICS:
        raise BenchError(f"{folder}: pass --metric, or write l2, cosine or ip in a file `metric`")
    data = Dataset(f"{folder.name}-{metric}", folder, metric)
    if data.queries.shape[1] != data.dimensions:
        raise BenchError(
            f"{folder}: the base has {data.dimensions} dimensions, "
            f"the queries {data.queries.shape[1]}"
        )
    if data.rows < 1000 or len(data.queries) < 10:
        raise BenchError(f"{folder}: a benchmark needs at least 1,000 rows and 10 queries")
    for part, matrix in (("base", data.base), ("query", data.queries)):
        if len(bad := np.flatnonzero(~np.isfinite(matrix).all(axis=1))):
            raise BenchError(f"{folder}: {part} row {bad[0]} holds NaN or infinity")
    return data
