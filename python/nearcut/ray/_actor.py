"""The process that holds some shards."""

from __future__ import annotations

from typing import Any, NamedTuple

import ray

from .._convert import Matrix
from .._reader import Reader
from ..errors import NearcutError, ShardUnavailableError


class OtherCommitError(ShardUnavailableError):
    """The directory does not hold the commit that the client is on."""


class Holding(NamedTuple):
    """What an actor serves. Every call names it, so a restarted actor needs no memory of it."""

    commit: str
    shards: tuple[int, ...]


@ray.remote(num_cpus=0, max_restarts=-1)
class ShardHost:
    def __init__(self, path: str, access: str) -> None:
        self._path, self._access = path, access
        self._readers: dict[Holding, Reader] = {}

    def _open(self, holding: Holding) -> Reader:
        """Not in the constructor, whose errors Ray would report as a death."""
        if holding not in self._readers:
            try:
                # The router first, since another commit may not even have these shards.
                self._expect(holding, Reader(self._path, []))
                reader = Reader(self._path, holding.shards, self._access)
            except OtherCommitError:
                raise
            except NearcutError as error:
                raise ShardUnavailableError(str(error)) from error
            self._expect(holding, reader)
            self._readers[holding] = reader
        return self._readers[holding]

    def _expect(self, holding: Holding, reader: Reader) -> None:
        if reader.info()["build_id"] != holding.commit:
            raise OtherCommitError(f"{self._path} now holds another build or commit")

    def search(
        self, holding: Holding, jobs: list[tuple[int, Matrix]], options: dict[str, Any]
    ) -> list[Any]:
        """Search each job's shard alone for its queries."""
        reader = self._open(holding)
        if options.get("allow") is not None:
            options = {**options, "allow": reader.allow_set(options["allow"])}
        return [reader.search(queries, shards=[shard], **options) for shard, queries in jobs]

    def forget(self, commit: str) -> None:
        """Unmap a commit's files, so that their disk space can go."""
        self._readers = {key: each for key, each in self._readers.items() if key.commit != commit}
