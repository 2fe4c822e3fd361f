"""Rows by position, of any container that this process holds. `dask/collection.py` has the lazy counterpart."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._input import check_aligned, count_rows, row_index, take_rows
from .._runtime.messages import warn


class HeldRows:
    """What an estimator does with X or y outside the solvers: check it, cut it, and map over its rows."""

    def __init__(self, data: Any) -> None:
        self._data = data

    @property
    def n_rows(self) -> int:
        return count_rows(self._data) or 0

    def header(self) -> Any:
        """An array or table in memory that has the columns."""
        return self._data

    def check(self, read: Callable[[Any], Any]) -> None:
        """Have `read` raise for any fault in the rows."""
        read(self._data)

    def check_length(self, name: str, n_rows: int) -> None:
        check_aligned(self._data, name, n_rows, None)

    def check_beside(self, other: Any, name: str) -> None:
        """Raise unless `other` has an entry for each row."""
        if self.n_rows:
            check_aligned(other, name, self.n_rows, row_index(self._data))

    def take(self, positions: np.ndarray, find_fault: Callable[[Any], str | None] | None = None) -> Any:
        """The rows at some positions, in their own container, with a warning of any fault in them."""
        rows = take_rows(self._data, positions)
        if find_fault is not None and (fault := find_fault(rows)):
            warn(fault)
        return rows

    def map_rows(self, function: Callable[..., np.ndarray], n_jobs: int | None) -> Any:
        """The position that `function` returns for each row."""
        return function(self._data, n_jobs=n_jobs)
