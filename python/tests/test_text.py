"""Strings that have no UTF-8 form."""

import traceback

import nearcut
import numpy as np
import pytest

NAMES = ["plain", "é", "\U0001f600", "\ud7ff\ue000"]
# The last is a pair only in UTF-16: Python keeps its halves as two lone surrogates.
BROKEN = ["\ud800", "é\udfffz", "ab\ud83d\ude00"]


def as_objects(items):
    return np.array(items, object)


@pytest.fixture(scope="module")
def named(vectors, tmp_path_factory):
    path = tmp_path_factory.mktemp("named")
    nearcut.build(path, vectors[:4], ids=NAMES, payloads=NAMES)
    return nearcut.open(path)


def assert_refused(call, argument, row):
    with pytest.raises(nearcut.ArgumentError, match=f"^{argument}: row {row} .*surrogate") as info:
        call()
    printed = traceback.format_exception(info.type, info.value, None)
    assert "".join(printed).isascii() and len(printed) == 1


@pytest.mark.parametrize("collect", [list, iter, np.array, as_objects])
@pytest.mark.parametrize("broken", BROKEN, ids=ascii)
def test_a_lone_surrogate_is_refused_by_argument_and_row(named, vectors, tmp_path, broken, collect):
    rows, path = vectors[:4], tmp_path / "index"

    def texts():
        return collect([*NAMES[:2], broken, NAMES[3]])

    assert_refused(lambda: nearcut.build(path, rows, ids=texts()), "ids", 2)
    assert_refused(lambda: nearcut.build(path, rows, payloads=texts()), "payloads", 2)
    assert not path.exists()
    assert_refused(lambda: named.allow_set(texts()), "allow", 2)
    assert_refused(lambda: named.search(rows, allow=texts()), "allow", 2)
    for look_up in (named.get, named.payloads, named.search_by_id):
        assert_refused(lambda look_up=look_up: look_up(texts()), "ids", 2)


@pytest.mark.parametrize("kind", [str, np.str_])
@pytest.mark.parametrize("broken", BROKEN, ids=ascii)
def test_one_id_with_a_lone_surrogate_is_refused_and_is_in_no_index(named, reader, broken, kind):
    assert_refused(lambda: named.get(kind(broken)), "ids", 0)
    assert_refused(lambda: named.payloads(kind(broken)), "ids", 0)
    assert kind(broken) not in named and kind(broken) not in reader


def test_a_writer_goes_on_after_refusing_a_lone_surrogate(vectors, tmp_path):
    with nearcut.Writer(tmp_path, vectors.shape[1]) as writer:
        assert_refused(lambda: writer.push(vectors[0], "\ud800", "a"), "ids", 0)
        assert_refused(lambda: writer.push(vectors[0], "a", "\ud800"), "payloads", 0)
        assert_refused(lambda: writer.push(vectors[:2], ["a", "\ud800"], ["a", "b"]), "ids", 1)
        assert_refused(lambda: writer.push(vectors[:2], ["a", "b"], ["a", "\ud800"]), "payloads", 1)
        writer.push(vectors[:2], ["a", "b"], ["c", "d"])
    table = nearcut.open(tmp_path).export()
    assert (table.ids.tolist(), table.payloads) == (["a", "b"], ["c", "d"])


def test_the_error_says_where_in_the_string_the_surrogate_is(named):
    with pytest.raises(nearcut.ArgumentError, match=r"character 5000 .* U\+DC80$"):
        named.get("é" * 5000 + "\udc80")


def test_characters_beside_and_beyond_the_surrogates_are_kept(named):
    assert named.payloads(np.array(NAMES)) == NAMES == named.export().ids.tolist()
