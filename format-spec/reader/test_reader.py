"""Holds the specification to the golden indexes, and to what the package writes today."""

from __future__ import annotations

import shutil
import struct
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pytest
from nearcut_spec import CorruptError, Index, UnsupportedError
from nearcut_spec.codes import LevelCodes
from nearcut_spec.container import Container, Kind
from nearcut_spec.links import places
from nearcut_spec.shape import NONE
from nearcut_spec.vectors import distances

GOLDEN = Path(__file__).resolve().parents[2] / "tests" / "golden" / "v1"
# Named, so that a lost index fails its test.
NAMES = [
    "cosine-f16-krt-hnsw-numbers",
    "cosine-i8-hnsw-graph",
    "empty",
    "ip-scaled-i8-hrt-text-overlap",
    "l2-f32-7-bit",
    "l2-f32-stored-overlap",
    "l2-u8-projected",
]


def answers(name: str) -> tuple[str, list[list[str]]]:
    """Return a golden index's digest, and each query with its ids, distances and best shard."""
    digest, *lines = (GOLDEN / f"{name}.tsv").read_text("utf-8").splitlines()
    assert len(lines) == (0 if name == "empty" else 20)
    return digest, [line.split("\t") for line in lines]


def floats(text: str) -> Any:
    return np.array(text.split(), np.float32)


def check_links(index: Index) -> None:
    """Links name real slots, and near ones: misread links would lead anywhere."""
    vectors = np.concatenate([shard.vectors for shard in index.shards])
    links = np.concatenate([shard.links for shard in index.shards])
    shards, slots = index.shape.split(links[links != NONE])
    assert (slots < np.array([len(shard.keys) for shard in index.shards])[shards]).all()
    # Under the inner product a row is linked to rows in its direction, not to the longest ones.
    metric = "cosine" if index.shape.metric == "ip" else index.shape.metric
    ranks = []
    for slot in range(0, len(links), len(links) // 20):
        found = distances(metric, vectors[slot], vectors)
        linked = places(index.manifest, links[slot][links[slot] != NONE], "links")
        ranks += [(found < found[other]).mean() for other in linked]
    # Links that lead anywhere have a median of one half.
    assert np.median(ranks) < 0.35


def check_codes(index: Index, queries: Any) -> None:
    """Codes give distances on the metric's own scale, not merely in the right order."""
    router, metric = index.router, index.shape.metric
    vectors = np.concatenate([shard.vectors for shard in index.shards])
    coded = [(np.concatenate([shard.codes for shard in index.shards]), vectors)]
    if router.hashes:
        samples = vectors[places(index.manifest, router.hashes.slots, "samples")]
        coded.append((router.hashes.codes, samples))
    tolerance = {"stored": 0, "7-bit": 0.02, "4-bit": 0.15}[index.shape.codes]
    for query in queries:
        for codes, meant in coded:
            exact = distances(metric, query, meant)
            error = router.codes.distances(query, codes) - exact
            assert np.sqrt(np.mean(error**2)) <= tolerance * exact.std()

    # A leaf's entry is near its centroid, so their distances from a query go together.
    for tree in (router.entry_tree, router.forest):
        leaves = (tree.nodes["children"] == 0) & (tree.entries != NONE)
        entries = vectors[places(index.manifest, tree.entries[leaves], "entries")]
        estimates = [router.codes.distances(query, tree.codes[leaves]) for query in queries]
        exact = np.array([distances(metric, query, entries) for query in queries])
        assert np.corrcoef(np.ravel(estimates), exact.ravel())[0, 1] > 0.5


def test_every_golden_index_is_named() -> None:
    assert sorted(path.name for path in GOLDEN.iterdir() if path.is_dir()) == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_golden_content_and_answers(name: str) -> None:
    # Opening fails if a known section is left unread, and `skipped` lists the unknown ones.
    index = Index(GOLDEN / name)
    assert index.skipped == []
    digest, lines = answers(name)

    checksum = 0
    for id in [entry.id for entry in index]:
        _, vector, payload = index.get(id)
        stored = payload.encode() if isinstance(payload, str) else payload or b""
        checksum = zlib.crc32(str(id).encode() + vector.astype("<f4").tobytes() + stored, checksum)
    assert f"{len(index)} {checksum:08x}" == digest

    for query, ids, expected, _ in lines:
        found, found_distances = index.search(floats(query), len(ids.split()))
        assert list(map(str, found)) == ids.split()
        np.testing.assert_allclose(found_distances, floats(expected), rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "empty"])
def test_golden_links_codes_and_routes(name: str) -> None:
    index = Index(GOLDEN / name)
    lines = answers(name)[1]
    queries = [floats(line[0]) for line in lines]
    check_links(index)
    check_codes(index, queries)

    # These routers are small enough for nearcut to score all their representatives.
    forest, hashes, roots = index.router.forest, index.router.hashes, index.shape.shards
    codes = hashes.codes if hashes else forest.codes[roots:]
    shards = index.shape.split(hashes.slots if hashes else forest.entries[roots:])[0]
    best = [shards[index.router.codes.distances(query, codes).argmin()] for query in queries]
    assert best == [int(line[3]) for line in lines]


def test_an_empty_index_finds_nothing() -> None:
    index = Index(GOLDEN / "empty")
    assert index.search([1, 2, 3], 5)[0] == []
    with pytest.raises(KeyError):
        index.get(0)


class Case(NamedTuple):
    metric: str
    storage: str
    codes: str
    dimensions: int
    router: str
    ids: str
    payloads: str
    overlap: float | None = None
    graph: str = "carve"
    shards: int = 3


# Every metric with every storage and with every router.
CASES = [
    Case("l2", "f32", "4-bit", 100, "krt", "rows", "none", shards=1),
    Case("l2", "f32", "stored", 3, "hrt", "text", "text", 1.5),
    Case("l2", "f16", "7-bit", 41, "hrt", "text", "bytes", 1.5),
    Case("l2", "u8", "stored", 5, "krt-hnsw", "numbers", "text", 1.5, "hnsw"),
    Case("l2", "i8", "4-bit", 200, "krt", "text", "none"),
    Case("l2", "scaled-i8", "stored", 3, "hrt", "rows", "bytes"),
    Case("cosine", "f32", "stored", 7, "hrt", "numbers", "none", 1.5),
    Case("cosine", "f16", "4-bit", 200, "krt-hnsw", "rows", "text", 1.5),
    Case("cosine", "u8", "stored", 33, "krt", "text", "text"),
    Case("cosine", "i8", "4-bit", 70, "hrt", "rows", "bytes", graph="hnsw"),
    Case("cosine", "scaled-i8", "4-bit", 97, "krt", "numbers", "bytes", 1.5),
    Case("ip", "f32", "4-bit", 200, "krt-hnsw", "text", "bytes"),
    Case("ip", "f16", "stored", 3, "krt", "numbers", "text"),
    Case("ip", "u8", "4-bit", 70, "hrt", "rows", "none", 1.5),
    Case("ip", "i8", "stored", 41, "krt", "numbers", "none", 1.5, "hnsw"),
    Case("ip", "scaled-i8", "stored", 21, "krt-hnsw", "text", "text"),
]
ROWS = 400


def inputs(case: Case) -> tuple[Any, Any, Any, Any]:
    """Return vectors, queries, ids and payloads."""
    random = np.random.default_rng(CASES.index(case))
    mixing = random.normal(size=(8, case.dimensions))
    # Off the origin, so that the centre matters.
    values = random.normal(size=(ROWS + 8, 8)) @ mixing + 1
    if case.codes == "stored":
        # Clusters so far apart that levels could not tell their members from each other.
        values += random.integers(0, 2, values.shape) * 1000
    if case.storage in ("u8", "i8"):
        values = (values * 10).round().clip(-128, 127) + (128 if case.storage == "u8" else 0)
    vectors, queries = np.split(values.astype(np.float32), [ROWS])
    # Five equal rows tie for the first query.
    vectors[::80] = queries[0]

    order = random.permutation(ROWS).tolist()
    ids = {
        "rows": None,
        "numbers": [2**64 - 1 - n * 2**55 for n in order],
        # UTF-16 would order the last two letters the other way.
        "text": ["zé\uffee\U0001f600"[n % 4] + str(n) for n in order],
    }
    payloads = {
        "none": None,
        "bytes": [random.bytes(n % 7) for n in order],
        "text": [f"ü{n}" * (n % 3) for n in order],
    }
    return vectors, queries, ids[case.ids], payloads[case.payloads]


@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(map(str, case[:5])))
def test_a_fresh_index(case: Case, tmp_path: Path) -> None:
    # Imported here, so that the other tests run without a build of the package.
    import nearcut

    vectors, queries, ids, payloads = inputs(case)
    store = {"u8": "auto", "i8": "auto", "scaled-i8": "i8"}.get(case.storage, case.storage)
    options = {name: getattr(case, name) for name in ("router", "overlap", "graph", "shards")}
    nearcut.build(
        tmp_path, vectors, case.metric, ids, payloads=payloads, store=store, threads=1, **options
    )
    index, reader = Index(tmp_path), nearcut.open(tmp_path)

    assert index.skipped == []
    for name in ("metric", "storage", "codes", "dimensions", "router", "ids", "payloads", "graph"):
        assert getattr(index.shape, name) == getattr(case, name)
    assert len(index.shards) == len(reader.info()["shards"]) >= case.shards
    assert (len(index.overlap.copies) > 0) == (case.overlap is not None)
    assert [point._asdict() for point in index.manifest.calibration] == [
        {**point, "probes": point["probes"] or 0} for point in reader.info()["calibration"]
    ]

    assert bool(index.manifest.stopping_rules) == reader.info()["adaptive"]

    ids = ids or list(range(ROWS))
    assert [entry.id for entry in index] == ids
    assert [index.get(id).payload for id in ids] == (payloads or [None] * ROWS)
    stored = np.array([index.get(id).vector for id in ids])
    np.testing.assert_array_equal(stored, reader.get(ids))
    loss = {"f16": 1e-3, "scaled-i8": 1e-2}.get(case.storage, 0)
    assert abs(stored - vectors).max() <= loss * abs(vectors).max()

    # The zero query ties with every row under cosine and ip.
    for query in [*queries, np.zeros(case.dimensions)]:
        expected_ids, expected = reader.search(query, 10, exact=True)
        found_ids, found = index.search(query, 10)
        assert found_ids == expected_ids.tolist()
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-5)

    check_links(index)
    check_codes(index, queries)

    # Under ip a sample's hash does not follow from its vector and the planes.
    if (hashes := index.router.hashes) and case.metric != "ip":
        keys = np.concatenate([shard.keys for shard in index.shards])
        sampled = keys[places(index.manifest, hashes.slots, "samples")]
        rows = np.argsort(index.overlap.input_order)[sampled]
        computed = np.array([hashes.hash(vectors[row]) for row in rows]).T
        # Rounding may put a sample on the other side of a plane.
        assert (np.take_along_axis(computed, hashes.samples, 1) == hashes.hashes).mean() > 0.95


@pytest.mark.parametrize("metric", ["l2", "cosine", "ip"])
def test_stopping_rules_are_in_the_unit_of_the_metric(metric: str, tmp_path: Path) -> None:
    import nearcut

    random = np.random.default_rng(0)
    vectors = 50 * random.normal(size=(4100, 8)) @ random.normal(size=(8, 40))
    nearcut.build(tmp_path, vectors[100:], metric)
    index = Index(tmp_path)
    points = [point for point in index.manifest.stopping_rules if point.k == 10]
    assert all(point.limits == sorted(point.limits) for point in points)

    # The points are quantiles over queries like the rows and over farther ones.
    lengths = np.linalg.norm(vectors[:100], axis=1) if metric == "ip" else 1
    tenth = np.median(
        [index.search(query, 10)[1][-1] for query in vectors[:100]] / np.array(lengths)
    )
    assert points[0].distance < tenth < points[-3].distance


@pytest.mark.parametrize("metric", ["cosine", "ip"])
def test_projected_codes(metric: str, tmp_path: Path) -> None:
    import nearcut

    # Many rows of low rank, for which a projection pays. A golden index has one under l2.
    random = np.random.default_rng(0)
    vectors = random.normal(size=(2100, 6)) @ random.normal(size=(6, 121)) + 1
    nearcut.build(tmp_path, vectors[8:], metric, degree=8, threads=1)
    index = Index(tmp_path)
    assert isinstance(index.router.codes, LevelCodes) and index.router.codes.passes == 0
    check_codes(index, vectors[:8])


@pytest.mark.parametrize("router", ["krt", "krt-hnsw", "hrt"])
def test_a_shard_may_be_empty(router: str, tmp_path: Path) -> None:
    import nearcut

    nearcut.build(tmp_path, [[0], [1], [2], [3]], partition=[0, 2, 2, 0], router=router, threads=1)
    index = Index(tmp_path)
    assert [len(shard.keys) for shard in index.shards] == [2, 0, 2]
    assert index.router.forest.entries[1] == NONE
    assert index.search([1.5], 9)[0] == [1, 2, 0, 3]


def test_a_rebuild_is_read_under_its_new_generation(tmp_path: Path) -> None:
    import nearcut

    for rows in (3, 1):
        nearcut.build(tmp_path, np.ones((rows, 2)), threads=1)
    index = Index(tmp_path)
    assert index.manifest.router.name == "000002-router.seg"
    assert index.search([1, 3], 5)[0] == [0]


def copy_of(name: str, tmp_path: Path) -> Path:
    return Path(shutil.copytree(GOLDEN / name, tmp_path / name))


def flipped(data: bytes, offset: int) -> bytes:
    return data[:offset] + bytes([data[offset] ^ 1 << offset % 8]) + data[offset + 1 :]


def table(data: bytes) -> list[tuple[int, ...]]:
    """Return the tag, flags, offset and length of each section."""
    return [struct.unpack_from("<IIQQ", data, 64 + 32 * i) for i in range(data[44])]


def seal(data: bytearray) -> None:
    """Mend the checksums, so that only the change itself can be refused."""
    for i, (_, _, offset, length) in enumerate(table(bytes(data))):
        struct.pack_into("<I", data, 88 + 32 * i, zlib.crc32(data[offset : offset + length]))
    struct.pack_into("<Q", data, 32, len(data))
    struct.pack_into("<I", data, 60, zlib.crc32(data[:60] + data[64 : 64 + 32 * data[44]]))


def test_every_byte_of_a_file_is_guarded() -> None:
    paths = list((GOLDEN / "empty").iterdir())
    for role in ("deleted", "attributes"):
        files = GOLDEN.parent.glob(f"v1-changed/*/*-{role}.seg")
        paths.append(min(files, key=lambda path: path.stat().st_size))
    assert len(paths) == len(Kind)
    for path in paths:
        data = path.read_bytes()
        kind = Kind(data[12])
        Container(path.name, data, kind)
        for offset in range(len(data)):
            refusal = (CorruptError, UnsupportedError) if 8 <= offset < 12 else CorruptError
            for damaged in (flipped(data, offset), data[:offset], data + bytes(offset + 1)):
                with pytest.raises(refusal):
                    Container(path.name, damaged, kind)


def test_a_flipped_byte_in_any_section_is_detected(tmp_path: Path) -> None:
    directory = copy_of("ip-scaled-i8-hrt-text-overlap", tmp_path)
    tags = set()
    for path in directory.iterdir():
        data = path.read_bytes()
        for tag, _, offset, length in table(data):
            path.write_bytes(flipped(data, offset + length // 2))
            with pytest.raises(CorruptError, match=f"{path.name}: wrong checksum .* {tag:#x}"):
                Index(directory)
            tags.add(tag)
        path.write_bytes(data)
    assert len(tags) == 27


def test_a_missing_or_foreign_segment_is_refused(tmp_path: Path) -> None:
    directory = copy_of("l2-f32-7-bit", tmp_path)
    shutil.copy(GOLDEN / "empty" / "000001-overlap.seg", directory)
    with pytest.raises(CorruptError, match="differs from the manifest"):
        Index(directory)
    (directory / "000001-overlap.seg").unlink()
    with pytest.raises(FileNotFoundError):
        Index(directory)


@pytest.mark.parametrize(
    ("field", "offset", "value"),
    [
        ("version", 8, 2),
        ("required features", 16, 1),
        ("metric", 12, 4),
        ("storage", 16, 6),
        ("codes", 20, 4),
        ("ids", 40, 4),
        ("payloads", 44, 4),
        ("graph", 48, 3),
        ("router", 52, 4),
    ],
)
def test_a_newer_index_is_refused(field: str, offset: int, value: int, tmp_path: Path) -> None:
    path = copy_of("empty", tmp_path) / "MANIFEST"
    data = bytearray(path.read_bytes())
    if field not in ("version", "required features"):
        offset += next(start for tag, _, start, _ in table(bytes(data)) if tag == 0x101)
    data[offset] = value
    seal(data)
    path.write_bytes(data)
    with pytest.raises(UnsupportedError, match=f"MANIFEST: {field}"):
        Index(path.parent)


def test_an_unknown_section_is_skipped_unless_required(tmp_path: Path) -> None:
    path = copy_of("empty", tmp_path) / "MANIFEST"
    original = path.read_bytes()

    def with_section(flags: int) -> bytes:
        data = bytearray(original + bytes(-len(original) % 128))
        struct.pack_into("<IIQQ", data, 64 + 32 * data[44], 0x999, flags, len(data), 3)
        data[44] += 1
        data += b"new"
        seal(data)
        return bytes(data)

    path.write_bytes(with_section(0))
    assert Index(path.parent).skipped == [("MANIFEST", 0x999)]
    path.write_bytes(with_section(0)[:-1] + b"!")
    with pytest.raises(CorruptError, match="checksum of section 0x999"):
        Index(path.parent)
    path.write_bytes(with_section(1))
    with pytest.raises(UnsupportedError, match="required section 0x999"):
        Index(path.parent)
