"""Files that would be held whole, or by hundreds of pages, are read within the memory budget."""

import json
import platform
import subprocess
import sys
import zlib

import nearcut
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

BUDGET = 64 << 20
# Reads without building. Private memory is sampled, which can only miss a peak, not invent one.
READ = """
import sys, threading, time, zlib, nearcut._files, psutil
def private():
    memory = psutil.Process().memory_info()
    return memory.rss - getattr(memory, "shared", 0)
def watch():
    global peak
    while True:
        peak = max(peak, private())
        time.sleep(0.001)
start = peak = private()
threading.Thread(target=watch, daemon=True).start()
source = nearcut._files.open_source(sys.argv[1], {}, memory=int(sys.argv[2]))
with nearcut.Writer(sys.argv[1] + ".index", source.dimensions(), memory="1G") as writer:
    writer._native.push_all(source, None)
    print(peak - start, private() - start, zlib.crc32(nearcut._files.open_source(
        sys.argv[1], {}, memory=int(sys.argv[2])).read_all()["vectors"]))
    sys.exit()
"""


def wide_parquet(path, vectors):
    columns = {f"d{at}": column.astype("f8") for at, column in enumerate(vectors.T)}
    pq.write_table(pa.table(columns), path, compression="none")


def one_compressed_batch(path, vectors):
    lists = pa.FixedSizeListArray.from_arrays(vectors.astype("f8").ravel(), vectors.shape[1])
    table, options = pa.table({"v": lists}), pa.ipc.IpcWriteOptions(compression="lz4")
    with pa.ipc.new_file(path, table.schema, options=options) as writer:
        writer.write_table(table)


def long_documents(path, vectors):
    rows = (f'"{"some words, " * 30_000}","{json.dumps(row)}"\n' for row in vectors.tolist())
    path.write_text("text,embedding\n" + "".join(rows))


@pytest.mark.parametrize(
    ("write", "rows"),
    [(wide_parquet, 64_000), (one_compressed_batch, 64_000), (long_documents, 60)],
)
def test_the_reader_stays_within_the_budget(write, rows, tmp_path):
    vectors = np.random.default_rng(1).standard_normal((rows, 128), np.float32)
    write(tmp_path / "rows", vectors)
    command = [sys.executable, "-c", READ, tmp_path / "rows", str(BUDGET)]
    peak, kept, checksum = map(int, subprocess.check_output(command).split())
    assert checksum == zlib.crc32(vectors)
    # Elsewhere, a mapped file's pages cannot be told from private ones.
    assert peak < BUDGET or sys.platform != "linux"
    # The build has the budget next. glibc would keep the reader's share.
    assert kept < BUDGET // 4 or platform.libc_ver()[0] != "glibc", kept


def test_a_page_that_cannot_fit_is_refused_with_the_budget_that_it_needs(tmp_path):
    table = pa.table({"v": [[1.0, 2.0]], "text": ["a" * (30 << 20)]})
    pq.write_table(table, tmp_path / "a.parquet")
    with pytest.raises(nearcut.InputError, match=r"page needs --memory \d+M"):
        nearcut.build(
            tmp_path / "index", tmp_path / "a.parquet", payload_column="text", memory=BUDGET
        )
