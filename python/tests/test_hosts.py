"""Among other threads and processes."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import nearcut
import psutil
import pytest


def test_a_reader_tells_its_shape_and_lets_go_of_its_files_when_closed(vectors, tmp_path):
    def is_mapped():
        return any(str(tmp_path) in each.path for each in psutil.Process().memory_maps())

    nearcut.build(tmp_path, vectors[:50], "cosine")
    with nearcut.open(tmp_path) as reader:
        assert (reader.dimensions, reader.metric) == (96, "cosine")
        assert not psutil.LINUX or is_mapped()
    assert not psutil.LINUX or not is_mapped()
    reader.close()
    assert "closed" in repr(reader) and reader.path == tmp_path
    for call in (lambda: reader.search(vectors[0]), lambda: len(reader), reader.refresh):
        with pytest.raises(nearcut.ArgumentError, match="closed"):
            call()


def test_a_list_of_allowed_ids_holds_while_another_thread_refreshes(vectors, tmp_path):
    names = [f"doc-{row}" for row in range(40)]
    nearcut.build(tmp_path, vectors[:40], ids=names)
    reader, done = nearcut.open(tmp_path), threading.Event()

    def republish():
        try:
            for first in itertools.islice(itertools.cycle([5, 0]), 20):
                nearcut.build(tmp_path, vectors[first:40], ids=names[first:], threads=1)
                assert reader.refresh()
        finally:
            done.set()

    with ThreadPoolExecutor(1) as pool:
        republishing = pool.submit(republish)
        while not done.is_set():
            ids, _ = reader.search(vectors[10], exact=True, allow=names[10:20])
            assert sorted(ids) == names[10:20]
        republishing.result()


def test_part_of_an_index_replaces_a_whole_one_only_by_force(reader, tmp_path):
    reader.write_slice(tmp_path)
    part = nearcut.open(reader.path, shards=[1])
    with pytest.raises(nearcut.ArgumentError, match="whole index"):
        part.write_slice(tmp_path)
    assert len(nearcut.open(tmp_path)) == len(reader)
    part.write_slice(tmp_path, force=True)
    with pytest.raises(nearcut.NotFoundError):
        nearcut.open(tmp_path)
