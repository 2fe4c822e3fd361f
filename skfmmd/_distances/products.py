"""Euclidean distances from inner products: BLAS for many columns, sparse products for sparse rows.

The shortcut |a|^2 + |b|^2 - 2ab cancels for rows that are close and far from the origin. Such entries are
recomputed from the difference of the two rows.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import row_norms, safe_sparse_dot

from .._runtime import kernel
from .metric import Metric, dense_float64

# Below this share of |a|^2 + |b|^2, the shortcut would have lost more than two digits.
CANCELLATION = 0.01
# BLAS repacks the targets for each block, which needs this many rows to pay.
LEAST_BLOCK_ROWS = 128


class DenseProducts(Metric):
    def __init__(self, width: int, coordinates: Callable[[Any], Any] | None = None) -> None:
        self.coordinates = coordinates
        self.origin: np.ndarray | None = None
        self.cost = 3 + 0.05 * width
        self.row_bytes = 8 * width

    def encode(self, rows: Any) -> np.ndarray:
        rows = dense_float64(rows)
        return rows if self.coordinates is None else dense_float64(self.coordinates(rows))

    def centre_on(self, sample: np.ndarray) -> None:
        """Take products from a point amid the rows, if they lie far enough from the origin to cancel often."""
        middle = np.median(sample, axis=0)
        if middle @ middle > 4 * np.median(row_norms(sample - middle, squared=True)):
            self.origin = middle

    def block_rows(self, n_targets: int) -> int:
        return max(LEAST_BLOCK_ROWS, super().block_rows(n_targets))

    def index(self, block: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        block = dense_float64(block)
        centred = block if self.origin is None else block - self.origin
        return block, centred, row_norms(centred, squared=True)

    def between(self, block: np.ndarray, others: Any) -> np.ndarray:
        block, centred, squares = self.index(block)
        others, centred_others, other_squares = others if isinstance(others, tuple) else self.index(others)
        distances = centred @ centred_others.T
        if _finish(distances, squares, other_squares):
            _mend(distances, block, others)
        return distances


class SparseProducts(Metric):
    def __init__(self, row_entries: float, coordinates: Callable[[Any], Any] | None = None) -> None:
        self.coordinates = coordinates
        self.cost = 6 + 0.2 * row_entries
        self.row_bytes = int(8 + 12 * row_entries)

    def encode(self, rows: Any) -> sparse.csr_array:
        rows = sparse.csr_array(rows, dtype=np.float64, copy=True)
        rows.sum_duplicates()
        return rows if self.coordinates is None else sparse.csr_array(self.coordinates(rows))

    def index(self, block: sparse.csr_array) -> tuple[sparse.csr_array, sparse.csr_array, np.ndarray]:
        return block, block.T.tocsr(), row_norms(block, squared=True)

    def between(self, block: sparse.csr_array, others: Any) -> np.ndarray:
        others, transposed, other_squares = others if isinstance(others, tuple) else self.index(others)
        distances = dense_float64(safe_sparse_dot(block, transposed, dense_output=True))
        if _finish(distances, row_norms(block, squared=True), other_squares):
            first, second = np.divmod(np.flatnonzero(distances < 0), distances.shape[1])
            step = self.block_rows(1)
            for start in range(0, len(first), step):
                i, j = first[start : start + step], second[start : start + step]
                distances[i, j] = row_norms(block[i] - others[j])
        return distances


@kernel
def _finish(products: np.ndarray, squares: np.ndarray, other_squares: np.ndarray) -> int:
    """Turn products into distances, in place, and those that cancel into -1. Return how many do."""
    unsafe = 0
    for i in range(len(squares)):
        for j in range(len(other_squares)):
            total = squares[i] + other_squares[j]
            square = total - 2 * products[i, j]
            cancels = square < CANCELLATION * total
            products[i, j] = -1.0 if cancels else np.sqrt(abs(square))
            unsafe += cancels
    return unsafe


@kernel
def _mend(distances: np.ndarray, block: np.ndarray, others: np.ndarray) -> None:
    for i in range(len(block)):
        for j in range(len(others)):
            if distances[i, j] < 0:
                square = 0.0
                for column in range(block.shape[1]):
                    square += (block[i, column] - others[j, column]) ** 2
                distances[i, j] = np.sqrt(square)
