"""A LangChain vector store. Needs `nearcut[langchain]`.

store = NearcutVectorStore("index", embedding)
store.add_documents(documents)
store.similarity_search("a question", k=4, filter={"year": {"$gte": 2020}})
"""

from __future__ import annotations

import asyncio
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ._attributes import Where
from ._convert import PathLike, as_count
from ._frameworks import Hit, Row, Store, as_text_ids, needing_extra, new_row, similarity
from .errors import ArgumentError

with needing_extra("langchain"):
    from langchain_core.documents import Document
    from langchain_core.embeddings import Embeddings
    from langchain_core.vectorstores import VectorStore
    from langchain_core.vectorstores.utils import maximal_marginal_relevance

__all__ = ["NearcutVectorStore"]


def _rows(texts: list[str], metadatas: Iterable[Any] | None, ids: Any) -> list[Row]:
    # To LangChain an empty list, or an empty id, is none.
    absent = [None] * len(texts)
    metadatas = list(absent if metadatas is None else metadatas) or absent
    ids = as_text_ids("ids", absent if ids is None else ids, if_none="") or [""] * len(texts)
    ids = [id or str(uuid.uuid4()) for id in ids]
    for name, values in {"metadatas": metadatas, "ids": ids}.items():
        if len(values) != len(texts):
            raise ArgumentError(f"{name}: there are {len(values)} for {len(texts)} texts")
    rows = []
    for row, (id, text, metadata) in enumerate(zip(ids, texts, metadatas)):
        metadata = {} if metadata is None else metadata
        if not isinstance(text, str):
            raise ArgumentError(f"texts: row {row} is {type(text).__name__}, not str")
        if not isinstance(metadata, Mapping):
            raise ArgumentError(f"metadatas: row {row} is {type(metadata).__name__}, not dict")
        rows.append(new_row(id, {"page_content": text, "metadata": metadata}, metadata))
    return rows


def _as_list(texts: Iterable[str]) -> list[str]:
    if isinstance(texts, str):
        raise ArgumentError("texts: expected a list of texts, found one string")
    return list(texts)


def _batches(texts: list[str], size: int | None) -> list[list[str]]:
    if size is not None and size < 1:
        raise ArgumentError(f"batch_size: {size} is less than 1")
    size = size or len(texts) or 1
    return [texts[start : start + size] for start in range(0, len(texts), size)]


def _document(hit: Hit) -> Document:
    return Document(id=hit.id, **hit.record)


class NearcutVectorStore(VectorStore):
    """Documents in the index at `path`, which the first ones create. Each change is one commit.

    `options` are `metric` ("cosine" for a new index), `store`, `threads`, `memory` and `timeout`,
    as for `Collection`. `relevance_score_fn` turns a distance into a score from 0 to 1.

    Every search takes `filter`, a condition on the metadata in either form of `where`, and
    `recall`, `ef`, `exact`, `radius` and `group_by`, as for `Reader.search`.
    """

    def __init__(
        self,
        path: PathLike,
        embedding: Embeddings,
        *,
        relevance_score_fn: Callable[[float], float] | None = None,
        **options: Any,
    ) -> None:
        self._store = Store(path, ["page_content", "metadata"], options)
        self._embedding, self._relevance_score_fn = embedding, relevance_score_fn

    @classmethod
    def from_texts(  # type: ignore[override]
        cls,
        texts: Iterable[str],
        embedding: Embeddings,
        metadatas: list[dict[Any, Any]] | None = None,
        *,
        ids: list[str] | None = None,
        path: PathLike,
        **options: Any,
    ) -> NearcutVectorStore:
        """Open the store at `path`, and add the texts to any that it has."""
        store = cls(path, embedding, **options)
        store.add_texts(texts, metadatas, ids=ids)
        return store

    @property
    def embeddings(self) -> Embeddings:
        return self._embedding

    @property
    def path(self) -> Path:
        """The index directory."""
        return self._store.path

    def add_texts(  # type: ignore[override]
        self,
        texts: Iterable[str],
        metadatas: list[dict[Any, Any]] | None = None,
        *,
        ids: list[str] | None = None,
        batch_size: int | None = None,
    ) -> list[str]:
        """Add texts, each replacing any with its id. They are embedded `batch_size` at a time."""
        texts, vectors = _as_list(texts), []
        rows = _rows(texts, metadatas, ids)
        for batch in _batches(texts, batch_size):
            vectors.extend(self._embedding.embed_documents(batch))
        return self._store.upsert(rows, vectors)

    async def aadd_texts(  # type: ignore[override]
        self,
        texts: Iterable[str],
        metadatas: list[dict[Any, Any]] | None = None,
        *,
        ids: list[str] | None = None,
        batch_size: int | None = None,
    ) -> list[str]:
        texts, vectors = _as_list(texts), []
        rows = await asyncio.to_thread(_rows, texts, metadatas, ids)
        for batch in _batches(texts, batch_size):
            vectors.extend(await self._embedding.aembed_documents(batch))
        return await asyncio.to_thread(self._store.upsert, rows, vectors)

    def delete(  # type: ignore[override]
        self, ids: list[str] | None = None, *, filter: Where = None
    ) -> bool:
        """Delete by id, by `filter`, or what both name. Unknown ids are ignored."""
        if ids is None and not filter:
            raise ArgumentError("delete: give ids or a filter; clear() deletes every document")
        ids = None if ids is None else as_text_ids("ids", ids)
        self._store.delete(ids, None if filter is None else lambda _: filter)
        return True

    def clear(self) -> None:
        """Delete every document. The index keeps its dimensions and metric."""
        self._store.clear()

    def get_by_ids(self, ids: Sequence[str], /) -> list[Document]:
        """The documents that have these ids, in that order."""
        ids, snapshot = as_text_ids("ids", ids), self._store.snapshot()
        records = {} if snapshot is None else snapshot.records(ids)
        return [Document(id=id, **record) for id, record in records.items()]

    def _nearest(
        self, embedding: list[float], k: int, options: dict[str, Any], with_vectors: bool = False
    ) -> list[Hit]:
        filter = options.pop("filter", None)
        if filter is not None and not isinstance(filter, (str, Mapping)):
            raise ArgumentError(f"filter: expected a dict or a str, found {type(filter).__name__}")
        if "score_threshold" in options:
            raise ArgumentError('score_threshold: needs search_type="similarity_score_threshold"')
        nearest = self._store.nearest
        return nearest(embedding, k, lambda _: filter, options, with_vectors=with_vectors)

    def similarity_search_with_score_by_vector(
        self, embedding: list[float], k: int = 4, **options: Any
    ) -> list[tuple[Document, float]]:
        """The closest documents, each with its distance: lower is closer."""
        return [(_document(hit), hit.distance) for hit in self._nearest(embedding, k, options)]

    def similarity_search_with_score(
        self, query: str, k: int = 4, **options: Any
    ) -> list[tuple[Document, float]]:
        """The closest documents, each with its distance: lower is closer."""
        embedding = self._embedding.embed_query(query)
        return self.similarity_search_with_score_by_vector(embedding, k, **options)

    async def asimilarity_search_with_score(
        self, query: str, k: int = 4, **options: Any
    ) -> list[tuple[Document, float]]:
        embedding = await self._embedding.aembed_query(query)
        search = self.similarity_search_with_score_by_vector
        return await asyncio.to_thread(search, embedding, k, **options)

    def similarity_search_by_vector(
        self, embedding: list[float], k: int = 4, **options: Any
    ) -> list[Document]:
        return [_document(hit) for hit in self._nearest(embedding, k, options)]

    def similarity_search(self, query: str, k: int = 4, **options: Any) -> list[Document]:
        return self.similarity_search_by_vector(self._embedding.embed_query(query), k, **options)

    async def asimilarity_search(self, query: str, k: int = 4, **options: Any) -> list[Document]:
        embedding = await self._embedding.aembed_query(query)
        return await self.asimilarity_search_by_vector(embedding, k, **options)

    def _select_relevance_score_fn(self) -> Callable[[float], float]:
        def relevance(distance: float) -> float:
            return min(max(similarity(self._store.metric, distance), 0.0), 1.0)

        return self._relevance_score_fn or relevance

    def max_marginal_relevance_search_by_vector(
        self,
        embedding: list[float],
        k: int = 4,
        fetch_k: int = 20,
        lambda_mult: float = 0.5,
        **options: Any,
    ) -> list[Document]:
        """`k` of the `fetch_k` closest documents, from varied (`lambda_mult` 0) to closest (1)."""
        if not 0 <= lambda_mult <= 1:
            raise ArgumentError(f"lambda_mult: {lambda_mult} is not from 0 to 1")
        hits = self._nearest(embedding, max(as_count("k", k), fetch_k), options, with_vectors=True)
        vectors = [hit.vector for hit in hits]
        chosen = maximal_marginal_relevance(np.asarray(embedding), vectors, lambda_mult, k)
        return [_document(hits[rank]) for rank in chosen]

    def max_marginal_relevance_search(
        self, query: str, k: int = 4, fetch_k: int = 20, lambda_mult: float = 0.5, **options: Any
    ) -> list[Document]:
        embedding = self._embedding.embed_query(query)
        search = self.max_marginal_relevance_search_by_vector
        return search(embedding, k, fetch_k, lambda_mult, **options)

    async def amax_marginal_relevance_search(
        self, query: str, k: int = 4, fetch_k: int = 20, lambda_mult: float = 0.5, **options: Any
    ) -> list[Document]:
        embedding = await self._embedding.aembed_query(query)
        search = self.amax_marginal_relevance_search_by_vector
        return await search(embedding, k, fetch_k, lambda_mult, **options)
