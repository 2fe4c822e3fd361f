"""Boolean metrics. Each is a formula in the sizes of two sets and of their intersection."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import safe_sparse_dot

from .._runtime.compiler import lean_kernel, subroutine
from .._runtime.instructions import population
from .metric import Metric, Pairs, by_row, dense_float64, pairs_below

JACCARD, HAMMING, ROGERS_TANIMOTO, SOKAL_SNEATH, RUSSELL_RAO, YULE = range(6)
TILE, STRIP_PAIRS = 128, 2**16


class PackedSets(Metric):
    """Dense rows, 64 columns to a word."""

    def __init__(self, formula: int, width: int) -> None:
        self.formula = formula
        self.width = width
        self.row_bytes = 32 * -(-width // 256)
        self.cost = 1 + self.row_bytes / 50

    def encode(self, rows: np.ndarray) -> np.ndarray:
        packed = np.packbits(rows if rows.dtype.kind in "bu" else rows != 0, axis=1)
        words = np.zeros((len(rows), self.row_bytes), dtype=np.uint8)
        words[:, : packed.shape[1]] = packed
        return words.view(np.int64)

    def block_rows(self, n_targets: int) -> int:
        return max(64, super().block_rows(n_targets))

    def index(self, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The words as (tile, word, slot), so that one row meets a whole tile in vector operations; and the sizes."""
        padded = np.zeros((-(-len(block) // TILE) * TILE, block.shape[1]), dtype=np.int64)
        padded[: len(block)] = block
        return padded.reshape(-1, TILE, block.shape[1]).transpose(0, 2, 1).copy(), set_sizes(block)

    def between(self, block: np.ndarray, others: np.ndarray) -> np.ndarray:
        parts = [distances for _, distances in self._strips(block, PackedSets.index(self, others))]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def nearest(self, block: np.ndarray, index: Any, skip: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        rows = np.arange(len(block))
        least, positions = np.full(len(block), np.inf), np.zeros(len(block), dtype=np.int64)
        for start, distances in self._strips(block, index):
            if skip is not None:
                own = np.flatnonzero((skip >= start) & (skip < start + distances.shape[1]))
                distances[own, skip[own] - start] = np.inf
            best = distances.argmin(axis=1)
            is_nearer = distances[rows, best] < least
            least[is_nearer], positions[is_nearer] = distances[rows, best][is_nearer], start + best[is_nearer]
        return least, positions

    def within(self, block: np.ndarray, index: Any, radius: float) -> Pairs:
        found = []
        for start, distances in self._strips(block, index):
            first, second, near = pairs_below(distances, radius)
            found.append((first, second + np.int32(start), near))
        return by_row(found, len(block))

    def _strips(self, block: np.ndarray, index: Any) -> Iterator[tuple[int, np.ndarray]]:
        """Yield the distances to a few tiles at a time, which stay in the cache, and their first target."""
        (tiles, other_sizes), block, sizes = index, np.require(block, np.int64, ["C", "W"]), set_sizes(block)
        step = TILE * max(1, STRIP_PAIRS // TILE // max(len(block), 1))
        for start in range(0, max(len(other_sizes), 1), step):
            own = other_sizes[start : start + step]
            shared = np.empty((len(block), len(own)))
            _count_shared(block, tiles[start // TILE :], np.empty(TILE, dtype=np.int64), shared)
            _apply_formula(self.formula, self.width, shared, sizes, own)
            yield start, shared


def set_sizes(block: np.ndarray) -> np.ndarray:
    sizes = np.empty(len(block))
    _count_bits(np.require(block, np.int64, ["C", "W"]), sizes)
    return sizes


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


@lean_kernel
def _count_bits(block: np.ndarray, sizes: np.ndarray) -> None:
    for i in range(len(block)):
        size = 0
        for at in range(block.shape[1]):
            size += population(block[i, at])
        sizes[i] = size


@lean_kernel
def _count_shared(block: np.ndarray, tiles: np.ndarray, counts: np.ndarray, shared: np.ndarray) -> None:
    for tile in range(-(-shared.shape[1] // TILE)):
        for i in range(len(block)):
            for j in range(len(counts)):
                counts[j] = 0
            for at in range(0, block.shape[1], 4):  # Four words at a time spare most loads and stores of the counts.
                a, b, c, d = block[i, at], block[i, at + 1], block[i, at + 2], block[i, at + 3]
                for j in range(len(counts)):
                    first_half = population(a & tiles[tile, at, j]) + population(b & tiles[tile, at + 1, j])
                    counts[j] += (
                        first_half + population(c & tiles[tile, at + 2, j]) + population(d & tiles[tile, at + 3, j])
                    )
            for j in range(min(TILE, shared.shape[1] - tile * TILE)):
                shared[i, np.uint64(tile * TILE + j)] = counts[j]


@subroutine
def set_distance(formula: int, width: int, both: float, size: float, other: float) -> float:
    """The distance of two sets of these sizes that share `both`. Two empty sets are identical."""
    one = size + other - 2 * both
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
        crossed = (size - both) * (other - both)
        top, bottom = 2 * crossed, both * (width - both - one) + crossed
    return top / (bottom if bottom > 0 else 1.0)


@lean_kernel
def _apply_formula(formula: int, width: int, shared: np.ndarray, sizes: np.ndarray, others: np.ndarray) -> None:
    """Turn the sizes of intersections into distances, in place."""
    for i in range(len(sizes)):
        for j in range(len(others)):
            shared[i, j] = set_distance(formula, width, shared[i, j], sizes[i], others[j])
