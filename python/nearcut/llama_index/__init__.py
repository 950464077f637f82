"""A LlamaIndex vector store. Needs `nearcut[llama-index]`.

index = VectorStoreIndex.from_vector_store(NearcutVectorStore("index"))
index.insert(document)
index.as_retriever().retrieve("a question")
"""

from .._frameworks import needing_extra

with needing_extra("llama-index"):
    from ._store import NearcutVectorStore

__all__ = ["NearcutVectorStore"]
