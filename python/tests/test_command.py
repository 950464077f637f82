"""The `nearcut` command of the package. scripts/test-wheel names the one that pip installed."""

import json
import os
import signal
import subprocess
import sys

import nearcut
import numpy as np
import pytest

INSTALLED = os.environ.get("NEARCUT_COMMAND")
COMMAND = [INSTALLED] if INSTALLED else [sys.executable, "-m", "nearcut"]


def run(*arguments, **options):
    return subprocess.run([*COMMAND, *arguments], capture_output=True, check=False, **options)


def start(*arguments):
    # Tests that run in the background would pass on that Ctrl-C is ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        return subprocess.Popen([*COMMAND, *arguments], bufsize=0, **pipes)
    finally:
        signal.signal(signal.SIGINT, inherited)


def searching(index):
    """A search that has answered its first query, and waits for more."""
    process = start("search", index, "-", "--format", "jsonl", "--json", "-k", "1")
    process.stdin.write(b"[0, 1]\n")
    assert json.loads(process.stdout.readline())["ids"] == [1]
    return process


@pytest.fixture
def index(tmp_path):
    nearcut.build(tmp_path / "index", np.eye(2))
    return tmp_path / "index"


def test_it_builds_from_standard_input_what_python_then_reads(tmp_path):
    # Not UTF-8, where the system allows that.
    path = tmp_path / os.fsdecode(b"caf\xe9" if sys.platform == "linux" else "café")
    built = run("build", "-", "--format", "csv", "-o", path, input=b"id,x,y\na,0.5,0\nb,0,0.5\n")
    assert built.returncode == 0, built.stderr
    assert nearcut.open(path).get("b").tolist() == [0, 0.5]
    assert run("count", path).stdout == b"2\n"


def test_it_has_the_name_and_the_exit_statuses_of_the_program(tmp_path):
    version, misused, failed = run("--version"), run("serach"), run("info", tmp_path / "none")
    assert (version.returncode, version.stdout.decode()) == (0, f"nearcut {nearcut.__version__}\n")
    assert misused.returncode == 2 and b"Usage: nearcut <COMMAND>" in misused.stderr
    assert failed.returncode == 1 and failed.stderr.startswith(b"error: ")
    assert failed.stderr.count(b"\n") == 1


def test_ctrl_c_ends_a_search_at_once_and_in_silence(index):
    with searching(index) as process:
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == -signal.SIGINT and process.stderr.read() == b""


def test_a_closed_pipe_is_no_error(index):
    with searching(index) as process:
        process.stdout.close()
        process.stdin.write(b"[0, 1]\n")
        process.stdin.close()
        assert process.wait(60) == 0 and process.stderr.read() == b""


def test_ctrl_c_cancels_a_build_and_leaves_the_old_index(index):
    with start("build", "-", "--format", "jsonl", "-o", index) as process:
        # More than a pipe holds, so the build is under way once they have been written.
        process.stdin.write(b"[0.5, 1.5]\n" * 1_000_000)
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 1 and b"cancelled" in errors and b"Traceback" not in errors
    assert len(nearcut.open(index)) == 2


def test_closed_streams_do_not_harm_an_index(index):
    closing = ["sh", "-c", '"$@" <&- >&- 2>&-', "sh"]
    subprocess.run([*closing, *COMMAND, "delete", index, "0"], check=True)
    nearcut.open(index).verify()
    assert nearcut.open(index).ids().tolist() == [1]
