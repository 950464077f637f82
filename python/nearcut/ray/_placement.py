"""Which actors hold which shards."""

from __future__ import annotations

from collections.abc import Sequence


def place(loads: Sequence[float], actors: int, replicas: int) -> list[list[int]]:
    """Return the shards of each actor that has any.

    Each replica goes to the shard with the most load for each of its copies, as in the paper. The
    heaviest copies are then dealt first, each to the least busy actor that lacks its shard.
    """
    shards = range(len(loads))
    copies = [1] * len(loads)

    def share(shard: int) -> float:
        return loads[shard] / copies[shard]

    for _ in range(min(replicas, len(loads) * (actors - 1))):
        copies[max((shard for shard in shards if copies[shard] < actors), key=share)] += 1
    held: list[list[int]] = [[] for _ in range(min(actors, sum(copies)))]
    busy = [0.0] * len(held)
    for shard in sorted(shards, key=share, reverse=True):
        idlest = sorted(range(len(held)), key=lambda actor: (busy[actor], len(held[actor])))
        for actor in idlest[: copies[shard]]:
            held[actor].append(shard)
            busy[actor] += share(shard)
    return [sorted(shards) for shards in held]
