"""Gives every system the huge pages that nearcut asks for itself, and counts what each got."""

from __future__ import annotations

import ctypes
import re
from pathlib import Path

from .files import Record, proc_field

# With this, glibc's malloc asks for huge pages. It is read when a process starts.
TUNABLE = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}
# For measuring memory, which huge pages round up.
NO_TUNABLE = {"GLIBC_TUNABLES": ""}

HUGE_PAGE = 2 << 20
MADV_COLLAPSE = 25  # since Linux 6.1
_PRIVATE_MEMORY = re.compile(
    r"^(\w+)-(\w+) rw-p \w+ 00:00 0 .*?^Rss: +(\d+).*?^AnonHugePages: +(\d+)", re.M | re.S
)

_libc = ctypes.CDLL(None)
_libc.madvise.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]


def kernel_policy() -> str:
    """`always`, `madvise` or `never`."""
    path = Path("/sys/kernel/mm/transparent_hugepage/enabled")
    chosen = re.search(r"\[(\w+)\]", path.read_text()) if path.exists() else None
    return chosen[1] if chosen else "never"


def collapse() -> None:
    """Move this process's private memory to huge pages, whichever allocator it came from."""
    for start, end, resident, huge in _PRIVATE_MEMORY.findall(Path("/proc/self/smaps").read_text()):
        if 1024 * (int(resident) - int(huge)) >= HUGE_PAGE:
            first = -(-int(start, 16) // HUGE_PAGE) * HUGE_PAGE
            for page in range(first, int(end, 16) - HUGE_PAGE + 1, HUGE_PAGE):
                _libc.madvise(page, HUGE_PAGE, MADV_COLLAPSE)  # a refusal shows in usage()


def usage() -> Record:
    """This process's resident bytes, and those of them on private and on mapped huge pages."""
    names = ("Rss", "AnonHugePages", "FilePmdMapped")
    return {name: proc_field("smaps_rollup", name) for name in names}


def share(used: Record) -> float:
    return min(1.0, (used["AnonHugePages"] + used["FilePmdMapped"]) / max(1, used["Rss"]))
