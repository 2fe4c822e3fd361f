"""Refuse at once what the machine could never hold, instead of swapping or being killed later."""

from __future__ import annotations

import contextlib
import ctypes
import math
import os
import sys
from pathlib import Path
from typing import Any

from scipy import sparse

# These figures are the least that a fit holds, so that nothing which could run is refused: per row, its profile,
# position and distance to the selection; per chosen row, a float64 copy and an index of it.
BYTES_PER_ROW = 40
COPIES_OF_CHOSEN = 2
# The covariance, its inverse and its eigenvectors.
MAHALANOBIS_MATRICES = 3
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_memory(values: Any, k: int, metric: Any) -> None:
    """Raise MemoryError if choosing k rows of `values` cannot fit."""
    n_rows, width = values.shape
    k = min(k, n_rows)
    row_bytes = values.dtype.itemsize * (values.nnz / n_rows if sparse.issparse(values) else width)
    needed = BYTES_PER_ROW * n_rows + COPIES_OF_CHOSEN * k * (k if metric == "precomputed" else row_bytes)
    if metric == "mahalanobis":
        needed += MAHALANOBIS_MATRICES * 8 * width**2
    task = f"Choosing {k:,} of {n_rows:,} rows with {width:,} columns"
    require_memory(needed, task, "Use fewer rows or columns, or a lower n_select")


def require_memory(n_bytes: float, task: str, mend: str) -> None:
    # No machine is too small for this, and small fits are spared the look-up.
    if n_bytes > 2**26 and n_bytes > (limit := memory_limit()):
        raise MemoryError(
            f"{task} needs at least {n_bytes / 1e9:,.1f} GB of working memory, but this process can have at most "
            f"{limit / 1e9:,.1f} GB. {mend}."
        )


def memory_limit() -> float:
    """The least of the machine's memory and the container's and process's limits; inf where none is known."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    if sys.platform == "win32":
        limits.append(_windows_memory())
    for path in CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    with contextlib.suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


class _MemoryStatus(ctypes.Structure):
    """Windows' MEMORYSTATUSEX. Physical memory, the page file and the address space each have a total and a rest."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("others", ctypes.c_uint64 * 6),
    )


def _windows_memory() -> int:
    """The machine's memory, or 0 if Windows does not tell. It has neither sysconf nor resource limits."""
    status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
    is_known = ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.pointer(status))  # type: ignore[attr-defined]
    return status.total_physical if is_known else 0
