"""What the two stores share: metadata, the directory, and the extras."""

import asyncio
import enum
import math
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from pathlib import Path
from time import sleep
from uuid import UUID

import nearcut
import numpy as np
import pandas as pd
import pytest
from data import files
from embedders import Spelt
from llama_index.core.schema import TextNode
from nearcut.errors import ArgumentError, BusyError, IoError, NotFoundError, OccupiedError
from nearcut.langchain import NearcutVectorStore
from nearcut.llama_index import NearcutVectorStore as LlamaIndexStore

ODD_METADATA = {
    "none": None,
    "nested": {"list": [1, {"deep": None}, [2.5]], 7: "a number for a key", (1, 2): ()},
    "empty": {},
    "integers": [2**53 + 1, 2**63, -(2**63) - 1, 10**5000],
    "floats": [math.inf, 1.0, 5e-324],
    "mixed": (True, 1, "1", None, b"\xff"),
    "sets": [{1}, frozenset("a")],
    "times": [datetime(2024, 5, 17, tzinfo=timezone.utc), date.min, time(9), timedelta(-1, 0, 1)],
    "others": [Decimal("0.10"), UUID(int=1), Path("a/b")],
    "surrogate": "\ud83d and \0",
    "like ours": {"$type": "int", "value": "ff"},
    "k" * 2000: 1,
    **dict.fromkeys(["", "id", "page_content", "metadata", "$type", "$and", "\udc80"], "mine"),
}


def through_langchain(path, metadata):
    NearcutVectorStore(path, Spelt()).add_texts(["1 0: \ud83d"], [metadata], ids=["a"])
    (document,) = NearcutVectorStore(path, Spelt()).similarity_search("1 0")
    assert (document.id, document.page_content) == ("a", "1 0: \ud83d")
    return document.metadata


def through_llama_index(path, metadata):
    node = TextNode(id_="a", text="\ud83d", embedding=[1, 0])
    node.metadata.update(metadata)
    LlamaIndexStore(path).add([node])
    (node,) = LlamaIndexStore(path).get_nodes()
    assert (node.node_id, node.text) == ("a", "\ud83d")
    return node.metadata


both_stores = pytest.mark.parametrize("through", [through_langchain, through_llama_index])


def ids_in(store, **options):
    return {document.id for document in store.similarity_search("1 0", k=1000, **options)}


def python(program, *arguments):
    command = [sys.executable, "-c", program, *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


@pytest.fixture
def store(tmp_path):
    return NearcutVectorStore.from_texts(["1 0"], Spelt(), ids=["a"], path=tmp_path / "index")


@both_stores
def test_odd_metadata_comes_back_equal(tmp_path, through):
    back = through(tmp_path, {**ODD_METADATA, "nan": math.nan})
    assert math.isnan(back.pop("nan")) and back == ODD_METADATA
    for key in ("floats", "mixed", "sets", "times", "others"):
        assert repr(back[key]) == repr(ODD_METADATA[key])


@both_stores
def test_values_of_other_libraries_come_back_as_built_in_ones(tmp_path, through):
    pairs = [
        (np.int64(3), 3),
        (np.float32(0.5), 0.5),
        (np.array([[True]]), [[True]]),
        (np.datetime64("2024-05-17", "ns"), datetime(2024, 5, 17)),
        (pd.Timestamp("2024-05-17"), datetime(2024, 5, 17)),
        (pd.NA, None),
        (pd.NaT, None),
        (enum.Enum("Colour", {"RED": "red"}).RED, "red"),
    ]
    given, expected = ({str(row): pair[at] for row, pair in enumerate(pairs)} for at in (0, 1))
    assert repr(through(tmp_path, given)) == repr(expected)


@both_stores
def test_a_value_that_would_not_come_back_is_refused_by_its_key(tmp_path, through):
    endless = []
    endless.append(endless)
    for value, problem in [([object()], "type object"), (endless, "holds itself")]:
        with pytest.raises(ArgumentError, match=f"metadata of 'a', key 'bad': .*{problem}"):
            through(tmp_path, {"good": 1, "bad": value})
    assert files(tmp_path) == {}


def test_filters_see_odd_values_as_the_manual_says(tmp_path):
    values = {"null": None, "max": 2**63 - 1, "huge": 2**64, "low": -(2**63) - 1, "dict": {"a": 1}}
    values |= {"bytes": b"a", "set": {1, 2}, "date": date(2024, 5, 17), "uuid": UUID(int=1)}
    store = NearcutVectorStore(tmp_path, Spelt())
    store.add_texts(["1 0"] * len(values), [{"x": x} for x in values.values()], ids=list(values))
    for test, expected in [
        (None, {"null"}),
        (2**63 - 1, {"max"}),
        ({"$gt": 2**63 - 1}, {"huge"}),
        ({"$lt": -(2**63)}, {"low"}),
        (1, {"set"}),
        ("a", set()),
        ({"$gt": "2024-01-01", "$lt": datetime(2025, 1, 1)}, {"date"}),
        (UUID(int=1), {"uuid"}),
    ]:
        assert ids_in(store, filter={"x": test}) == expected, test
    with pytest.raises(ArgumentError, match='"x": an integer must fit 64 bits'):
        ids_in(store, filter={"x": 2**64})


def test_stores_on_one_path_take_turns_and_see_each_other(tmp_path):
    # With no patience for another process, so that a thread that met the file lock would fail.
    stores = [NearcutVectorStore(tmp_path, Spelt(), timeout=0) for _ in range(2)]

    def add(row):
        stores[row % 2].add_texts(["1 0"], ids=[row])
        assert str(row) in ids_in(stores[1 - row % 2])

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, range(24)))
    assert ids_in(stores[0]) == set(map(str, range(24)))


def test_processes_share_a_path_from_its_creation(tmp_path):
    program = """
import sys
from nearcut._frameworks import Store, new_row
record = {"page_content": "", "metadata": {}}
store = Store(sys.argv[1], record, {"timeout": 600})
for row in range(10):
    store.upsert([new_row(f"{sys.argv[2]}{row}", record, {})], [[1, 0]])
"""
    store = NearcutVectorStore(tmp_path, Spelt())
    writers, seen = [python(program, tmp_path, name) for name in "ab"], set()
    while any(writer.poll() is None for writer in writers):
        seen, before = ids_in(store), seen
        assert seen >= before
        sleep(0.001)
    assert [writer.communicate()[0] or writer.returncode for writer in writers] == [0, 0]
    assert len(ids_in(store)) == 20


def test_the_loop_runs_while_a_change_waits_for_another_writer(store):
    async def main():
        with nearcut.Collection(store.path, timeout=0):
            with pytest.raises(BusyError):
                await NearcutVectorStore(store.path, Spelt(), timeout=0).aadd_texts(["1 1"])
            adding = asyncio.create_task(store.aadd_texts(["1 1"], ids=["b"]))
            await asyncio.sleep(0.05)
            assert len(await store.asimilarity_search("1 0")) == 1 and not adding.done()
        await adding

    asyncio.run(main())
    assert ids_in(store) == {"a", "b"}


def test_reads_write_nothing(store):
    before = files(store.path)
    assert ids_in(NearcutVectorStore(store.path, Spelt())) == {"a"}
    assert files(store.path) == before


def test_a_directory_can_be_copied_removed_and_restored_between_changes(store, tmp_path):
    assert ids_in(store) == {"a"}
    shutil.copytree(store.path, tmp_path / "backup")
    shutil.rmtree(store.path)
    store.path.mkdir()
    store.add_texts(["0 1"], ids=["b"])
    assert ids_in(store) == {"b"}
    shutil.rmtree(store.path)
    assert ids_in(store) == set()
    os.rename(tmp_path / "backup", store.path)
    store.add_texts(["1 1"], ids=["c"])
    assert ids_in(store) == {"a", "c"}


@pytest.mark.parametrize("lost", ["MANIFEST", "*.seg"])
def test_a_damaged_index_is_not_taken_for_an_empty_store(store, lost):
    for path in store.path.glob(lost):
        path.unlink()
    before = files(store.path)
    with pytest.raises(NotFoundError):
        NearcutVectorStore(store.path, Spelt())
    with pytest.raises(NotFoundError):
        store.add_texts(["1 1"])
    assert files(store.path) == before


def test_a_failed_merge_is_logged_and_the_change_stands(store, monkeypatch, caplog):
    def close(collection, close=nearcut.Collection.close):
        close(collection)
        raise IoError("no space left")

    monkeypatch.setattr(nearcut.Collection, "close", close)
    store.add_texts(["1 1"], ids=["b"])
    assert ids_in(store) == {"a", "b"} and "no space left" in caplog.text


def test_what_something_else_has_filled_is_left_alone(store, tmp_path):
    nearcut.build(tmp_path / "built", np.eye(2))
    for path in (store.path, tmp_path / "built"):
        with pytest.raises(ArgumentError, match="not written by this kind of store"):
            LlamaIndexStore(path)
    with pytest.raises(OccupiedError):
        NearcutVectorStore(tmp_path, Spelt()).add_texts(["1 0"])


def test_options_are_checked_when_a_store_is_made(store):
    for options, message in [
        ({"collection_name": "docs"}, "collection_name: not supported"),
        ({"metric": "l2"}, "has cosine, not l2"),
        ({"store": "f12"}, "f12"),
    ]:
        with pytest.raises(ArgumentError, match=message):
            NearcutVectorStore(store.path, Spelt(), **options)


def test_the_options_of_an_index_hold_for_stores_that_give_none(tmp_path):
    NearcutVectorStore(tmp_path, Spelt(), metric="l2", store="f16").add_texts(["1 0"])
    NearcutVectorStore(tmp_path, Spelt()).add_texts(["0.1 0"], ids=["b"])
    reader = nearcut.open(tmp_path)
    assert (reader.metric, reader.get("b")[0]) == ("l2", np.float32(np.float16(0.1)))


def test_a_missing_framework_names_its_extra():
    program = """
import sys
sys.modules["langchain_core"] = sys.modules["llama_index"] = None
import nearcut
for name in ("langchain", "llama_index"):
    try:
        __import__(f"nearcut.{name}")
    except ImportError as error:
        print(error)
"""
    lines = python(program).communicate()[0].splitlines()
    advice = [line.partition("pip install ")[2] for line in lines]
    assert advice == ["'nearcut[langchain]'", "'nearcut[llama-index]'"]
