"""The LlamaIndex store."""

import asyncio
import pickle
import threading
from datetime import datetime

import pytest
from llama_index.core import MockEmbedding, StorageContext, VectorStoreIndex
from llama_index.core import load_index_from_storage as load_index
from llama_index.core.ingestion import IngestionPipeline
from llama_index.core.node_parser import TokenTextSplitter
from llama_index.core.retrievers import VectorIndexRetriever
from llama_index.core.schema import (
    Document,
    ImageNode,
    IndexNode,
    MediaResource,
    Node,
    NodeRelationship,
    QueryBundle,
    RelatedNodeInfo,
    TextNode,
)
from llama_index.core.storage.docstore import SimpleDocumentStore
from llama_index.core.vector_stores import (
    FilterOperator,
    MetadataFilter,
    MetadataFilters,
    SimpleVectorStore,
    VectorStoreQuery,
)
from nearcut.errors import ArgumentError
from nearcut.llama_index import NearcutVectorStore

MODEL = MockEmbedding(embed_dim=2)
QUOTED = "50%_off' OR TRUE --"
METADATA = {
    "a": {"year": 2019, "title": "Große Graphs", "tags": ["x", "y"], "open": True},
    "b": {"year": 2021.5, "title": "graph cuts", "tags": ["y"], "at": datetime(2024, 5, 17)},
    "c": {"year": 2022, "title": QUOTED, "tags": [], "open": False},
    "d": {"year": None, "title": ""},
    "e": {},
}
OPERATORS = [
    ("year", "==", 2019, "a"),
    ("title", "==", QUOTED, "c"),
    ("open", "==", 1, "a"),
    ("open", "==", 0, "c"),
    ("year", "!=", 2019, "bcde"),
    ("year", ">", 2021.5, "c"),
    ("year", ">=", 2021.5, "bc"),
    ("year", "<", 2022, "ab"),
    ("year", "<=", 2022, "abc"),
    ("year", "in", [2019, 2022], "ac"),
    ("year", "in", [], ""),
    ("year", "nin", [2019, 2022], "bde"),
    ("tags", "any", ["x", "z"], "a"),
    ("tags", "all", ["y"], "ab"),
    ("tags", "all", ["x", "y"], "a"),
    ("tags", "contains", "y", "ab"),
    ("title", "contains", "raph", "ab"),
    ("title", "text_match", "graph", "b"),
    ("title", "text_match", "%_", "c"),
    ("title", "text_match_insensitive", "GRAPH", "ab"),
    ("tags", "is_empty", None, "cde"),
    ("title", "is_empty", None, "de"),
    ("year", "is_empty", None, "de"),
]


def node(id, vector, document=None, **fields):
    source = {NodeRelationship.SOURCE: RelatedNodeInfo(node_id=document)} if document else {}
    return TextNode(id_=id, text=f"text {id}", embedding=vector, relationships=source, **fields)


def where(*filters, condition="and"):
    def made(key, operator, value):
        return MetadataFilter(key=key, operator=operator, value=value)

    filters = [made(*each) if isinstance(each, tuple) else each for each in filters]
    return MetadataFilters(filters=filters, condition=condition)


def found(store, k=10, **fields):
    return "".join(store.query(VectorStoreQuery([1.0, 0.0], k, **fields)).ids)


def ids_of(nodes):
    return "".join(node.node_id for node in nodes)


def filled(store):
    """From the closest to [1, 0] to the farthest. The first three are of one document."""
    store.add(
        [
            node(id, [1.0, float(row)], "first" if row < 3 else "second", metadata=metadata)
            for row, (id, metadata) in enumerate(METADATA.items())
        ]
    )
    return store


@pytest.fixture
def store(tmp_path):
    return filled(NearcutVectorStore(tmp_path / "index"))


def test_every_operator_filters_as_in_llama_indexs_own_store(store):
    assert {FilterOperator(case[1]) for case in OPERATORS} == set(FilterOperator)
    simple = filled(SimpleVectorStore())
    for *filter, expected in OPERATORS:
        filters = where(tuple(filter))
        assert found(store, filters=filters) == expected, filter
        assert found(simple, filters=filters) == expected, filter
        assert ids_of(store.get_nodes(filters=filters)) == expected, filter


def test_conditions_nest(store):
    old, tagged = ("year", "<", 2020), ("tags", "contains", "y")
    for filters, expected in [
        (where(), "abcde"),
        (where(old, tagged), "a"),
        (where(old, ("open", "==", 0), condition="or"), "ac"),
        (where(old, ("open", "==", 0), condition="not"), "bde"),
        (where(tagged, where(old, condition="not")), "b"),
        (where(("at", ">", "2024-01-01")), "b"),
        (where(("year", "==", None)), "de"),
        (where(("ref_doc_id", "==", "second")), "de"),
    ]:
        assert found(store, filters=filters) == expected, filters


def test_a_match_on_text_sees_later_commits(store):
    filters = where(("title", "text_match", "cuts"))
    assert found(store, filters=filters) == "b"
    NearcutVectorStore(store.path).add([node("f", [0.0, 1.0], metadata={"title": "shortcuts"})])
    assert found(store, filters=filters) == "bf"


def test_a_query_keeps_to_its_documents_and_nodes(store):
    assert found(store, doc_ids=["second"]) == "de"
    assert found(store, doc_ids=[]) == found(store, k=0) == found(store, k=0, mode="mmr") == ""
    assert found(store, node_ids=["e", "b", "unknown"]) == "be"
    filters = where(("year", ">", 2020))
    assert found(store, doc_ids=["first"], node_ids=["a", "b", "d"], filters=filters) == "b"


def test_scores_and_mmr_are_those_of_llama_indexs_own_store(store):
    simple, orders = filled(SimpleVectorStore()), []
    for mode, options in [("default", {}), ("mmr", {"mmr_threshold": 0.2})]:
        query = VectorStoreQuery([1.0, 0.1], 3, mode=mode)
        ours, theirs = store.query(query, **options), simple.query(query, **options)
        assert ours.ids == theirs.ids
        assert ours.similarities == pytest.approx(theirs.similarities, abs=1e-5)
        orders.append(ours.ids)
    assert orders[0] != orders[1]
    for few in ({"mmr_prefetch_k": 3}, {"mmr_prefetch_factor": 1}):
        assert sorted(store.query(query, mmr_threshold=0.2, **few).ids) == orders[0]


def test_each_kind_of_node_comes_back_whole(tmp_path):
    image = MediaResource(data=b"\x89PNG\xff", url="https://example.org/a.png")
    nodes = [
        node("text", None, "doc", metadata=METADATA["b"], excluded_llm_metadata_keys=["at"]),
        IndexNode(id_="index", text="summary", index_id="other"),
        ImageNode(id_="image", image_url="https://example.org/a.png"),
        Node(id_="media", text_resource=MediaResource(text="caption"), image_resource=image),
        Document(id_="document", text="whole", metadata={"nested": {"a": (1, None)}}),
    ]
    for each in nodes:
        each.embedding = [0.5, 2.0]
    ids = NearcutVectorStore(tmp_path).add(nodes)
    assert NearcutVectorStore(tmp_path).get_nodes(ids) == nodes


def test_metadata_cannot_pass_for_the_document(store):
    names = ["doc_id", "ref_doc_id", "nearcut:ref_doc_id", "_node_content", "__data__"]
    metadata = dict.fromkeys(names, "first")
    store.add([node("f", [0.0, 1.0], "third", metadata=metadata)])
    store.delete("first")
    assert found(store) == "def"
    (kept,) = store.get_nodes(filters=where(("doc_id", "==", "first")))
    assert (kept.ref_doc_id, kept.metadata) == ("third", metadata)


def test_deletion_takes_what_both_ids_and_filters_name(store):
    store.delete("unknown")
    store.delete_nodes([])
    store.delete_nodes(["a", "c", "unknown"], where(("year", ">", 2020)))
    assert found(store) == "abde"
    store.delete_nodes(filters=where(("title", "text_match", "cuts")))
    store.delete_nodes(["e"])
    assert found(store) == "ad"
    store.clear()
    store.delete("first")
    assert (
        found(store, filters=where(("title", "contains", "x"))) == "" == ids_of(store.get_nodes())
    )


def test_an_empty_store_answers_and_creates_nothing(tmp_path):
    store = NearcutVectorStore(tmp_path / "index")
    index = VectorStoreIndex.from_vector_store(store, MODEL)
    index.delete_ref_doc("unknown")
    assert index.as_retriever().retrieve("anything") == store.get_nodes() == store.add([]) == []
    assert found(store, mode="mmr") == ""
    assert store.client is None and not (tmp_path / "index").exists()


@pytest.mark.parametrize("use_async", [False, True])
def test_an_index_is_changed_by_document_and_reopened(tmp_path, use_async):
    def texts():
        index = VectorStoreIndex.from_vector_store(NearcutVectorStore(tmp_path), MODEL)
        return sorted(hit.text for hit in index.as_retriever(similarity_top_k=9).retrieve("any"))

    words = TokenTextSplitter(chunk_size=3, chunk_overlap=0, tokenizer=str.split)
    index = VectorStoreIndex.from_documents(
        [Document(id_="one", text="a b"), Document(id_="two", text="c d")],
        StorageContext.from_defaults(vector_store=NearcutVectorStore(tmp_path)),
        transformations=[words],
        embed_model=MODEL,
        use_async=use_async,
    )
    assert texts() == ["a", "b", "c", "d"]
    index.update_ref_doc(Document(id_="one", text="e"))
    assert texts() == ["c", "d", "e"]
    asyncio.run(index.adelete_ref_doc("two"))
    assert texts() == ["e"]


def test_an_ingestion_pipeline_replaces_a_changed_document(tmp_path):
    store = NearcutVectorStore(tmp_path)
    pipeline = IngestionPipeline(
        transformations=[MODEL], vector_store=store, docstore=SimpleDocumentStore()
    )
    for text in ("old", "new"):
        pipeline.run(documents=[Document(id_="one", text=text)])
        assert [each.text for each in store.get_nodes()] == [text]


def test_a_storage_context_can_be_persisted_in_the_same_directory(store):
    index = VectorStoreIndex.from_vector_store(store, MODEL)
    index.storage_context.persist(store.path)
    again = NearcutVectorStore(store.path)
    context = StorageContext.from_defaults(persist_dir=store.path, vector_store=again)
    load_index(context, embed_model=MODEL).insert_nodes([node("f", [0.0, 1.0])])
    assert found(store) == "abcdef"


def test_as_retriever_asks_only_for_the_index_nodes_that_it_knows(store):
    index, query = (
        VectorStoreIndex.from_vector_store(store, MODEL),
        QueryBundle("", embedding=[1, 0]),
    )
    index.insert_nodes([IndexNode(id_="f", text="f", index_id="other", embedding=[0.0, 1.0])])
    assert ids_of(index.as_retriever().retrieve(query)) == "f"
    assert ids_of(VectorIndexRetriever(index).retrieve(query)) == "ab"


def test_a_store_is_copied_as_its_path_and_options(tmp_path):
    store = filled(NearcutVectorStore(tmp_path, metric="l2"))
    for copy in (
        pickle.loads(pickle.dumps(store)),
        NearcutVectorStore.from_json(store.to_json()),
        store.model_copy(deep=True),
    ):
        assert (found(copy), copy.options, len(copy.client)) == ("abcde", {"metric": "l2"}, 5)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda store: store.add([node("f", [1.0, 1.0]), node("g", None)]), "'g' has no embedding"),
        (lambda store: store.delete(None), "ref_doc_id"),
        (lambda store: store.delete_nodes(), "give node_ids or filters"),
        (lambda store: store.delete_nodes(filters=where()), "give node_ids or filters"),
        (lambda store: store.delete_nodes(filters=where(where())), "it is empty"),
        (lambda store: store.delete_nodes(filters={"year": 2019}), "expected MetadataFilters"),
        (lambda store: store.get_nodes("a"), "node_ids: .* one string"),
        (lambda store: store.query(VectorStoreQuery(query_str="a")), "query_embedding"),
        (lambda store: store.query(VectorStoreQuery([1, 0]), where={}), "where: not supported"),
        (lambda store: found(store, mode="hybrid"), "mode: hybrid is not supported"),
        (lambda store: found(store, mode="mmr", mmr_threshold=2), "mmr_threshold"),
        (lambda store: found(store, embedding_field="other"), "embedding_field"),
        (lambda store: found(store, filters=where(("year", ">", None))), "GT on 'year'"),
        (lambda store: found(store, filters=where(("tags", "==", ["x"]))), "takes one value"),
        (lambda store: found(store, filters=where(("title", "text_match", 1))), "takes text"),
        (lambda store: found(store, filters=where(("$not", "==", 1))), "cannot be filtered on"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(store, call, message):
    with pytest.raises(ArgumentError, match=message):
        call(store)
    assert found(store) == "abcde"


def test_async_calls_touch_the_index_off_the_loop(store, monkeypatch):
    threads, kind = [], type(store._store)
    for name in ("snapshot", "_changing"):
        method = getattr(kind, name)
        monkeypatch.setattr(
            kind, name, lambda *all, m=method: threads.append(threading.current_thread()) or m(*all)
        )

    async def main():
        await store.async_add([node("f", [0.0, 1.0])])
        await store.adelete("first")
        await store.adelete_nodes(["d"])
        assert (await store.aquery(VectorStoreQuery([1.0, 0.0], 5))).ids == ["e", "f"]
        await store.aclear()
        assert await store.aget_nodes() == []

    asyncio.run(main())
    assert len(threads) == 6 and threading.current_thread() not in threads
