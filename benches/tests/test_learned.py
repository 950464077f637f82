"""The learned partitions, from training to a search of their index."""

import os
import sys

import numpy as np
import pytest
from harness.child import in_child
from harness.dataset import Dataset
from harness.learned import indexes
from harness.learned.curves import recall_by_scanned, scanned_by_probes
from harness.learned.kept import kept
from harness.learned.network import Model
from harness.systems import Nearcut

ROWS, QUERIES, STEPS = 4000, 300, 250
RUNS = {
    "Neural LSH": ("Neural LSH", {"hidden": (64, 64), "neighbours": 15}),
    "BLISS": ("BLISS", {"neighbours": 10, "choices": 2, "epochs": 5}),
    "USP, votes": ("USP", {"hidden": (64,), "loss": "votes", "balance": 7}),
    "USP, cut": ("USP", {"hidden": (64,), "loss": "cut", "balance": 1}),
}


def train_and_search(folder):
    from harness.learned.tuning import MODULES, read_task

    system = Nearcut(Dataset("small", folder, "l2"), {})
    results = {"GP": indexes.baseline(system, folder, "GP")}
    indexes.write_neighbours(system, folder)
    task, _ = read_task(system.data, folder)
    for name, (method, setting) in RUNS.items():
        model = MODULES[method].train(task, np.arange(STEPS) / STEPS, **setting)
        model = Model(model.network, model.homes_of(task.base, slice(None)))
        results[name] = indexes.own_shards(system, folder, model)
        if method == "Neural LSH":
            results["GP by network"] = indexes.graph_shards(system, folder, model)
    # Its last shard is empty, as a learned partition's may be.
    shuffled = Model(model.network, np.random.default_rng(1).integers(15, size=ROWS))
    return {**results, "random": indexes.own_shards(system, folder, shuffled)}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Made in another process, since JAX's threads would not survive other tests' forks."""
    folder, random = tmp_path_factory.mktemp("learned"), np.random.default_rng(0)
    # Far from the origin and from unit scale, which a network's first layer must undo.
    vectors = 500 + 30 * random.normal(size=(ROWS + QUERIES, 5)) @ random.normal(size=(5, 24))
    np.save(folder / "base.npy", vectors[:ROWS].astype(np.float32))
    np.save(folder / "query.npy", vectors[ROWS:].astype(np.float32))
    env = {"ANN_DATA": str(folder), "PYTHONPATH": os.pathsep.join(sys.path)}
    return in_child(train_and_search, folder, env={**env, "OPENBLAS_NUM_THREADS": "1"})


@pytest.mark.parametrize("name", [*RUNS, "GP by network"])
def test_a_method_finds_far_more_than_a_random_partition(results, name):
    ours, random = (
        recall_by_scanned(results[each]["scanned"], results[each]["recalls"])
        for each in (name, "random")
    )
    assert random == pytest.approx([1 / 16, 2 / 16, 3 / 16], abs=0.02)
    assert ours[0] > 5 * random[0] and ours[2] > 4 * random[2]
    assert results[name]["largest"] < 1.6


def test_a_large_shard_pays_for_its_rows():
    scanned = scanned_by_probes(np.array([10, 30, 0, 0]), np.array([[1, 0], [1, 2]]))
    assert scanned == [3, 3.5]
    assert recall_by_scanned(scanned, [0.9, 1.0]) == pytest.approx([0.3, 0.6, 0.9])


def test_a_result_is_kept_until_its_inputs_change(tmp_path):
    def interrupted():
        raise KeyboardInterrupt

    path = tmp_path / "result"
    assert kept(path, 1, lambda: "first") == "first"
    assert kept(path, 1, lambda: "again") == "first"
    with pytest.raises(KeyboardInterrupt):
        kept(path, 2, interrupted)
    assert kept(path, 1, lambda: "afresh") == "afresh"
