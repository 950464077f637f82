import datetime as dt
import decimal
import uuid

import nearcut
import numpy as np
import pytest

POINTS = np.arange(4.0)[:, None]
UTC = dt.timezone.utc


def opened(path, attributes, **options):
    built = nearcut.build(path, POINTS, attributes=attributes, **options)
    reader = nearcut.open(path)
    assert built == reader.info()
    return reader


def test_every_kind_of_value_comes_back(tmp_path):
    row = {
        "bool": True,
        "int": 2**63 - 1,
        "whole float": 2.0,
        "infinite": float("-inf"),
        "text": "\0é\n",
        "naive": dt.datetime(1, 1, 1, 0, 0, 0, 1),
        "zoned": dt.datetime(2024, 5, 17, 9, tzinfo=dt.timezone(dt.timedelta(hours=2))),
        "nested": {"list": [1, None, {"a": []}]},
    }
    found = opened(tmp_path, [row, {}, None, {"int": None, "text": float("nan")}]).attributes(
        range(4)
    )
    assert found == [row, {}, {}, {}]
    assert [type(found[0][name]) for name in row] == [type(value) for value in row.values()]


def test_other_types_become_the_kind_that_fits(tmp_path):
    given = {
        "a": (np.int8(3), np.float32(0.5), np.bool_(True), np.str_("x"), decimal.Decimal("1.5")),
        "b": np.array([1, 2]),
        "c": {"x"},
        "d": dt.date(2024, 1, 2),
        "e": np.datetime64("2024-01-02T00:00:00.000001000"),
        "f": uuid.UUID(int=1),
        "g": np.datetime64("NaT"),
    }
    assert opened(tmp_path, [given] * 4).attributes(0) == {
        "a": [3, 0.5, True, "x", 1.5],
        "b": [1, 2],
        "c": ["x"],
        "d": dt.datetime(2024, 1, 2),
        "e": dt.datetime(2024, 1, 2, 0, 0, 0, 1),
        "f": str(uuid.UUID(int=1)),
    }


def test_columns_and_a_writer_give_what_rows_do(tmp_path):
    days = np.array(["2024-01-01", "NaT", "2024-01-03", "2024-01-04"], "M8[ns]")
    columns = {"n": np.arange(4), "day": days, "tags": [["a"], [], None, ["b"]], "site": "x"}
    rows = opened(tmp_path / "built", columns).attributes(range(4))
    assert rows[1] == {"n": 1, "tags": [], "site": "x"} and rows[2]["day"] == dt.datetime(
        2024, 1, 3
    )
    with nearcut.Writer(tmp_path / "pushed", 1) as writer:
        writer.push(POINTS[0], attributes=rows[0])
        writer.push(POINTS[1:], attributes=rows[1:])
        writer.push(POINTS[0])
    assert nearcut.open(tmp_path / "pushed").attributes(range(5)) == [*rows, {}]


def test_timestamps_compare_with_datetimes_and_iso_text(tmp_path):
    days = [dt.datetime(2024, 1, day, tzinfo=UTC) for day in (1, 2)]
    reader = opened(tmp_path, {"at": [*days, dt.date(2024, 1, 3), "2024-01-04"]})
    for where, expected in [
        ("at >= '2024-01-02'", [1, 2, 3]),
        ("at > TIMESTAMP '2024-01-02 00:00'", [2]),
        ("at = '2024-01-02T02:00:00+02:00'", [1]),
        ("'2024-01-02' > at", [0]),
        ("at > 0", []),
        ({"at": {"$lt": days[1]}}, [0]),
        ({"at": {"$in": ["2024-01-03", "2024-01-04"]}}, [2, 3]),
    ]:
        assert reader.ids(where).tolist() == expected, where


def test_kinds_do_not_match_each_other(tmp_path):
    reader = opened(tmp_path, {"x": [True, 1, "1", [1]]})
    for where, expected in [
        ("x", [0]),
        ("x = 1.0", [1]),
        ("x != 1", [0, 2, 3]),
        ("x >= 0", [1]),
        ("x IS NOT TRUE", [1, 2, 3]),
        ("array_has(x, 1)", [3]),
        ("x LIKE '1' ESCAPE '!'", [2]),
        ({"x": 1}, [1, 3]),
        ({"x": {"$not": {"$gt": 0}}}, [0, 2, 3]),
        ({"x": None}, []),
        ({}, [0, 1, 2, 3]),
    ]:
        assert reader.ids(where).tolist() == expected, where


def test_results_have_the_width_of_the_matches_and_carry_attributes(tmp_path):
    reader = opened(tmp_path, {"n": range(4), "doc": list("aabb")}, payloads=list("wxyz"))
    ids, _, payloads, rows = reader.search(
        POINTS[:2], where="n > 0", payloads=True, attributes=True
    )
    assert ids.tolist() == [[1, 2, 3]] * 2 and payloads[0, 0] == "x"
    assert rows[1, 2] == {"n": 3, "doc": "b"}
    ids, _, rows = reader.search(POINTS[3], group_by="doc", attributes=["n"])
    assert ids.tolist() == [3, 1] and rows.tolist() == [{"n": 3}, {"n": 1}]
    assert reader.search(POINTS, where="n > 9")[0].shape == (4, 0)
    prepared = reader.allow_set(where={"doc": "a"})
    assert reader.search(POINTS[3], allow=prepared, where="n < 3")[0].tolist() == [1, 0]


def test_a_collection_updates_and_deletes_by_attributes(tmp_path):
    with nearcut.Collection(tmp_path, 1) as db:
        db.add(POINTS, list("abcd"), attributes={"n": range(4), "old": True})
        db.add([9], "e", attributes={"tags": ["x"]})
        prepared = db.allow_set(where="n >= 2")
        db.update("a", attributes={"n": 7, "old": None})
        db.update(["b", "e"], attributes={"seen": True})
        assert db.attributes(["a", "e"]) == [{"n": 7}, {"tags": ["x"], "seen": True}]
        assert db.search([0], allow=prepared)[0].tolist() == ["a", "c", "d"]
        for nothing in ({}, "", None):
            with pytest.raises(nearcut.ArgumentError):
                db.delete(where=nothing)
        assert db.delete(["a", "b"], where="seen") == 1 and db.delete(where={"old": True}) == 2
        assert db.ids().tolist() == ["a", "e"] and db.count() == 2


def test_an_unknown_name_warns_and_suggests(tmp_path):
    reader = opened(tmp_path, {"year": range(4), "lang": "en"})
    for call in (
        lambda: reader.count("yaer > 1"),
        lambda: reader.search([0], where={"Year": 1}),
        lambda: reader.search([0], group_by="years"),
        lambda: reader.search([0], attributes=["yea"]),
    ):
        with pytest.warns(nearcut.AttributeWarning, match='did you mean "year"') as caught:
            call()
        assert caught[0].filename == __file__


def test_a_bad_row_is_refused_by_row_and_name(tmp_path):
    endless = []
    endless.append(endless)
    with nearcut.Collection(tmp_path, 1) as db:
        for value in (b"bytes", 2**63, object(), "\ud800", endless, {1: 2}):
            with pytest.raises(nearcut.ArgumentError, match='row 1, "x"'):
                db.add(POINTS[:2], attributes=[{}, {"x": value}])
        for attributes in ([{}], {"x": [1, 2, 3]}, [{}, 3], "x"):
            with pytest.raises(nearcut.ArgumentError, match="attributes"):
                db.add(POINTS[:2], attributes=attributes)
        with pytest.raises(nearcut.ArgumentError, match="where"):
            db.count({"$and": endless})
        assert len(db) == 0
