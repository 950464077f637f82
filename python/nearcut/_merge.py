"""Merging the results of several searches."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._attributes import group_of
from ._convert import as_count
from .errors import ArgumentError


def blank(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """An array of what pads a short row of ids, distances or payloads."""
    padding = {"i": -1, "u": 2**64 - 1, "f": np.inf}.get(np.dtype(dtype).kind)
    return np.full(shape, padding, dtype)


def merge(results: Iterable[Sequence[NDArray[Any]]], k: int) -> tuple[NDArray[Any], ...]:
    """Return the closest `k` of several results for the same queries, each id once.

    Merging the searches of single shards gives what probing those shards does.
    """
    arrays = [np.concatenate(parts, axis=-1) for parts in zip(*results)]
    if len(arrays) < 2:
        raise ArgumentError("results: expected at least one pair of ids and distances")
    ids, distances = arrays[:2]
    ranks = ids
    if ids.dtype == object:
        ranks, found = np.zeros(ids.shape, np.intp), np.isfinite(distances)
        ranks[found] = np.unique(ids[found], return_inverse=True)[1]

    by_id = np.lexsort((distances, ranks))
    ranks, distances = (np.take_along_axis(array, by_id, -1) for array in (ranks, distances))
    distances[..., 1:][ranks[..., 1:] == ranks[..., :-1]] = np.inf
    closest = np.argsort(distances, kind="stable")[..., : as_count("k", k)]
    chosen = np.take_along_axis(by_id, closest, -1)
    empty = np.isinf(np.take_along_axis(distances, closest, -1))
    return tuple(
        np.where(empty, blank((), array.dtype), np.take_along_axis(array, chosen, -1))
        for array in arrays
    )


def first_of_each_group(result: Sequence[NDArray[Any]], name: str, k: int) -> list[NDArray[Any]]:
    """Keep the first `k` groups of a batch's result, whose last array has the attribute `name`."""
    kept = [blank((len(array), k), array.dtype) for array in result]
    for query, rows in enumerate(result[-1]):
        firsts: dict[object, int] = {}
        for rank, row in enumerate(rows):
            if row is not None:
                firsts.setdefault(group_of(row.get(name)), rank)
        ranks = list(firsts.values())[:k]
        for some, whole in zip(kept, result):
            some[query, : len(ranks)] = whole[query, ranks]
    return kept
