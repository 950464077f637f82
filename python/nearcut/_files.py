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
    source = open_source(paths, options, queries)
    table = source.read_all()
    warn_of_notes(source)
    return Table(**table, metric=source.metric())


def open_source(
    paths: PathLike | Sequence[PathLike], options: dict[str, Any], queries: bool = False
) -> _native.Source:
    for name in options.keys() - READ_OPTIONS:
        raise TypeError(f"{name}: there is no such input option")
    files = [paths] if isinstance(paths, (str, os.PathLike)) else list(paths)
    return _native.Source(files, {**dict.fromkeys(READ_OPTIONS), **options, "queries": queries})


def warn_of_notes(source: _native.Source) -> None:
    for note in source.take_notes():
        warnings.warn(note, InputWarning, stacklevel=3)
