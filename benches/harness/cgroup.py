"""A temporary control group that limits the memory, page cache included, of whatever joins it."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

MOUNT = Path("/sys/fs/cgroup")


def _places() -> Iterator[tuple[Path, str]]:
    """Groups in which to make ours, each with the name of the file that holds a limit."""
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        if "memory" in controllers.split(","):
            yield MOUNT / "memory" / path.lstrip("/"), "memory.limit_in_bytes"
        elif not controllers:
            # In version 2, only the root can have both processes and limited children.
            yield MOUNT / Path(path).parent.relative_to("/"), "memory.max"


@contextlib.contextmanager
def limited(size: int) -> Iterator[Path | None]:
    """A new group with a limit of `size` bytes, or None if this user may not make one."""
    for parent, limit_file in _places():
        group = parent / f"nearcut-bench-{os.getpid()}"
        with contextlib.ExitStack() as stack:
            try:
                if not (parent / "cgroup.procs").exists():
                    continue
                group.mkdir()
                stack.callback(group.rmdir)
                (group / limit_file).write_text(str(size))
            except OSError:
                continue
            yield group
            return
    yield None


def join(group: Path) -> None:
    """Memory that this process already has stays charged to its former group."""
    (group / "cgroup.procs").write_text(str(os.getpid()))
