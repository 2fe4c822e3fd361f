"""Arrays that are mapped from a file, and must not be copied whole."""

from __future__ import annotations

import mmap
from typing import Any

import numpy as np

# A smaller file stays in the page cache, where the search can pick at it as at any array.
LARGE_FILE_BYTES = 2**29


class SomeColumns:
    """Columns of a matrix that no view can show. Rows are copied only as they are indexed."""

    def __init__(self, base: np.ndarray, columns: list[int]) -> None:
        self.base, self._columns = base, columns
        self.shape, self.dtype = (len(base), len(columns)), base.dtype

    def __getitem__(self, rows: np.ndarray | slice) -> np.ndarray:
        return self.base[rows][:, self._columns]


def is_large_file(values: Any) -> bool:
    """The class does not tell: a copy of a memmap may be a memmap, and a view of one a plain array."""
    values = values.base if isinstance(values, SomeColumns) else values
    owner = values
    while isinstance(owner, np.ndarray):
        owner = owner.base
    return isinstance(owner, mmap.mmap) and values.nbytes >= LARGE_FILE_BYTES
