"""An adapter for each library."""

from __future__ import annotations

from .base import System
from .faiss import Faiss
from .hnswlib import Hnswlib
from .nearcut import Nearcut, NearcutAvx2
from .scann import Scann
from .svs import Svs
from .symphonyqg import SymphonyQG
from .usearch import Usearch

__all__ = ["PEERS", "Nearcut", "NearcutAvx2", "System"]

PEERS: dict[str, type[System]] = {
    peer.family: peer for peer in (Hnswlib, SymphonyQG, Scann, Svs, Usearch, Faiss)
}
