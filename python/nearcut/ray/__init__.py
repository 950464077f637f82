"""Serves an index from Ray actors, each of which holds some shards. Needs `nearcut[ray]`.

with nearcut.ray.Cluster("index", replicas=2, sample_queries=sample) as cluster:
    ids, distances = cluster.search(queries, k=10, probes=3)
"""

from ._cluster import Cluster

__all__ = ["Cluster"]
