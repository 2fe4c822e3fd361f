"""Let a task on a Dask worker reuse the memory that it frees.

Dask starts its workers with MALLOC_TRIM_THRESHOLD_ set low. glibc then maps every array of 128 KiB or more anew,
and unmaps it when it is freed, so that a loop over blocks of rows spends much of its time on page faults.
"""

from __future__ import annotations

import ctypes
import os
import platform
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3
GLIBC_MMAP_THRESHOLD = 2**17
# Blocks of rows come from the heap. Whole chunks are still mapped, and so returned at once.
WHILE_WORKING = {M_TRIM_THRESHOLD: 2**25, M_MMAP_THRESHOLD: 2**23}

_lock = threading.Lock()
_n_tasks = 0


@contextmanager
def reusing_memory() -> Iterator[None]:
    """Raise glibc's thresholds, which are the whole process's, until the last task in here has left."""
    global _n_tasks
    if (at_rest := _thresholds_from_dask()) is None:
        yield
        return
    with _lock:
        _set(WHILE_WORKING)
        _n_tasks += 1
    try:
        yield
    finally:
        with _lock:
            _n_tasks -= 1
            if not _n_tasks:
                _set(at_rest)


def _thresholds_from_dask() -> dict[int, int] | None:
    """glibc cannot be asked for its thresholds, so any other tuning is left alone: it could not be put back."""
    trim = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    is_low = trim.isdecimal() and int(trim) < WHILE_WORKING[M_TRIM_THRESHOLD]
    is_tuned = "MALLOC_MMAP_THRESHOLD_" in os.environ or "malloc" in os.environ.get("GLIBC_TUNABLES", "")
    if is_low and not is_tuned and _has_nanny() and platform.libc_ver()[0] == "glibc":
        return {M_TRIM_THRESHOLD: int(trim), M_MMAP_THRESHOLD: GLIBC_MMAP_THRESHOLD}
    return None


def _has_nanny() -> bool:
    """A nanny also leaves the variable in its own process, often the client's, where it comes too late to apply."""
    try:
        return sys.modules["distributed"].get_worker().nanny is not None
    except (KeyError, ValueError):
        return False


def _set(thresholds: dict[int, int]) -> None:
    for option, size in thresholds.items():
        ctypes.CDLL(None).mallopt(option, size)
