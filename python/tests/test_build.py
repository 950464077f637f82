import runpy
import signal
from pathlib import Path

import nearcut
import numpy as np
import pytest
from data import files

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests/fixtures/input"


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def mapped(array, path):
    np.save(path, array)
    return np.load(path, mmap_mode="r")


def test_any_layout_gives_the_same_index_and_results(vectors, tmp_path):
    clean = vectors[:200]
    expected = nearcut.build(tmp_path / "index", clean)["build_id"]
    results = nearcut.open(tmp_path / "index").search(clean)
    assert results[0][:, 0].tolist() == list(range(200))
    layouts = [
        np.asfortranarray(clean),
        np.repeat(clean, 2, axis=1)[:, ::2],
        clean[::-1].copy()[::-1],
        clean.astype(">f4"),
        clean.astype(np.float64),
        np.frombuffer(b"x" + clean.tobytes(), np.float32, offset=1).reshape(clean.shape),
        read_only(clean),
        mapped(clean, tmp_path / "rows.npy"),
        clean.tolist(),
        np.fromiter(clean, object),
    ]
    for layout in layouts:
        assert nearcut.build(tmp_path / "index", layout)["build_id"] == expected
        np.testing.assert_equal(nearcut.open(tmp_path / "index").search(layout), results)


@pytest.mark.parametrize("ids", [[2**64 - 1, 0, 2**53 + 1], ["007", "", "索引"]])
@pytest.mark.parametrize("payloads", [[b"\xff", b"", b"c"], ["a", "é", ""]])
def test_ids_and_payloads_come_back_as_given(vectors, tmp_path, ids, payloads):
    nearcut.build(tmp_path, vectors[:3], "cosine", ids, payloads=payloads)
    reader = nearcut.open(tmp_path)
    found, _, found_payloads = reader.search_by_id(ids, k=1, payloads=True)
    assert (found[:, 0].tolist(), found_payloads[:, 0].tolist()) == (ids, payloads)
    assert (reader.payloads(ids), reader.payloads(ids[1])) == (payloads, payloads[1])
    assert ids[0] in reader and 1.5 not in reader and (reader.get(ids[2]) == vectors[2]).all()
    table = reader.export()
    assert (table.ids.tolist(), table.payloads, table.metric) == (ids, payloads, "cosine")
    assert (table.vectors == vectors[:3]).all()


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"ids": [1, 2, 1]}, nearcut.DuplicateIdError, "rows 0 and 2"),
        ({"ids": [1, -2, 3]}, nearcut.ArgumentError, "row 1"),
        ({"ids": np.array([1.0, 2.0, 3.0])}, nearcut.ArgumentError, "row 0"),
        ({"ids": ["a", 2, "c"]}, nearcut.ArgumentError, "row 1"),
        ({"ids": []}, nearcut.ArgumentError, "expected 3"),
        ({"payloads": ["a", None, "c"]}, nearcut.ArgumentError, "row 1"),
        ({"metric": "manhattan"}, nearcut.ArgumentError, "l2, cosine, ip"),
        ({"shards": -1}, nearcut.ArgumentError, "shards"),
        ({"partition": [0, 1]}, nearcut.ArgumentError, "expected 3"),
        ({"shardz": 2}, TypeError, "shardz"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(vectors, tmp_path, options, kind, message):
    with pytest.raises(kind, match=message):
        nearcut.build(tmp_path / "index", vectors[:3], **options)
    assert not list(tmp_path.iterdir())


def test_the_build_flags_are_options(vectors, tmp_path):
    (tmp_path / "shards.txt").write_text("0\n1\n2\n" * 100)
    options = {"router": "hrt", "graph": "hnsw", "store": "f16", "degree": 16}
    more = {"overlap": 1.5, "carve_fanout": (2, 1), "sample_queries": vectors[-50:]}
    file = tmp_path / "shards.txt"
    info = nearcut.build(tmp_path / "index", vectors[:300], partition_file=file, **options, **more)
    assert options.items() <= info.items()
    assert set(range(1, 300, 3)) < set(nearcut.open(tmp_path / "index").shard_ids(1))
    assert sum(shard["vectors"] for shard in info["shards"]) > 300


def test_no_option_is_dropped_on_its_way_to_the_builder(vectors, queries, tmp_path):
    cases = [{}, {"seed": 7}, {"carve_fanout": (2, 1)}, {"sample_queries": queries}]
    manifests = set()
    for number, options in enumerate(cases):
        nearcut.build(tmp_path / str(number), vectors, **options)
        manifests.add(files(tmp_path / str(number))["MANIFEST"])
    assert len(manifests) == len(cases)


def test_a_memory_budget_changes_no_byte(reader, vectors, tmp_path):
    nearcut.build(tmp_path, vectors, shards=4, memory="0.25G")
    assert files(tmp_path) == files(reader.path)
    with pytest.raises(nearcut.ArgumentError, match="need at least"):
        nearcut.build(tmp_path, vectors, memory="1M")


def test_files_are_read_with_their_ids_and_metric(tmp_path):
    assert nearcut.build(tmp_path, FIXTURES / "ann.hdf5")["metric"] == "cosine"
    nearcut.build(tmp_path, [FIXTURES / "pandas.parquet"])
    assert "007" in nearcut.open(tmp_path)
    with pytest.raises(nearcut.InputError, match="null_list.parquet"):
        nearcut.read(FIXTURES / "null_list.parquet")


def test_a_writer_builds_the_bytes_that_build_does(vectors, tmp_path):
    ids = range(5, 5 + len(vectors))
    assert nearcut.build(tmp_path / "whole", vectors, ids=ids)["codes"] != "stored"
    with nearcut.Writer(tmp_path / "pushed", vectors.shape[1]) as writer:
        writer.push(vectors[0], ids[0])
        writer.push(vectors[1:], ids[1:])
    assert files(tmp_path / "pushed") == files(tmp_path / "whole")


def test_an_exception_in_a_writers_block_drops_its_rows_and_frees_the_directory(vectors, tmp_path):
    nearcut.build(tmp_path, vectors[:100])
    reader, before = nearcut.open(tmp_path), files(tmp_path)
    with pytest.raises(ZeroDivisionError), nearcut.Writer(tmp_path, vectors.shape[1]) as failed:
        failed.push(vectors[100:300])
        raise ZeroDivisionError
    assert files(tmp_path) == before and not reader.refresh()
    with nearcut.Writer(tmp_path, vectors.shape[1]) as writer:
        writer.push(vectors[300:350])
    assert reader.refresh()
    np.testing.assert_array_equal(reader.export().vectors, vectors[300:350])


def test_ctrl_c_stops_a_build_and_keeps_the_earlier_index(vectors, tmp_path):
    # A job started in the background inherits an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    nearcut.build(tmp_path, vectors[:10])
    before, stages = files(tmp_path), []

    def progress(stage, done, total):
        if not stages:
            signal.raise_signal(signal.SIGINT)
        stages.append(stage)

    large = np.random.default_rng(2).standard_normal((300_000, 32), dtype=np.float32)
    with pytest.raises(KeyboardInterrupt):
        nearcut.build(tmp_path, large, progress=progress)
    assert files(tmp_path) == before


def test_the_word_example_completes_an_analogy(tmp_path, capsys):
    file = tmp_path / "words.txt"
    file.write_text("king 1 0.5 0\nman 0 1.5 0\nwoman 0 0 1.5\nqueen 1 0 0.5\nfrog -1 -1 -1.5\n")
    runpy.run_path(str(ROOT / "examples/words.py"))["main"](file, ["king", "-man", "woman"])
    assert capsys.readouterr().out.split()[1] == "queen"
