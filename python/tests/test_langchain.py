"""The LangChain store, beyond the standard suite."""

import asyncio
import threading
import uuid

import nearcut
import numpy as np
import pytest
from data import assert_walks_codes, distances_between, recall_of
from embedders import Spelt
from langchain_core.documents import Document
from langchain_core.indexing import InMemoryRecordManager, index
from langchain_core.vectorstores import InMemoryVectorStore
from nearcut.errors import ArgumentError, AttributeWarning, DimensionsError, VectorValueError
from nearcut.langchain import NearcutVectorStore

QUOTED = "x' OR TRUE OR lang = '"
DOCUMENTS = [
    Document("2 0", id="east", metadata={"year": 2019, "lang": "en", "tags": ["a", "b"]}),
    Document("2 0.1", id="nearly east", metadata={"year": 2021, "lang": "en"}),
    Document("3 4", id="between", metadata={"year": 2022, "lang": QUOTED, "tags": ["b"]}),
    Document("-1 0", id="west"),
]


def ids_of(documents):
    return [document.id for document in documents]


def stored_ids(store):
    return set(nearcut.open(store.path).ids())


@pytest.fixture
def store(tmp_path):
    return NearcutVectorStore.from_documents(DOCUMENTS, Spelt(), path=tmp_path / "index")


@pytest.mark.parametrize(
    "filter, expected",
    [
        ({}, ["east", "nearly east", "between", "west"]),
        ({"lang": "en"}, ["east", "nearly east"]),
        ({"$and": [{"lang": "en"}, {"year": {"$gt": 2020}}]}, ["nearly east"]),
        ({"lang": {"$ne": "en"}}, ["between", "west"]),
        ({"tags": "b"}, ["east", "between"]),
        ({"lang": QUOTED}, ["between"]),
        ({"year": {"$in": []}}, []),
        ("year BETWEEN 2020 AND 2021", ["nearly east"]),
    ],
)
def test_every_kind_of_search_takes_a_filter(store, filter, expected):
    assert ids_of(store.similarity_search("1 0", filter=filter)) == expected
    assert ids_of(store.similarity_search_by_vector([1, 0], filter=filter)) == expected
    for kind, options in [
        ("similarity", {}),
        ("mmr", {"lambda_mult": 1}),
        ("similarity_score_threshold", {"score_threshold": 0.0}),
    ]:
        retriever = store.as_retriever(
            search_type=kind, search_kwargs={"filter": filter, **options}
        )
        assert ids_of(retriever.invoke("1 0")) == expected
        assert ids_of(asyncio.run(retriever.ainvoke("1 0"))) == expected


def test_a_misspelt_key_gives_a_warning(store):
    with pytest.warns(AttributeWarning, match='did you mean "year"'):
        assert store.similarity_search("1 0", filter={"yaer": 2019}) == []


@pytest.mark.parametrize(
    "metric, distances, relevances",
    [
        (None, {"east": 0, "between": 0.4, "west": 2}, {"east": 1, "between": 0.6, "west": 0}),
        ("l2", {"east": 3.24, "west": 1.44}, {"east": 1 / 4.24, "west": 1 / 2.44}),
        ("ip", {"east": -0.4, "west": 0.2}, {"east": 0.4, "west": 0}),
    ],
)
def test_scores_follow_the_metric_of_the_index(tmp_path, metric, distances, relevances):
    # Opened first, so that it cannot know the metric yet.
    store = NearcutVectorStore(tmp_path, Spelt())
    NearcutVectorStore(tmp_path, Spelt(), metric=metric).add_documents(DOCUMENTS)
    for search, expected in [
        (store.similarity_search_with_relevance_scores, relevances),
        (store.similarity_search_with_score, distances),
    ]:
        scores = {document.id: score for document, score in search("0.2 0")}
        assert {id: scores[id] for id in expected} == pytest.approx(expected, abs=1e-5)


def test_a_threshold_applies_to_the_users_relevance(store):
    search = store.similarity_search_with_relevance_scores
    assert len(search("1 0", score_threshold=0.7)) == 2
    halved = NearcutVectorStore(store.path, Spelt(), relevance_score_fn=lambda far: 1 - far / 2)
    assert len(halved.similarity_search_with_relevance_scores("1 0", score_threshold=0.7)) == 3


def test_mmr_chooses_as_langchains_own_store_does(tmp_path, vectors):
    texts, ids = [" ".join(map(str, row[:8])) for row in vectors[:60]], list(map(str, range(60)))
    ours = NearcutVectorStore.from_texts(texts, Spelt(), ids=ids, path=tmp_path)
    theirs = InMemoryVectorStore.from_texts(texts, Spelt(), ids=ids)
    query = "1 2 3 4 5 6 7 8"
    chosen = [
        ids_of(each.max_marginal_relevance_search(query, k=5, fetch_k=15, lambda_mult=0.3))
        for each in (ours, theirs)
    ]
    assert chosen[0] == chosen[1] != ids_of(ours.similarity_search(query, k=5))


def test_searches_take_the_options_of_a_reader(store):
    assert ids_of(store.similarity_search("1 0", group_by="lang")) == ["east", "between", "west"]
    assert ids_of(store.similarity_search("1 0", radius=0.1)) == ["east", "nearly east"]
    assert store.similarity_search("1 0", k=0) == []
    assert len(store.similarity_search("1 0", k=10**30, exact=True)) == 4


def test_a_store_too_large_to_scan_reaches_its_recall(tmp_path, vectors, queries):
    class Rows(Spelt):
        def embed_documents(self, texts):
            return vectors[list(map(int, texts))]

    store = NearcutVectorStore.from_texts(map(str, range(len(vectors))), Rows(), path=tmp_path)
    assert_walks_codes(nearcut.open(tmp_path), queries)
    found = [store.similarity_search_by_vector(query, k=10) for query in queries]
    rows = np.array([[int(document.page_content) for document in each] for each in found])
    assert recall_of(rows, distances_between(queries, vectors, "cosine")) >= 0.935


def test_an_empty_store_answers_and_creates_nothing(tmp_path):
    store = NearcutVectorStore.from_texts([], Spelt(), path=tmp_path / "index")
    assert store.similarity_search_with_relevance_scores("1 0", filter={"a": 1}) == []
    assert store.max_marginal_relevance_search("1 0") == store.get_by_ids(["a"]) == []
    assert store.delete(["a"]) and store.delete(filter={"a": 1})
    store.clear()
    assert not store.path.exists()


def test_ids_are_text_and_the_last_of_a_batch_wins(store):
    odd, unique = ["007", "é/\0'\n", "a" * 1000], uuid.uuid4()
    ids = store.add_texts([f"1 {row}" for row in range(8)], ids=[*odd, 7, unique, None, "", "007"])
    assert ids[:5] == [*odd, "7", str(unique)] and ids[7] == "007"
    assert uuid.UUID(ids[5]) != uuid.UUID(ids[6])
    found = store.get_by_ids([7, "unknown", *odd])
    assert [document.page_content for document in found] == ["1 3", "1 7", "1 1", "1 2"]
    assert nearcut.open(store.path).get("007").tolist() == [1, 7]


def test_empty_lists_of_ids_and_metadata_are_none(store):
    (id,) = store.add_texts(iter(["1 1"]), metadatas=[], ids=[])
    assert store.get_by_ids([id]) == [Document("1 1", id=id)]


def test_deletion_takes_what_both_ids_and_filter_name(store):
    store.delete([])
    store.delete(["east", "west"], filter={"lang": "en"})
    assert stored_ids(store) == {"nearly east", "between", "west"}
    asyncio.run(store.adelete(filter={"lang": QUOTED}))
    assert stored_ids(store) == {"nearly east", "west"}
    store.clear()
    assert store.max_marginal_relevance_search("1 0", filter={"lang": "en"}) == []
    assert store.add_texts(["1 1"], ids=["new"]) == ids_of(store.similarity_search("1 0"))


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda store: store.delete(), "give ids or a filter"),
        (lambda store: store.delete(filter={}), "give ids or a filter"),
        (lambda store: store.delete(filter={"$and": [{}]}), "it is empty"),
        (lambda store: store.delete("east"), "ids: .* one string"),
        (lambda store: store.delete([None]), "ids: row 0 is None"),
        (lambda store: store.add_texts("1 0"), "texts: .* one string"),
        (lambda store: store.add_texts(["1 0", None]), "texts: row 1"),
        (lambda store: store.add_texts(["1 0"], ids=["a", "b"]), "ids: there are 2 for 1"),
        (lambda store: store.add_texts(["1 0"], ids=["\ud800"]), "ids: row 0 cannot be UTF-8"),
        (lambda store: store.add_texts(["1 0"], [{}, {}]), "metadatas: there are 2 for 1"),
        (lambda store: store.add_texts(["1 0"], {"a": 1}), "metadatas: row 0 is str"),
        (lambda store: store.add_texts(["1 0"], batch_size=0), "batch_size"),
        (lambda store: store.similarity_search("1 0", k=-1), "k: -1"),
        (lambda store: store.similarity_search("1 0", filter=len), "filter: expected a dict"),
        (lambda store: store.similarity_search("1 0", filter={"a": {"$like": 1}}), r"\$like"),
        (lambda store: store.similarity_search("1 0", where={"a": 1}), "where: not supported"),
        (lambda store: store.similarity_search("1 0", score_threshold=0.5), "search_type"),
        (lambda store: store.similarity_search_by_vector([[1, 0]]), "expected a vector"),
        (lambda store: store.max_marginal_relevance_search("1 0", lambda_mult=2), "lambda_mult"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(store, call, message):
    with pytest.raises(ArgumentError, match=message):
        call(store)
    assert stored_ids(store) == set(ids_of(DOCUMENTS))


def test_bad_vectors_are_refused_with_their_batch(store, tmp_path):
    with pytest.raises(DimensionsError):
        store.add_texts(["1 2 3"])
    with pytest.raises(VectorValueError, match="row 1"):
        store.add_texts(["1 2", "1 nan"])
    assert stored_ids(store) == set(ids_of(DOCUMENTS))

    new = NearcutVectorStore(tmp_path / "new", Spelt())
    with pytest.raises(ArgumentError, match="differ in length"):
        new.add_texts(["1", "1 2"])
    assert not new.path.exists()


@pytest.mark.filterwarnings("ignore:Using SHA-1")
def test_the_indexing_api_keeps_the_store_in_step(tmp_path):
    store, records = NearcutVectorStore(tmp_path, Spelt()), InMemoryRecordManager("test")
    for texts in (["1 0", "1 1", "1 2"], ["1 1", "1 3"]):
        index(map(Document, texts), records, store, cleanup="full", batch_size=2)
        assert [document.page_content for document in store.similarity_search("1 0")] == texts


def test_async_calls_embed_on_the_loop_and_touch_the_index_off_it(store, monkeypatch):
    class OnlyAsync(Spelt):
        embed_query = embed_documents = None

        async def aembed_query(self, text):
            return Spelt().embed_query(text)

        async def aembed_documents(self, texts):
            return Spelt().embed_documents(texts)

    store, threads = NearcutVectorStore(store.path, OnlyAsync()), []
    for name in ("snapshot", "_changing"):
        method = getattr(store._store, name)

        def noting(*arguments, method=method):
            threads.append(threading.current_thread())
            return method(*arguments)

        monkeypatch.setattr(store._store, name, noting)

    calls = [
        store.aadd_documents([Document("1 1")], batch_size=1),
        store.adelete(["west"]),
        store.aget_by_ids(["east"]),
        store.asimilarity_search("1 0"),
        store.asimilarity_search_with_relevance_scores("1 0"),
        store.amax_marginal_relevance_search("1 0"),
    ]
    assert all([asyncio.run(call) for call in calls])
    assert len(threads) == len(calls) and threading.current_thread() not in threads
