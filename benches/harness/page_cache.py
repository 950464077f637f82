"""Evicts an index from the kernel's page cache, and counts the pages that come back."""

from __future__ import annotations

import ctypes
import mmap
import os
from pathlib import Path

import numpy as np

from .files import BenchError, files_under

_libc = ctypes.CDLL(None, use_errno=True)
_libc.mincore.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_void_p]


def resident_pages(folder: Path) -> int:
    total = 0
    for path in files_under(folder):
        if size := path.stat().st_size:
            mapping = np.memmap(path, np.uint8, "r")
            flags = np.zeros(-(-size // mmap.PAGESIZE), np.uint8)
            if _libc.mincore(mapping.ctypes.data, size, flags.ctypes.data) != 0:
                raise BenchError(f"mincore of {path}: {os.strerror(ctypes.get_errno())}")
            total += int((flags & 1).sum())
    return total


def evict(folder: Path) -> None:
    for _ in range(3):  # pages that read-ahead is still filling survive a first attempt
        for path in files_under(folder):
            with path.open("rb") as file:
                os.fsync(file.fileno())  # dirty pages cannot be dropped
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        if not (left := resident_pages(folder)):
            return
    raise BenchError(
        f"{left} pages of {folder} cannot be evicted: a process maps them, or they are on tmpfs"
    )
