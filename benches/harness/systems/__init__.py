"""An adapter for each library."""

from __future__ import annotations

from .base import System
from .faiss import Faiss
from .glass import Glass
from .hnswlib import Hnswlib
from .nearcut import Nearcut, NearcutAvx2, NearcutBaseline
from .scann import Scann
from .svs import Svs
from .symphonyqg import SymphonyQG
from .usearch import Usearch
from .vsag import Vsag

__all__ = ["PEERS", "Nearcut", "NearcutAvx2", "NearcutBaseline", "System"]

PEERS: dict[str, type[System]] = {
    peer.family: peer for peer in (Hnswlib, SymphonyQG, Scann, Svs, Glass, Vsag, Usearch, Faiss)
}
