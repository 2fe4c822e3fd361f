"""The Tanimoto distance of counts, 1 - sum(min) / sum(max). Two rows of zeros are identical."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .._runtime.compiler import lean_kernel
from .metric import Metric, dense_float64, sparse_parts

# Below this share of entries that are not zero, visiting only those is faster than the dense kernel.
MOST_SPARSE_SHARE = 0.2
STRIP = 256


class Tanimoto(Metric):
    """What the dense and the sparse back end share. Whole counts add up exactly, and others to within `noise`."""

    def __init__(self, weights: np.ndarray) -> None:
        self.weights = weights / 2.0 ** np.ceil(np.log2(weights.max()))
        self.noise = 4 * len(weights) * float(np.finfo(np.float64).eps)
        self.exact = self.of_pair

    def of_pair(self, row: np.ndarray, other: np.ndarray) -> float:
        most = np.sum(np.maximum(row, other) * self.weights)
        return float(np.sum(abs(row - other) * self.weights) / most) if most else 0.0


class DenseTanimoto(Tanimoto):
    def __init__(self, weights: np.ndarray) -> None:
        super().__init__(weights)
        self.cost, self.row_bytes = 2 + 0.15 * len(weights), 8 * len(weights)

    def encode(self, rows: Any) -> np.ndarray:
        return dense_float64(rows) * self.weights

    def index(self, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The targets column by column, and their totals."""
        return np.array(block.T, order="C"), block.sum(axis=1)

    def between(self, block: np.ndarray, others: Any) -> np.ndarray:
        columns, totals = others if isinstance(others, tuple) else self.index(others)
        if 4 * len(totals) < min(len(block), STRIP // 4):  # Too few targets to fill a vector.
            return np.ascontiguousarray(self.between(columns.T, block).T)
        shared = np.zeros((len(block), len(totals)))
        _add_dense_minima(dense_float64(block), columns, shared)
        _to_distances(shared, block.sum(axis=1), totals)
        return shared


class SparseTanimoto(Tanimoto):
    def __init__(self, weights: np.ndarray, row_entries: float) -> None:
        super().__init__(weights)
        self.cost, self.row_bytes = 4 + 0.3 * row_entries, int(8 + 12 * row_entries)

    def encode(self, rows: Any) -> sparse.csr_array:
        if not sparse.issparse(rows) and rows.dtype == np.float16:  # SciPy has no sparse float16.
            rows = rows.astype(np.float32)
        rows = sparse.csr_array(rows, copy=True).astype(np.float64)
        rows.sum_duplicates()
        rows.data *= self.weights[rows.indices]
        return rows

    def index(self, block: sparse.csr_array) -> tuple[Any, np.ndarray]:
        """For each column the targets that have it, and the targets' totals."""
        return sparse_parts(block.tocsc()), block.sum(axis=1)

    def between(self, block: sparse.csr_array, others: Any) -> np.ndarray:
        columns, totals = others if isinstance(others, tuple) else self.index(others)
        shared = np.zeros((block.shape[0], len(totals)))
        _add_sparse_minima(sparse_parts(block), columns, shared)
        _to_distances(shared, block.sum(axis=1), totals)
        return shared


@lean_kernel
def _add_dense_minima(block: np.ndarray, columns: np.ndarray, shared: np.ndarray) -> None:
    for start in range(0, columns.shape[1], STRIP):
        size = min(STRIP, columns.shape[1] - start)
        for i in range(len(block)):
            for at in range(block.shape[1]):
                value = block[i, at]
                for slot in range(size if value else 0):
                    j = np.uint64(start + slot)
                    shared[i, j] += columns[at, j] if columns[at, j] < value else value


@lean_kernel
def _add_sparse_minima(rows: Any, columns: Any, shared: np.ndarray) -> None:
    (row_starts, row_columns, row_values), (starts, targets, values) = rows, columns
    for i in range(len(shared)):
        for entry in range(row_starts[i], row_starts[i + 1]):
            column, value = row_columns[entry], row_values[entry]
            for at in range(starts[column], starts[column + 1]):
                shared[i, targets[at]] += values[at] if values[at] < value else value


@lean_kernel
def _to_distances(shared: np.ndarray, totals: np.ndarray, others: np.ndarray) -> None:
    """Turn the sums of minima into distances, in place."""
    for i in range(len(totals)):
        for j in range(len(others)):
            most = totals[i] + others[j] - shared[i, j]
            shared[i, j] = max(most - shared[i, j], 0.0) / (most if most > 0 else 1.0)
