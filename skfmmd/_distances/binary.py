"""Boolean metrics. Each is a formula in the sizes of two sets and of their intersection."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import safe_sparse_dot

from .._runtime import kernel
from .._runtime.instructions import population
from .metric import Metric, dense_float64

JACCARD, HAMMING, ROGERS_TANIMOTO, SOKAL_SNEATH, RUSSELL_RAO, YULE = range(6)


class PackedSets(Metric):
    """Dense rows, 64 columns to a word."""

    def __init__(self, formula: int, width: int) -> None:
        self.formula = formula
        self.width = width
        self.row_bytes = 8 * -(-width // 64)
        self.cost = 2 + self.row_bytes / 50

    def encode(self, rows: np.ndarray) -> np.ndarray:
        packed = np.packbits(rows if rows.dtype.kind in "bu" else rows != 0, axis=1)
        words = np.zeros((len(rows), self.row_bytes), dtype=np.uint8)
        words[:, : packed.shape[1]] = packed
        return words.view(np.uint64)

    def index(self, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return block.T.copy(), self._sizes(block)

    def between(self, block: np.ndarray, others: Any) -> np.ndarray:
        columns, other_sizes = others if isinstance(others, tuple) else self.index(others)
        shared = np.empty((len(block), len(other_sizes)))
        _count_shared(block, columns, shared)
        _apply_formula(self.formula, self.width, shared, self._sizes(block), other_sizes)
        return shared

    def _sizes(self, block: np.ndarray) -> np.ndarray:
        sizes = np.empty((len(block), 1))
        _count_shared(block, np.full((block.shape[1], 1), ~np.uint64(0)), sizes)
        return sizes.ravel()


class SparseSets(Metric):
    def __init__(self, formula: int, width: int, row_entries: float) -> None:
        self.formula = formula
        self.width = width
        self.row_bytes = int(8 + 12 * row_entries)
        self.cost = 6 + 0.2 * row_entries

    def encode(self, rows: Any) -> sparse.csr_array:
        return (sparse.csr_array(rows, copy=True) != 0).astype(np.float64)

    def index(self, block: sparse.csr_array) -> tuple[sparse.csr_array, np.ndarray]:
        return block.T.tocsr(), block.sum(axis=1)

    def between(self, block: sparse.csr_array, others: Any) -> np.ndarray:
        transposed, other_sizes = others if isinstance(others, tuple) else self.index(others)
        shared = dense_float64(safe_sparse_dot(block, transposed, dense_output=True))
        _apply_formula(self.formula, self.width, shared, block.sum(axis=1), other_sizes)
        return shared


@kernel
def _count_shared(block: np.ndarray, columns: np.ndarray, shared: np.ndarray) -> None:
    counts = np.empty(columns.shape[1], dtype=np.int64)
    for i in range(len(block)):
        for j in range(len(counts)):
            counts[j] = 0
        for at in range(block.shape[1]):
            word = block[i, at]
            for j in range(len(counts) if word else 0):
                counts[j] += population(np.int64(word & columns[at, j]))
        for j in range(len(counts)):
            shared[i, j] = counts[j]


@kernel
def _apply_formula(formula: int, width: int, shared: np.ndarray, sizes: np.ndarray, others: np.ndarray) -> None:
    """Turn the sizes of intersections into distances, in place. Two empty sets are identical."""
    for i in range(len(sizes)):
        for j in range(len(others)):
            both = shared[i, j]
            one = sizes[i] + others[j] - 2 * both
            if formula == JACCARD:
                top, bottom = one, both + one
            elif formula == HAMMING:
                top, bottom = one, float(width)
            elif formula == ROGERS_TANIMOTO:
                top, bottom = 2 * one, width + one
            elif formula == SOKAL_SNEATH:
                top, bottom = 2 * one, both + 2 * one
            elif formula == RUSSELL_RAO:
                top, bottom = width - both, float(width)
            else:
                crossed = (sizes[i] - both) * (others[j] - both)
                top, bottom = 2 * crossed, both * (width - both - one) + crossed
            shared[i, j] = top / (bottom if bottom > 0 else 1.0)
