"""The process that holds some shards."""

from __future__ import annotations

from typing import Any

import ray

from .._convert import Matrix
from .._reader import Reader
from ..errors import NearcutError, ShardUnavailableError


@ray.remote(num_cpus=0, max_restarts=-1)
class ShardHost:
    def __init__(self, path: str, shards: list[int], access: str, build_id: str) -> None:
        self._index = (path, shards, access)
        self._build_id = build_id
        self._reader: Reader | None = None

    def _open(self) -> Reader:
        """Not in the constructor, whose errors Ray would report as a death."""
        if self._reader is None:
            try:
                reader = Reader(*self._index)
            except NearcutError as error:
                raise ShardUnavailableError(str(error)) from error
            if reader.info()["build_id"] != self._build_id:
                raise ShardUnavailableError(f"{reader.path} now holds another build")
            self._reader = reader
        return self._reader

    def search(self, jobs: list[tuple[int, Matrix]], options: dict[str, Any]) -> list[Any]:
        """Search each job's shard alone for its queries."""
        reader = self._open()
        if options.get("allow") is not None:
            options = {**options, "allow": reader.allow_set(options["allow"])}
        return [reader.search(queries, shards=[shard], **options) for shard, queries in jobs]
