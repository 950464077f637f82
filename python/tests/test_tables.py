"""Tables and unusual objects in memory."""

import datetime
import json
import subprocess
import sys
import uuid

import ml_dtypes
import nearcut
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

# Exact in bfloat16.
VECTORS = np.array([[0.5, -1.25, 2], [3.5, 0.125, -4], [1.5, 6, 0.75], [-2.5, 8, 0.25]], "f4")
NAMES = ["007", "é", "a,b", "12"]
NOON = datetime.datetime(2024, 2, 29, 12, tzinfo=datetime.timezone.utc)


def frame(**columns):
    return pd.DataFrame({**columns, "embedding": list(VECTORS)})


def table(**columns):
    return pa.table({**columns, "embedding": list(VECTORS)})


class OnlyCapsule:
    def __init__(self, table):
        self._table = table

    def __arrow_c_stream__(self, requested_schema=None):
        return self._table.to_reader(max_chunksize=3).__arrow_c_stream__()


def by_build(path, rows, **options):
    nearcut.build(path, rows, **options)


def by_writer(path, rows, **options):
    with nearcut.Writer(path, 3) as writer:
        writer.push(rows, **options)


def by_add(path, rows, **options):
    with nearcut.Collection(path, 3) as db:
        db.add(rows, **options)


def by_upsert(path, rows, **options):
    with nearcut.Collection(path, 3) as db:
        db.upsert(rows, **options)


@pytest.fixture(params=[by_build, by_writer, by_add, by_upsert])
def stored(request, tmp_path):
    def store(rows, **options):
        request.param(tmp_path, rows, **options)
        return nearcut.open(tmp_path).export()

    return store


@pytest.mark.parametrize(
    "rows",
    [
        frame(id=NAMES, anything=[object()] * 4),
        frame(doc=NAMES).set_index("doc"),
        pd.DataFrame(VECTORS, index=pd.Index(NAMES, name="doc_id")),
        pd.DataFrame(VECTORS).add_prefix("d").assign(id=NAMES),
        table(id=pa.array(NAMES, pa.string_view())),
        table(id=NAMES).to_struct_array().combine_chunks(),
        OnlyCapsule(table(id=NAMES)),
    ],
)
def test_a_table_gives_its_vectors_and_ids(stored, rows):
    found = stored(rows)
    assert (found.vectors == VECTORS).all() and found.ids.tolist() == NAMES


@pytest.mark.parametrize("make", [frame, table])
def test_columns_are_chosen_by_name(stored, make):
    others = {"id": [1, 2, 3, 4], "image": list(VECTORS * 2), "meta": [{"n": 1}] * 4}
    rows = make(sku=NAMES, year=[2020, None, 1, 1], at=[NOON, None, NOON, NOON], **others)
    options = {"column": "image", "id_column": "sku", "payload_column": "meta"}
    found = stored(rows, attributes=["year", "at"], **options)
    assert (found.vectors == VECTORS * 2).all() and found.ids.tolist() == NAMES
    assert json.loads(found.payloads[0]) == {"n": 1}
    assert found.attributes[:2] == [{"year": 2020, "at": NOON}, {}]


@pytest.mark.parametrize("make", [pd.DataFrame, pa.table])
def test_attributes_come_as_a_table_of_their_own_or_with_the_rows(stored, make, tmp_path):
    first = {"big": 2**53 + 1, "tags": ["a"], "at": NOON, "new": True, "m": {"k": 0.5}}
    columns = {name: [value, None, value, value] for name, value in first.items()}
    columns["big"] = pd.array(columns["big"], "Int64")
    assert stored(VECTORS, ids=NAMES, attributes=make(columns)).attributes[:2] == [first, {}]
    rows = make({**columns, "id": NAMES, "vector": list(VECTORS)})
    assert nearcut.read(rows, attributes="all").attributes[:2] == [first, {}]


def test_a_frame_of_bare_numbers_is_a_matrix_in_its_own_order(tmp_path):
    for columns in ([2, 0, 1], ["d1", "d10", "d2"]):
        rows = pd.DataFrame(VECTORS, columns=columns)
        with nearcut.Writer(tmp_path, 3) as writer:
            writer.push(rows.iloc[:2])
            writer.push(rows.iloc[2:])
        assert nearcut.open(tmp_path).info()["ids"] == "rows"
        assert (nearcut.open(tmp_path).export().vectors == VECTORS).all()
    with pytest.warns(nearcut.InputWarning, match="as the ids"):
        nearcut.build(tmp_path, frame().iloc[1:])
    assert nearcut.open(tmp_path).export().ids.tolist() == [1, 2, 3]


NUMBERS = pd.DataFrame(VECTORS, columns=["a1", "a2", "b"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "rows",
    [
        NUMBERS.set_axis([7, 3, 9, 4]),
        NUMBERS.astype(object),
        NUMBERS.astype("Float64"),
        pa.Table.from_pandas(NUMBERS),
    ],
)
def test_a_table_of_numbers_is_an_array_whose_rows_are_numbered(rows, tmp_path):
    expected = nearcut.build(tmp_path / "array", VECTORS)
    for store in (by_build, by_writer):
        store(tmp_path / "table", rows)
        assert nearcut.open(tmp_path / "table").info()["build_id"] == expected["build_id"]
    assert (nearcut.read(rows).vectors == VECTORS).all()


def test_the_labels_of_a_frame_of_numbers_are_ids_only_when_asked(tmp_path):
    mixed = pd.DataFrame({"height": [1.5, 2.5, 0.5, 1], "age": [3, 3, 4, 4]})
    for rows in (NUMBERS.set_axis(NAMES), mixed.set_axis(NAMES)):
        with pytest.warns(nearcut.InputWarning) as caught:
            info = nearcut.build(tmp_path, rows)
        assert "ids=frame.index" in str(caught[0].message)
        assert (info["ids"], info["dimensions"]) == ("rows", rows.shape[1])
    nearcut.build(tmp_path, NUMBERS, ids=pd.Index(NAMES))
    assert nearcut.open(tmp_path).export().ids.tolist() == NAMES
    with pytest.raises(nearcut.VectorValueError):
        nearcut.build(tmp_path, NUMBERS * np.nan)


@pytest.mark.parametrize("make", [pd.DataFrame, pa.table])
@pytest.mark.parametrize("name", ["id", "docId", "Unnamed: 0"])
@pytest.mark.filterwarnings("ignore::nearcut.InputWarning")
def test_a_column_of_ids_is_no_dimension_even_among_integers(make, name):
    found = nearcut.read(make({name: [7, 3], "p0": [1, 2], "p1": [3, 4]}))
    assert (found.vectors.tolist(), found.ids.tolist()) == ([[1, 3], [2, 4]], [7, 3])


def test_a_broken_table_is_refused_by_column_and_row(tmp_path):
    for vector, problem in [(None, "row 2 .*null"), ([1.0], "row 2 has 1 dimensions")]:
        vectors = [[1.0, 2.0], [3.0, 4.0], vector]
        for make in (pd.DataFrame, pa.table):
            with pytest.raises(nearcut.InputError, match=f'table: column "v": {problem}'):
                nearcut.build(tmp_path, make({"v": vectors}))
    with pytest.raises(nearcut.ArgumentError, match="column 'x'"):
        nearcut.build(tmp_path, frame(x=[object()] * 4), payload_column="x")


def test_bfloat16_uuids_and_dicts_are_taken(stored):
    ids = [uuid.uuid5(uuid.NAMESPACE_OID, name) for name in NAMES]
    payloads = [{"title": name, "tags": ["é", None], "n": np.int64(1)} for name in NAMES]
    found = stored(VECTORS.astype(ml_dtypes.bfloat16), ids=ids, payloads=payloads)
    assert (found.vectors == VECTORS).all() and found.ids.tolist() == list(map(str, ids))
    assert list(map(json.loads, found.payloads)) == payloads


def test_what_is_nearly_a_table_is_refused_with_the_step_that_makes_one(tmp_path):
    with pytest.raises(nearcut.ArgumentError, match="collect"):
        nearcut.build(tmp_path, type("LazyFrame", (), {})())


def test_an_empty_frame_adds_nothing(tmp_path):
    for store in (by_writer, by_add, by_upsert):
        store(tmp_path, frame(id=NAMES).iloc[:0])
        assert len(nearcut.open(tmp_path)) == 0


def test_a_set_is_never_paired_with_rows(stored):
    with pytest.raises(nearcut.ArgumentError, match="no order"):
        stored(VECTORS, ids=set(NAMES))


@pytest.mark.parametrize("ids", [None, NAMES])
def test_an_export_builds_the_same_index(ids, tmp_path):
    labels = {"payloads": NAMES, "attributes": {"at": NOON}}
    first = nearcut.build(tmp_path / "a", VECTORS, "cosine", ids, **labels)
    assert nearcut.build(tmp_path / "b", nearcut.open(tmp_path / "a").export()) == first


WITHOUT_PYARROW = """
import sys
sys.modules["pyarrow"] = None
import nearcut, pandas
print(nearcut.read(pandas.DataFrame({"id": ["a"], "v": [[1, 2]]})).ids[0])
"""


def test_pandas_needs_no_pyarrow():
    assert subprocess.check_output([sys.executable, "-c", WITHOUT_PYARROW], text=True) == "a\n"
