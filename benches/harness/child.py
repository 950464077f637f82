"""Runs a function of this package in a process of its own.

Peers bring clashing thread pools and C++ runtimes, and some end the process on an error, so the
parent imports none of them.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from .files import BenchError
from .guard import IdleGuard

T = TypeVar("T")


class ChildError(BenchError):
    """The child raised, crashed or was killed."""


def in_child(
    function: Callable[..., T],
    *arguments: Any,
    env: dict[str, str] | None = None,
    guard: IdleGuard | None = None,
) -> T:
    """Return function(*arguments). The function, arguments and result must pickle."""
    with tempfile.TemporaryDirectory() as scratch:
        call, result, log = (Path(scratch, name) for name in ("call", "result", "log"))
        call.write_bytes(pickle.dumps((function, arguments)))
        with log.open("wb") as output:
            child = subprocess.Popen(
                [sys.executable, "-m", __name__, call, result],
                env={**os.environ, **(env or {})},
                stdout=output,
                stderr=output,
            )
        try:
            if guard:
                guard.watch(child)
            child.wait()
        finally:
            child.kill()  # an interrupted parent must not leave a stopped child behind
            child.wait()
        if not result.exists():
            lines = log.read_text(errors="replace").strip().splitlines()
            last = lines[-1] if lines else "no output"
            if "Traceback (most recent call last):" in lines:
                print(*lines[-30:], sep="\n", file=sys.stderr)
            raise ChildError(f"{last} (exit status {child.returncode})")
        return pickle.loads(result.read_bytes())


def _serve(call: Path, result: Path) -> None:
    function, arguments = pickle.loads(call.read_bytes())
    result.write_bytes(pickle.dumps(function(*arguments)))


if __name__ == "__main__":
    _serve(*map(Path, sys.argv[1:]))
