"""One commit of the index, as the actors hold it."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from .._convert import Matrix
from .._reader import Reader
from ._actor import Holding
from ._placement import place


class View:
    def __init__(
        self, router: Reader, actors: int, replicas: int, sample: Matrix | None, probes: int
    ) -> None:
        self.router, self.info = router, router.info()
        self.commit: str = self.info["build_id"]
        loads = [shard["vectors"] for shard in self.info["shards"]]
        if sample is not None and sample.shape[-1] == router.dimensions:
            probed = router.route(sample)[..., :probes]
            loads = np.bincount(probed.ravel(), minlength=len(loads)).tolist()
        self.placement = place(loads, actors, replicas)
        self.holdings = [Holding(self.commit, tuple(shards)) for shards in self.placement]
        self.holders: dict[int, list[int]] = defaultdict(list)
        for actor, shards in enumerate(self.placement):
            for shard in shards:
                self.holders[shard].append(actor)
        self.searches = 0
        """How many are under way. The actors keep the commit until there are none."""

    def is_outdated(self) -> bool:
        return bool(Reader(self.router.path, []).info()["build_id"] != self.commit)
