"""The store."""

from __future__ import annotations

import asyncio
from collections.abc import Sequence
from typing import Any

from llama_index.core.bridge.pydantic import PrivateAttr
from llama_index.core.indices.query.embedding_utils import get_top_k_mmr_embeddings
from llama_index.core.schema import BaseNode
from llama_index.core.vector_stores.types import (
    BasePydanticVectorStore,
    MetadataFilters,
    VectorStoreQuery,
    VectorStoreQueryMode,
    VectorStoreQueryResult,
)

from .._convert import PathLike, as_count
from .._frameworks import Hit, Snapshot, Store, as_text_ids, similarity
from .._reader import Reader
from ..errors import ArgumentError
from ._filters import to_where
from ._nodes import DOCUMENT, RECORD_KEYS, to_node, to_row

# MMR chooses among this many candidates for each result, and never fewer than LangChain's 20.
_MMR_CANDIDATES_PER_RESULT, _MMR_LEAST_CANDIDATES = 4, 20


def _where(query: VectorStoreQuery, snapshot: Snapshot) -> dict[str, Any]:
    where = to_where(query.filters, snapshot)
    if query.doc_ids is None:
        return where
    return {**where, DOCUMENT: {"$in": as_text_ids("doc_ids", query.doc_ids)}}


def _node_ids(node_ids: Sequence[str] | None) -> list[str] | None:
    return None if node_ids is None else as_text_ids("node_ids", node_ids)


def _mmr_candidates(k: int, options: dict[str, Any]) -> int:
    """Takes its options out of `options`."""
    count, factor = (options.pop(name, None) for name in ("mmr_prefetch_k", "mmr_prefetch_factor"))
    if count is not None and factor is not None:
        raise ArgumentError("mmr_prefetch_k and mmr_prefetch_factor: give at most one of them")
    if factor is not None:
        count = int(k * factor)
    elif count is None:
        count = max(_MMR_CANDIDATES_PER_RESULT * k, _MMR_LEAST_CANDIDATES)
    # To LlamaIndex's MMR, a `k` of 0 asks for every candidate.
    return max(k, count) if k else 0


def _result(hits: list[Hit], scores: list[float]) -> VectorStoreQueryResult:
    nodes = [to_node(hit.record) for hit in hits]
    return VectorStoreQueryResult(nodes=nodes, similarities=scores, ids=[hit.id for hit in hits])


class NearcutVectorStore(BasePydanticVectorStore):
    """Whole nodes in the index at `path`, which the first ones create.

    Each change is one commit, so `persist` has nothing to write. `options` are `metric` ("cosine"
    for a new index), `store`, `threads`, `memory` and `timeout`, as for `Collection`.
    """

    stores_text: bool = True
    path: str
    options: dict[str, Any]
    _store: Store = PrivateAttr()

    def __init__(self, path: PathLike, **options: Any) -> None:
        # `from_dict` and unpickling pass every field.
        fields = {name: options.pop(name) for name in type(self).model_fields if name in options}
        options = {**fields.pop("options", {}), **options}
        store = Store(path, RECORD_KEYS, options)
        super().__init__(**fields, **{"path": str(store.path), "options": options})
        self._store = store

    @classmethod
    def class_name(cls) -> str:
        return "NearcutVectorStore"

    @property
    def client(self) -> Reader | None:
        """A new reader of the index, or None if there is none yet."""
        return None if self._store.snapshot() is None else Reader(self.path)

    def add(self, nodes: Sequence[BaseNode], **insert_options: Any) -> list[str]:
        """Add nodes, each replacing any with its id.

        An index passes on the options that are meant for its transformations, so any are let by.
        """
        nodes = list(nodes)
        for node in nodes:
            if node.embedding is None:
                raise ArgumentError(f"nodes: {node.node_id!r} has no embedding")
        vectors = [node.get_embedding() for node in nodes]
        return self._store.upsert([to_row(node) for node in nodes], vectors)

    def delete(self, ref_doc_id: str) -> None:  # type: ignore[override]
        """Delete the nodes of a document."""
        documents = as_text_ids("ref_doc_id", [ref_doc_id])
        self._store.delete(None, lambda _: {DOCUMENT: {"$in": documents}})

    def delete_nodes(  # type: ignore[override]
        self, node_ids: list[str] | None = None, filters: MetadataFilters | None = None
    ) -> None:
        """Delete by id, by `filters`, or what both name. Unknown ids are ignored."""
        if filters is None or (isinstance(filters, MetadataFilters) and not filters.filters):
            if node_ids is None:
                raise ArgumentError("delete_nodes: give node_ids or filters; clear() deletes all")
            self._store.delete(_node_ids(node_ids), None)
        else:
            self._store.delete(_node_ids(node_ids), lambda snapshot: to_where(filters, snapshot))

    def clear(self) -> None:
        """Delete every node. The index keeps its dimensions and metric."""
        self._store.clear()

    def get_nodes(
        self, node_ids: list[str] | None = None, filters: MetadataFilters | None = None
    ) -> list[BaseNode]:
        """The nodes that both name, or all if neither is given, with their embeddings."""
        if (snapshot := self._store.snapshot()) is None:
            return []
        records = snapshot.records(_node_ids(node_ids), to_where(filters, snapshot))
        nodes = [to_node(record) for record in records.values()]
        for node in nodes:
            node.embedding = snapshot.get(node.node_id).tolist()
        return nodes

    def query(self, query: VectorStoreQuery, **options: Any) -> VectorStoreQueryResult:
        """Search in the default mode, or in MMR mode.

        `options` are `recall`, `ef`, `exact`, `radius` and `group_by`, as for `Reader.search`, and
        for MMR `mmr_threshold` and `mmr_prefetch_k` or `mmr_prefetch_factor`. A retriever takes
        them as `vector_store_kwargs`.
        """
        mode = VectorStoreQueryMode(query.mode)
        if mode not in (VectorStoreQueryMode.DEFAULT, VectorStoreQueryMode.MMR):
            raise ArgumentError(f"mode: {mode.value} is not supported; default and mmr are")
        for name in ("embedding_field", "output_fields"):
            if getattr(query, name):
                raise ArgumentError(f"{name}: not supported; a node has one vector, and is whole")
        if query.query_embedding is None:
            raise ArgumentError("query_embedding: it is missing; get_nodes filters without one")
        if mode is VectorStoreQueryMode.MMR:
            return self._query_mmr(query, query.query_embedding, options)
        hits = self._nearest(query, query.similarity_top_k, options)
        return _result(hits, [similarity(self._store.metric, hit.distance) for hit in hits])

    def _nearest(
        self, query: VectorStoreQuery, k: int, options: dict[str, Any], with_vectors: bool = False
    ) -> list[Hit]:
        return self._store.nearest(
            query.query_embedding,
            k,
            lambda snapshot: _where(query, snapshot),
            options,
            # `as_retriever` passes an empty list to mean all nodes.
            among=_node_ids(query.node_ids) or None,
            with_vectors=with_vectors,
        )

    def _query_mmr(
        self, query: VectorStoreQuery, embedding: list[float], options: dict[str, Any]
    ) -> VectorStoreQueryResult:
        k = as_count("similarity_top_k", query.similarity_top_k)
        threshold = options.pop("mmr_threshold", query.mmr_threshold)
        if threshold is not None and not 0 <= threshold <= 1:
            raise ArgumentError(f"mmr_threshold: {threshold} is not from 0 to 1")
        candidates = _mmr_candidates(k, options)
        hits = self._nearest(query, candidates, options, with_vectors=True)
        vectors = [hit.vector for hit in hits]
        scores, chosen = get_top_k_mmr_embeddings(
            embedding, vectors, similarity_top_k=k, mmr_threshold=threshold
        )
        return _result([hits[rank] for rank in chosen], [float(score) for score in scores])

    # The base class would run these on the event loop.

    async def async_add(self, nodes: Sequence[BaseNode], **insert_options: Any) -> list[str]:
        return await asyncio.to_thread(self.add, nodes, **insert_options)

    async def adelete(self, ref_doc_id: str) -> None:  # type: ignore[override]
        await asyncio.to_thread(self.delete, ref_doc_id)

    async def adelete_nodes(  # type: ignore[override]
        self, node_ids: list[str] | None = None, filters: MetadataFilters | None = None
    ) -> None:
        await asyncio.to_thread(self.delete_nodes, node_ids, filters)

    async def aclear(self) -> None:
        await asyncio.to_thread(self.clear)

    async def aget_nodes(
        self, node_ids: list[str] | None = None, filters: MetadataFilters | None = None
    ) -> list[BaseNode]:
        return await asyncio.to_thread(self.get_nodes, node_ids, filters)

    async def aquery(self, query: VectorStoreQuery, **options: Any) -> VectorStoreQueryResult:
        return await asyncio.to_thread(self.query, query, **options)
