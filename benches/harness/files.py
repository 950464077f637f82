"""Where the benchmark keeps things, and the small file formats it reads and writes."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(os.environ.get("ANN_DATA") or Path.home() / ".cache/ann-data").resolve()

Record = dict[str, Any]


class BenchError(Exception):
    """A failure that one line explains to the user."""


def map_matrix(path: Path) -> np.ndarray:
    """Map a two-dimensional .npy or .fbin file."""
    if path.suffix == ".npy":
        matrix = np.load(path, mmap_mode="r")
        if matrix.ndim != 2:
            raise BenchError(f"{path} has shape {matrix.shape}; expected rows of vectors")
        return matrix
    size = path.stat().st_size
    if size < 8:
        raise BenchError(f"{path} is too short to hold a header")
    rows, columns = map(int, np.fromfile(path, "<u4", 2))
    if size != 8 + 4 * rows * columns:
        raise BenchError(f"{path} declares {rows} x {columns} floats but has {size} bytes")
    return np.memmap(path, "<f4", "r", offset=8, shape=(rows, columns))


def write_matrices(path: Path, *matrices: np.ndarray) -> None:
    """Write the big-ann layout: the shape that the matrices share, then each in turn."""
    with path.open("wb") as file:
        np.array(matrices[0].shape, "<u4").tofile(file)
        for matrix in matrices:
            matrix.tofile(file)


def read_json(path: Path) -> Record:
    """The file's object, or an empty one when there is no file."""
    return json.loads(path.read_text()) if path.exists() else {}


def write_json(path: Path, record: Record) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{os.getpid()}")
    partial.write_text(json.dumps(record, indent=1) + "\n")
    partial.replace(path)


def files_under(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def size_of(folder: Path) -> int:
    return sum(path.stat().st_size for path in files_under(folder))


def proc_field(file: str, name: str) -> int:
    """A number from a file such as /proc/self/status, in bytes."""
    for line in Path("/proc/self", file).read_text().splitlines():
        if line.startswith(name + ":"):
            return int(line.split()[1]) * (1024 if line.endswith("kB") else 1)
    raise BenchError(f"/proc/self/{file} has no {name}")
