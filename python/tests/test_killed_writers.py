"""Real writers, killed at random moments of their commits and merges, while this process reads."""

import random
import subprocess
import sys
import time

import nearcut
import numpy as np

STEP = 40
WINDOW = 10 * STEP
DIMENSIONS = 96

# Commit n adds the n-th run of ids, deletes the run that leaves the window, and rewrites row 0.
WRITER = f"""
import sys, threading, numpy as np, nearcut
db = nearcut.Collection(sys.argv[1])
def compact():
    while True:
        db.compact()
if sys.argv[2] == "merging":
    threading.Thread(target=compact, daemon=True).start()
commit = int(db.get(0)[0])
while True:
    commit += 1
    ids = np.arange({STEP}) + commit * {STEP}
    with db.transaction():
        db.add(np.sin(np.outer(ids, np.arange({DIMENSIONS}))), ids)
        db.delete(ids[ids >= {WINDOW + STEP}] - {WINDOW})
        db.upsert(np.full({DIMENSIONS}, commit), 0)
    print(commit, flush=True)
"""


def commit_of(reader):
    """The commit that `reader` is on, after asserting that it shows all of it and no more."""
    commit = int(reader.get(0)[0])
    end = (commit + 1) * STEP
    ids = np.arange(max(STEP, end - WINDOW), end)
    assert len(reader) == len(ids) + 1
    found = reader.search(np.zeros(DIMENSIONS), k=2 * WINDOW)[0]
    assert sorted(found.tolist()) == [0, *ids.tolist()]
    expected = np.sin(np.outer(ids, np.arange(DIMENSIONS))).astype(np.float32)
    assert np.array_equal(reader.get(ids), expected)
    return commit


def test_no_acknowledged_commit_is_lost_and_none_is_half_visible(tmp_path):
    nearcut.build(tmp_path, np.zeros((1, DIMENSIONS)))
    moments, follower = random.Random(1), nearcut.open(tmp_path)
    for round in range(12):
        mode = "merging" if round % 3 else "committing"
        command = [sys.executable, "-c", WRITER, tmp_path, mode]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as writer:
            try:
                acknowledged = int(writer.stdout.readline())
                deadline = time.monotonic() + moments.uniform(0.02, 0.4)
                while time.monotonic() < deadline:
                    follower.refresh()
                    assert acknowledged <= commit_of(follower) <= commit_of(nearcut.open(tmp_path))
                assert writer.poll() is None
            finally:
                writer.kill()
            acknowledged = max([acknowledged, *map(int, writer.stdout.read().split())])
        recovered = nearcut.open(tmp_path)
        recovered.verify()
        assert commit_of(recovered) in (acknowledged, acknowledged + 1)

    with nearcut.Collection(tmp_path) as db:
        db.compact()
    count = "import sys, nearcut; print(len(nearcut.open(sys.argv[1])))"
    assert int(subprocess.check_output([sys.executable, "-c", count, tmp_path])) == len(recovered)
    assert commit_of(nearcut.open(tmp_path)) == commit_of(recovered)
    assert len(list(tmp_path.iterdir())) == 4
