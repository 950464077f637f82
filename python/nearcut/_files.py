"""Vector files."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

from . import _native
from ._convert import Matrix, PathLike
from .errors import InputWarning

READ_OPTIONS = (
    "format",
    "column",
    "id_column",
    "payload_column",
    "header",
    "delimiter",
    "decimal",
    "encoding",
)


class Table(NamedTuple):
    """The rows of vector files. `metric` is the one that an ann-benchmarks file declares."""

    vectors: Matrix
    ids: NDArray[Any] | None
    payloads: list[str | bytes] | None
    metric: str | None


def read(paths: PathLike | Sequence[PathLike], *, queries: bool = False, **options: Any) -> Table:
    """Read files, or folders of parts, in any format that the command line takes.

    The options are `format`, `column`, `id_column`, `payload_column`, `header`, `delimiter`,
    `decimal` and `encoding`. With `queries`, an ann-benchmarks file gives its test vectors.
    """
    for name in options.keys() - READ_OPTIONS:
        raise TypeError(f"{name}: there is no such input option")
    given = {**dict.fromkeys(READ_OPTIONS), **options, "queries": queries}
    files = [paths] if isinstance(paths, (str, os.PathLike)) else list(paths)
    table = _native.read_vectors(files, given)
    for note in table.pop("notes"):
        warnings.warn(note, InputWarning, stacklevel=2)
    return Table(**table)
