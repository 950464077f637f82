"""Holds cells.md to the golden index with cells, and to what the package writes today."""

from pathlib import Path

import numpy as np
import pytest
from nearcut_spec import Index

GOLDEN = Path(__file__).resolve().parents[2] / "tests" / "golden" / "v1-swept" / "l2-i8-cells"


def check_sketches(index, queries):
    """Sketches give the codes' estimates, without bias and within the stated error."""
    assert index.skipped == []
    assert any(sweep.least_recall < 0.95 <= sweep.most_recall for sweep in index.manifest.sweeps)
    assert {rule.k for rule in index.manifest.sweep_rules} == {s.k for s in index.manifest.sweeps}
    codes = index.router.codes
    levels, bias, scale = codes.unpack(np.concatenate([shard.codes for shard in index.shards]))
    sketches = np.concatenate([shard.sketches for shard in index.shards])
    for query in queries:
        estimates, deviations = index.router.cells.estimates(query, sketches)
        errors = (estimates - (bias - scale * (levels @ codes.coordinates(query)))) / deviations
        assert abs(errors.mean()) < 0.15
        assert 0.8 < errors.std() < 1.2


def test_the_golden_index():
    lines = GOLDEN.with_suffix(".tsv").read_text().splitlines()
    queries = [np.array(line.split("\t")[0].split(), np.float32) for line in lines]
    index = Index(GOLDEN)
    check_sketches(index, queries)
    assert len(lines) == 20
    for query, line in zip(queries, lines):
        assert list(map(str, index.search(query, 10)[0])) == line.split("\t")[1].split()


@pytest.mark.parametrize(("metric", "dimensions"), [("cosine", 100), ("ip", 130)])
def test_a_fresh_index(metric, dimensions, tmp_path):
    import nearcut

    random = np.random.default_rng(0)
    centres = random.normal(size=(300, dimensions))
    vectors = random.normal(size=(6008, dimensions)) + 0.45 * random.choice(centres, 6008) + 0.2
    nearcut.build(tmp_path, vectors[8:], metric, shards=3, overlap=1.2)
    check_sketches(Index(tmp_path), vectors[:8])
