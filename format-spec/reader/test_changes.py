"""Holds changes.md to the golden indexes, and to what the package writes today."""

from __future__ import annotations

import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest
from nearcut_spec import CorruptError, Index

GOLDEN = Path(__file__).resolve().parents[2] / "tests" / "golden" / "v1-changed"
# With each one's parts, and whether it has a log.
INDEXES = {
    "cosine-scaled-i8-rows-closed": (2, True),
    "ip-compacted": (1, False),
    "l2-attributes-stopping-rules": (1, False),
    "l2-only-a-log": (1, True),
    "l2-text-overlap-torn-log": (3, True),
}


@pytest.mark.parametrize("name", INDEXES)
def test_golden_content_and_answers(name: str) -> None:
    index = Index(GOLDEN / name)
    assert (len(index.parts), bool(index.contents.log), index.skipped) == (*INDEXES[name], [])
    digest, *lines = (GOLDEN / f"{name}.tsv").read_text("utf-8").splitlines()
    checksum = 0
    for id, vector, payload in index:
        stored = payload.encode() if isinstance(payload, str) else payload or b""
        checksum = zlib.crc32(str(id).encode() + vector.astype("<f4").tobytes() + stored, checksum)
    assert f"{len(index)} {checksum:08x}" == digest and len(lines) == 10
    for query, ids in (line.split("\t") for line in lines):
        found = index.search(np.array(query.split(), np.float32), 5)[0]
        assert list(map(str, found)) == ids.split()


def test_damage_before_the_last_record_is_refused(tmp_path: Path) -> None:
    directory = Path(shutil.copytree(GOLDEN / "l2-text-overlap-torn-log", tmp_path / "index"))
    listing = Index(directory).contents.log
    assert listing
    path = directory / listing[0]
    data = path.read_bytes()
    for offset in (20, listing[2] + 20):
        path.write_bytes(data[:offset] + bytes([data[offset] ^ 1]) + data[offset + 1 :])
        with pytest.raises(CorruptError, match="damaged at offset"):
            Index(directory)


@pytest.mark.parametrize("text", [False, True])
def test_every_commit_of_a_fresh_collection(text: bool, tmp_path: Path) -> None:
    import nearcut

    random = np.random.default_rng(0)
    options = {"shards": 2, "overlap": 1.5, "seed": 7, "sample_queries": np.ones((3, 20))}
    nearcut.build(tmp_path, np.zeros((0, 20)), **options)
    with nearcut.Collection(tmp_path) as db:
        for step in range(12):
            numbers = random.permutation(300)[: 200 if step == 0 else 3].tolist()
            ids = [f"é{number}" for number in numbers] if text else numbers
            payloads = [f"ü{id}" if text else bytes([step, 255]) for id in ids]
            with db.transaction():
                db.delete([entry.id for entry in db][:: 150 if step else 1])
                db.upsert(random.normal(size=(len(ids), 20)), ids, payloads if step > 1 else None)
            # Leaves no merge to run while this reader reads.
            db.compact() if step == 8 else db.wait()
            index = Index(tmp_path)
            assert index.skipped == [] and bool(index.contents.log) == (step != 8)
            assert [(e.id, e.vector.tolist(), e.payload) for e in index] == [
                (e.id, e.vector.tolist(), e.payload) for e in db
            ]
    assert index.contents.options == {1: 2, 2: int(np.float64(1.5).view(np.uint64)), 17: 7}
    assert np.array_equal(index.router.sample_queries, np.ones((3, 20)))
