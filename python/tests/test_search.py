import multiprocessing
import pickle
import subprocess
import sys
import threading

import nearcut
import numpy as np
import pytest
from data import assert_walks_codes, clustered, distances_between, recall_of


@pytest.mark.parametrize("metric", ["l2", "cosine", "ip"])
@pytest.mark.parametrize(("dimensions", "codes"), [(12, "stored"), (96, "4-bit")])
def test_a_search_delivers_the_recall_asked_with_true_distances(
    tmp_path, metric, dimensions, codes
):
    vectors, queries = clustered(3000, dimensions, 1), clustered(400, dimensions, 2)
    assert nearcut.build(tmp_path, vectors, metric)["codes"] == codes
    reader, truth = nearcut.open(tmp_path), distances_between(queries, vectors, metric)
    for asked, least in [(None, 0.935), (0.99, 0.983)]:
        ids, distances = reader.search(queries, recall=asked)
        assert ids.shape == (400, 10) and recall_of(ids, truth) >= least
        np.testing.assert_allclose(distances, np.take_along_axis(truth, ids, 1), 1e-5, 1e-5)


def test_a_wider_beam_finds_more(reader, vectors, queries):
    truth = distances_between(queries, vectors)
    narrow, wide = (recall_of(reader.search(queries, ef=ef)[0], truth) for ef in (10, 100))
    assert narrow < wide and wide >= 0.99


def test_exact_search_agrees_with_numpy(reader, vectors, queries):
    ids, distances = reader.search(queries[:20], k=5, exact=True)
    squares = distances_between(queries[:20], vectors)
    assert ids.tolist() == squares.argsort(axis=1)[:, :5].tolist()
    np.testing.assert_allclose(distances, np.sort(squares, axis=1)[:, :5], rtol=1e-5)


@pytest.mark.parametrize(("k", "width"), [(0, 0), (7, 7), (3001, 3000), (10**30, 3000)])
def test_shapes_follow_the_query_and_k(reader, vectors, k, width):
    assert [array.shape for array in reader.search(vectors[:2], k)] == [(2, width)] * 2
    assert [array.shape for array in reader.search(vectors[0], k)] == [(width,)] * 2
    assert [array.shape for array in reader.search(vectors[:0], k)] == [(0, width)] * 2


def test_probes_pad_short_rows_with_infinity(reader, vectors):
    ids, distances = reader.search(vectors[0], k=3000, probes=1)
    held = reader.shard_ids(reader.route(vectors[0])[0])
    assert sorted(ids[: len(held)]) == sorted(held)
    assert np.isinf(distances[len(held) :]).all() and (ids[len(held) :] == -1).all()


def test_route_ranks_every_shard_unless_filtered(reader, vectors):
    assert np.sort(reader.route(vectors[:9], ranking="voting")).tolist() == [[0, 1, 2, 3]] * 9
    filtered = reader.route(vectors[:300], probe_filter="pyramid:1")
    assert (filtered[:, 1:] == -1).all()
    for routes in (reader.route(vectors[:300]), filtered):
        at_home = [row in reader.shard_ids(shard) for row, shard in enumerate(routes[:, 0])]
        assert np.mean(at_home) >= 0.8


def test_allow_takes_ids_masks_and_prepared_sets(reader, vectors):
    mask = np.isin(np.arange(3000), [4, 2000, 9])
    for allow in ([4, 2000, 9, 9, 10**6], {4, 2000, 9}, mask, reader.allow_set([4, 2000, 9])):
        ids, _ = reader.search(vectors[9:11], allow=allow)
        assert ids.shape == (2, 3) and ids[0, 0] == 9 and set(ids.flat) == {4, 2000, 9}
    assert reader.search(vectors[:2], allow=[])[0].shape == (2, 0)


def test_a_broad_filter_keeps_the_recall(reader, vectors, queries):
    mask = np.arange(3000) % 3 > 0
    truth = np.where(mask, distances_between(queries, vectors), np.inf)
    ids, _ = reader.search(queries, allow=mask)
    assert mask[ids].all() and recall_of(ids, truth) >= 0.935


def test_a_radius_search_is_as_wide_as_its_longest_row(reader, vectors, queries):
    truth = distances_between(queries, vectors)
    radius = np.quantile(truth, 0.003)
    ids, distances = reader.search(queries, radius=radius)
    found = np.isfinite(distances)
    assert found[:, -1].any() and not found.all() and (ids[~found] == -1).all()
    assert (np.take_along_axis(truth, ids, 1)[found] <= radius * (1 + 1e-5)).all()
    assert found.sum() >= 0.935 * (truth <= radius).sum()


def test_some_shards_can_be_opened_alone(reader, vectors, queries):
    partial = pickle.loads(pickle.dumps(nearcut.open(reader.path, shards=[0, 3], access="cold")))
    held = {*reader.shard_ids(0), *reader.shard_ids(3)}
    assert len(partial) == len(held) and set(partial.search(vectors[:50])[0].flat) <= held
    truth = np.where(np.isin(range(3000), list(held)), distances_between(queries, vectors), np.inf)
    assert recall_of(partial.search(queries, ef=80)[0], truth) >= 0.9
    with pytest.raises(nearcut.ShardNotOpenError):
        partial.shard_ids(1)


def test_errors_mirror_the_rust_ones(reader, vectors, tmp_path):
    (tmp_path / "MANIFEST").write_bytes(b"x" * 100)
    cases = [
        (nearcut.DimensionsError, "96.*5", lambda: reader.search(np.zeros(5))),
        (nearcut.VectorValueError, "column 0", lambda: reader.search(np.full(96, 1e300))),
        (nearcut.ArgumentError, "at most one", lambda: reader.search(vectors, ef=9, recall=0.9)),
        (nearcut.ArgumentError, "negative", lambda: reader.search(vectors, k=-1)),
        (nearcut.ArgumentError, "ef", lambda: reader.search(vectors, ef=-1)),
        (nearcut.ArgumentError, "complex", lambda: reader.search(vectors.astype(complex))),
        (KeyError, "3000", lambda: reader.get([3000])),
        (FileNotFoundError, "MANIFEST", lambda: nearcut.open(tmp_path / "absent")),
        (nearcut.CorruptError, "magic", lambda: nearcut.open(tmp_path)),
        (nearcut.OccupiedError, "MANIFEST", lambda: nearcut.build(tmp_path, vectors)),
    ]
    for kind, message, call in cases:
        with pytest.raises(kind, match=message) as caught:
            call()
        assert isinstance(pickle.loads(pickle.dumps(caught.value)), nearcut.NearcutError)


def test_asking_for_more_than_calibration_reached_warns(vectors, queries, tmp_path):
    nearcut.build(tmp_path, vectors, store="i8")
    # A warning at the default recall would be an error here.
    assert_walks_codes(nearcut.open(tmp_path), queries)
    with pytest.warns(nearcut.RecallWarning):
        assert nearcut.open(tmp_path).search(vectors[5], recall=1.0)[0][0] == 5


def test_a_far_query_warns_at_the_line_that_searched(reader, queries):
    with pytest.warns(nearcut.RecallWarning, match="farther") as caught:
        assert reader.search(queries * 60)[0].shape == (len(queries), 10)
    assert [warning.filename for warning in caught] == [__file__]
    assert reader.info()["adaptive"] and reader.info()["rebuild"] is None


ENDLESS_BATCH = """
import signal, sys, threading, nearcut, numpy
signal.signal(signal.SIGINT, signal.default_int_handler)
queries = numpy.ones((5_000_000, 2), "f4")
threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
try:
    nearcut.open(sys.argv[1]).search(queries, exact=True, radius=-1, threads=int(sys.argv[2]))
except KeyboardInterrupt:
    print("interrupted")
"""


def test_ctrl_c_ends_a_batch_of_hours(tmp_path):
    nearcut.build(tmp_path, np.random.default_rng(1).normal(size=(100_000, 2)))
    for threads in "12":
        command = [sys.executable, "-c", ENDLESS_BATCH, tmp_path, threads]
        assert subprocess.check_output(command, text=True, timeout=120) == "interrupted\n"


def test_other_threads_run_during_a_search(reader, vectors):
    # With the GIL held, this thread would get no turn between the two marks.
    marks, queries = [], np.tile(vectors, (4, 1))

    def search():
        marks.append("start")
        reader.search(queries, ef=150, threads=1)
        marks.append("end")

    worker = threading.Thread(target=search)
    worker.start()
    turns = 0
    while worker.is_alive():
        turns += marks == ["start"]
        worker.join(0.001)
    assert turns > 10


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
def test_a_forked_child_can_search_and_build(reader, vectors, tmp_path):
    expected = reader.search(vectors[:200], threads=2)[0]

    def child():
        assert (reader.search(vectors[:200], threads=2)[0] == expected).all()
        nearcut.build(tmp_path, vectors[:100])

    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join(60)
    assert process.exitcode == 0 and len(nearcut.open(tmp_path)) == 100
