"""Gower's distance: the weighted mean over columns of a difference that is scaled to [0, 1]."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._runtime.compiler import lean_kernel
from . import vectors
from .checks import read_weights
from .dense import DenseNorm
from .metric import Metric, dense_float64

# Coordinates are multiples of this, so their sums are exact in any order, and ties fall alike on every CPU.
GRID = 2.0**-50
# The targets whose sums stay in the cache while the columns go by.
STRIP = 256


class CappedSums(Metric):
    """The sum over columns of absolute differences, each of which counts for no more than its cap."""

    def __init__(self, caps: np.ndarray) -> None:
        self.caps = caps
        self.cost = 1.5 + 0.15 * len(caps)
        self.row_bytes = 8 * len(caps)

    def index(self, block: np.ndarray) -> tuple[np.ndarray]:
        """The targets column by column, so that one row meets many of them in a vector operation."""
        return (np.array(block.T, order="C"),)

    def between(self, block: np.ndarray, others: Any) -> np.ndarray:
        (columns,) = others if isinstance(others, tuple) else self.index(others)
        if 4 * columns.shape[1] < min(len(block), STRIP // 4):  # Too few targets to fill a vector.
            return np.ascontiguousarray(CappedSums.between(self, columns.T, block).T)
        sums = np.zeros((len(block), columns.shape[1]))
        _add_capped(dense_float64(block), columns, self.caps, sums)
        return sums


class Gower(CappedSums):
    """Each column is scaled so that its range spans its share of the weights, which is also its cap.

    A category is a whole number, so two that differ reach the cap, however many there are. Capping keeps the
    triangle inequality, and keeps rows from outside the fitted ranges within a distance of 1.
    """

    def __init__(self, scales: dict[str, np.ndarray], weights: np.ndarray) -> None:
        self.low, self.high, self.median = scales["low"], scales["high"], scales["median"]
        self.is_category, self.shares = scales["is_category"], weights / weights.sum()
        super().__init__(np.floor(self.shares / GRID) * GRID)

    def encode(self, rows: Any) -> np.ndarray:
        rows = dense_float64(rows)
        with np.errstate(over="ignore"):
            on_grid = np.rint(np.clip(self._in_ranges(rows), -1e200, 1e200) * (self.caps / GRID)) * GRID
        return np.where(self.is_category, rows, on_grid)

    def of_pair(self, row: np.ndarray, other: np.ndarray) -> float:
        """The distance without the grid's rounding."""
        first, second = self._in_ranges(np.array([row, other]))
        return float(np.sum(np.where(self.is_category, row != other, np.minimum(abs(first - second), 1)) * self.shares))

    def _in_ranges(self, rows: np.ndarray) -> np.ndarray:
        # Halves, because the range of finite numbers may overflow. A constant column becomes 0.
        halves, span = np.where(np.isnan(rows), self.median, rows) / 2, self.high / 2 - self.low / 2
        return (halves - self.low / 2) / np.where(span > 0, span, np.inf)


def make_gower(width: int, params: dict[str, Any], whole: bool) -> Metric:
    """`params` has the `scales` of the columns. Only rows beside the `whole` data can lie outside their ranges."""
    gower = Gower(params["scales"], read_weights(params, width))
    needs_caps = not whole or gower.is_category.any()
    backend = gower if needs_caps else DenseNorm(vectors.ABSOLUTES, width, gower.encode)
    backend.noise, backend.exact = 4 * width * GRID, gower.of_pair
    return backend


@lean_kernel
def _add_capped(block: np.ndarray, columns: np.ndarray, caps: np.ndarray, sums: np.ndarray) -> None:
    for start in range(0, columns.shape[1], STRIP):
        size = min(STRIP, columns.shape[1] - start)
        for i in range(len(block)):
            for at in range(len(caps)):
                value, cap = block[i, at], caps[at]
                for slot in range(size):
                    j = np.uint64(start + slot)
                    difference = abs(columns[at, j] - value)
                    sums[i, j] += difference if difference < cap else cap
