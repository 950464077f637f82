import gc
import os
import pickle
import subprocess
import sys
import threading

import nearcut
import numpy as np
import pytest


@pytest.fixture
def db(tmp_path):
    with nearcut.Collection(tmp_path / "db", dimensions=2) as collection:
        yield collection


def test_a_collection_grows_from_nothing_and_reads_as_a_reader(tmp_path, vectors, queries):
    with nearcut.Collection(tmp_path, dimensions=96, metric="cosine", shards=2) as db:
        assert len(db) == 0 and db.search(queries, k=3)[0].shape == (300, 0)
        added = [db.add(vectors[at : at + 1000]) for at in (0, 1000, 2000)]
        assert np.array_equal(np.concatenate(added), np.arange(3000))
        assert db.add(queries[0]).tolist() == [3000] and added[0].dtype == np.int64
        assert db.delete([5, 6, 10**9]) == 2 and db.delete(5) == 0 and 5 not in db
        db.upsert(queries[1], 7)
        db.wait()
        assert db.info()["codes"] == "4-bit" and len(db.info()["shards"]) == 2
        assert db.search(queries[:2], k=1)[0].tolist() == [[3000], [7]]
        table = db.export()
        assert len(table.ids) == len(db) == 2999 and np.array_equal(
            table.vectors, db.get(table.ids)
        )
    with pytest.raises(nearcut.ArgumentError, match="closed"):
        len(db)
    with nearcut.Collection(tmp_path) as db:
        db.compact()
        info = db.info()
        assert [info[key] for key in ("metric", "vectors", "parts", "deleted")] == [
            "cosine",
            2999,
            1,
            0,
        ]


def test_text_ids_and_payloads(db):
    assert db.add([[1, 0], [0, 1]], ids=["a", "b"], payloads=["one", "two"]).tolist() == ["a", "b"]
    db.update("a", payloads="uno")
    db.upsert([0, 2], "b")
    ids, _, payloads = db.search([1, 0], payloads=True)
    assert (ids.tolist(), payloads.tolist()) == (["a", "b"], ["uno", ""])
    assert len(db.add([])) == 0 and db.delete([]) == 0


def test_a_transaction_is_one_commit_or_none(db):
    db.add([[0, 0]])
    reader = nearcut.open(db.path)
    with pytest.raises(ZeroDivisionError), db.transaction():
        db.delete(0)
        db.add([[1, 1]])
        raise ZeroDivisionError
    assert not reader.refresh() and 0 in db
    with db.transaction():
        db.delete(db.add([[1, 1], [2, 2]])[:1])
        with pytest.raises(nearcut.ArgumentError, match="open already"), db.transaction():
            pass
        db.delete(0)
        assert not reader.refresh() and 0 in db
    assert reader.refresh() and [entry.id for entry in reader] == [2]


def test_another_thread_waits_for_a_transaction_and_does_not_join_it(db):
    other = threading.Thread(target=db.add, args=([[5, 5]], [5]))
    with pytest.raises(ZeroDivisionError), db.transaction():
        db.add([[1, 1]], [1])
        other.start()
        other.join(0.1)
        assert other.is_alive()
        raise ZeroDivisionError
    other.join()
    assert [entry.id for entry in db] == [5]


def test_an_allow_set_outlives_commits_and_merges(db):
    db.add([[row, 0] for row in range(6)])
    allowed = db.allow_set([1, 2, 6])
    db.delete(1)
    db.add([[9, 9]])
    db.compact()
    assert db.search([0, 0], allow=allowed)[0].tolist() == [2, 6]
    assert db.search([0, 0], allow=np.arange(7) % 2 == 1)[0].tolist() == [3, 5]
    with pytest.raises(nearcut.ArgumentError, match="mask"):
        db.search([0, 0], allow=np.ones(len(db), bool))


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (lambda db: db.add([[1, 2, 3]]), nearcut.DimensionsError, "expected 2"),
        (lambda db: db.add([[1, 2], [3]]), nearcut.ArgumentError, "row 1 has 1"),
        (lambda db: db.add([[1, 2], [3, np.nan]]), nearcut.VectorValueError, "row 1"),
        (lambda db: db.add([[1, 2]] * 2, [4, 4]), nearcut.DuplicateIdError, "rows 0 and 1"),
        (lambda db: db.add([[1, 2]] * 2, [4, 0]), nearcut.DuplicateIdError, "row 1"),
        (lambda db: db.add([[1, 2]], ["a"]), nearcut.ArgumentError, "row 0"),
        (lambda db: db.upsert([[1, 2]], None), nearcut.ArgumentError, "ids"),
        (lambda db: db.update([1], ["a"]), nearcut.UnknownIdError, "1"),
        (lambda db: db.delete(), nearcut.ArgumentError, "ids"),
        (lambda db: nearcut.Collection(db.path, timeout=0), nearcut.BusyError, "has it open"),
        (lambda db: nearcut.build(db.path, [[1, 2]]), nearcut.BusyError, "has it open"),
        (lambda db: nearcut.Collection(db.path / "no"), nearcut.NotFoundError, "MANIFEST"),
        (pickle.dumps, TypeError, "nearcut.open"),
    ],
)
def test_refusals_change_nothing(db, change, error, message):
    db.add([[0, 0]])
    with pytest.raises(error, match=message):
        change(db)
    assert [entry.id for entry in nearcut.open(db.path)] == [0] == [entry.id for entry in db]


def test_a_forgotten_collection_unlocks_its_directory(tmp_path):
    nearcut.Collection(tmp_path, 2, "ip", store="f16").add([[1, 2]])
    gc.collect()
    for options in ({"metric": "l2"}, {"store": "auto"}):
        with pytest.raises(nearcut.ArgumentError, match=next(iter(options))):
            nearcut.Collection(tmp_path, timeout=0, **options)


def test_a_changed_index_is_read_without_writing_to_its_directory(db):
    db.add([[row, 0] for row in range(20)])
    db.compact()
    db.delete(0)
    db.close()

    def listing():
        return [(path, path.stat().st_mtime_ns) for path in [db.path, *sorted(db.path.iterdir())]]

    before = listing()
    os.chmod(db.path, 0o555)
    reader = nearcut.open(db.path)
    reader.verify()
    assert reader.search([0, 0], k=1)[0].tolist() == [1] and not reader.refresh()
    assert listing() == before
    os.chmod(db.path, 0o755)


FORKS = """
import os, sys, nearcut
db = nearcut.Collection(sys.argv[1], 2)
db.add([[row, 0] for row in range(100)])
ready, tell = os.pipe()
if os.fork() == 0:
    assert db.search([7, 0], k=1)[0].tolist() == [7]
    for change in (lambda: db.add([1, 1]), db.compact, db.wait):
        try:
            change()
        except nearcut.ArgumentError as error:
            print("fork" in str(error))
    sys.exit()
assert os.wait()[1] == 0
try:
    nearcut.Collection(sys.argv[1], timeout=0)
except nearcut.BusyError:
    print("locked")
sys.stdout.flush()
db.delete(0)
if os.fork() == 0:
    os.close(tell)
    os.read(ready, 1)
    os._exit(0)
db.close()
print(len(nearcut.Collection(sys.argv[1], timeout=0)))
"""


def test_a_forked_child_reads_but_neither_writes_nor_keeps_the_lock(tmp_path):
    command = [sys.executable, "-W", "ignore", "-c", FORKS, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.stdout.split(), done.stderr) == (["True"] * 3 + ["locked", "99"], "")
    nearcut.open(tmp_path).verify()
