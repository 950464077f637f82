"""Runs the examples of docs/frameworks.md on all-MiniLM-L6-v2, which is downloaded once."""

import re
import runpy
from pathlib import Path

import pytest
from langchain_core.embeddings import Embeddings
from llama_index.core import VectorStoreIndex
from llama_index.core.embeddings import BaseEmbedding

ROOT = Path(__file__).parents[2]
# The question shares no word but "a" with its answers, the first three.
QUESTION = "How do I bake a loaf?"
YEARS = {
    "Knead bread dough, let it rise, and put it in a hot oven.": 2021,
    "Knead the bread dough, let it rise, then put it in the hot oven.": 2015,
    "Sourdough needs flour, water, salt and a lively starter.": 2022,
    "How do I renew a passport?": 2023,
    "Jupiter has dozens of moons.": 2024,
    "The goalkeeper saved a penalty.": 2020,
}
TEXTS = list(YEARS)


@pytest.fixture(scope="module")
def embed():
    embedder = runpy.run_path(str(ROOT / "examples/notes.py"))["Embedder"]()
    return lambda text: embedder(text).tolist()


def run_example(heading, **names):
    manual = (ROOT / "docs/frameworks.md").read_text("utf-8")
    example = re.search(rf"^## {heading}\n.*?^```python\n(.*?)^```", manual, re.M | re.S)[1]
    names.update(texts=TEXTS, years=list(YEARS.values()), question=QUESTION)
    exec(example, names)
    return names


def test_langchain_finds_texts_by_meaning(embed, tmp_path, monkeypatch):
    class MiniLM(Embeddings):
        def embed_query(self, text):
            return embed(text)

        def embed_documents(self, texts):
            return list(map(embed, texts))

    def rows(documents):
        return {TEXTS.index(document.page_content) for document in documents}

    monkeypatch.chdir(tmp_path)
    names = run_example("LangChain", embedding=MiniLM())
    assert rows(names["found"]) == {0, 2}
    # The two closest say the same, so MMR takes one of them.
    assert rows(names["store"].similarity_search(QUESTION, k=2)) == {0, 1}
    assert len(rows(names["retriever"].invoke(QUESTION)) & {0, 1}) == 1


def test_llama_index_finds_texts_by_meaning(embed, tmp_path, monkeypatch):
    class MiniLM(BaseEmbedding):
        def _get_text_embedding(self, text):
            return embed(text)

        async def _aget_query_embedding(self, query):
            return embed(query)

        _get_query_embedding = _get_text_embedding

    monkeypatch.chdir(tmp_path)
    names = run_example("LlamaIndex", embed_model=MiniLM())
    assert len(names["found"]) == 2 and names["found"][0].text == TEXTS[2]
    assert all(hit.metadata["year"] >= 2020 for hit in names["found"])
    store = names["NearcutVectorStore"]("llama-index")
    found = VectorStoreIndex.from_vector_store(store, MiniLM()).as_retriever().retrieve(QUESTION)
    assert [hit.node.ref_doc_id for hit in found] == ["doc-1", "doc-2"]
