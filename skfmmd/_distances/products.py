"""Euclidean distances from inner products: BLAS for many columns, sparse products for sparse rows.

The shortcut |a|^2 + |b|^2 - 2ab cancels for rows that are close and far from the origin. Such entries are
recomputed from the difference of the two rows. A search for near rows takes its products in float32, and
recomputes in float64 every pair that their error leaves in doubt.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import row_norms, safe_sparse_dot

from .._runtime.compiler import lean_kernel
from .metric import BLOCK_BYTES, Metric, Pairs, by_row, dense_float64, sparse_parts
from .projection import SAMPLE_ROWS, pair_cost, principal_axes, project

# Below this share of |a|^2 + |b|^2, the shortcut would have lost more than two digits.
CANCELLATION = 0.01
# The rows and targets of one product. BLAS repacks both for each, and the result should stay in the cache.
PRODUCT_ROWS, PRODUCT_TARGETS = 1024, 512
FLOAT32_ERROR = 2.0**-24
# The median of this many rows is central enough.
CENTRE_ROWS = 31
# In units of a typical row's square: above what float32 loses to underflow, and below where it overflows.
LEAST_SQUARE, MOST_SQUARE = 1e-30, 1e30
# Looking for principal axes pays only before a listing of this much work.
LEAST_PROJECTED_WORK = 1e10


class Screen(NamedTuple):
    """`rows` in float64, and as `short` float32 ones with one more column. `squares` are those of the short rows."""

    rows: np.ndarray
    short: np.ndarray
    squares: np.ndarray


class DenseProducts(Metric):
    def __init__(self, width: int, coordinates: Callable[[Any], Any] | None = None) -> None:
        self.coordinates = coordinates
        self.origin, self.scale = np.zeros(width), 1.0
        self.cost = pair_cost(width)
        self.row_bytes = 8 * width
        # A float32 estimate of a squared distance is within this share of |a|^2 + |b|^2 of it, in any order of sums.
        self.error = 2 * (width + 8) * FLOAT32_ERROR

    def encode(self, rows: Any) -> np.ndarray:
        rows = dense_float64(rows)
        return rows if self.coordinates is None else dense_float64(self.coordinates(rows))

    def centre_on(self, sample: np.ndarray) -> None:
        """Take products from a point amid the rows, so that they cancel less, and at a scale that float32 holds."""
        sample = sample[:: -(-len(sample) // CENTRE_ROWS) or 1]
        self.origin = np.sort(sample, axis=0)[len(sample) // 2]
        size = float(np.median(abs(sample - self.origin).max(axis=1)))
        self.scale = 2.0 ** -round(math.log2(size)) if 1e-150 < size < 1e150 else 1.0

    def query_cost(self, n_targets: int) -> float:
        return 100 + self.row_bytes / 3 + self.cost * n_targets

    def block_rows(self, n_targets: int) -> int:
        # With few targets, the calls would take longer than the products, and they hold the GIL.
        most = PRODUCT_ROWS * (4 if 4 * n_targets <= PRODUCT_TARGETS else 1)
        return max(16, min(most, 4 * BLOCK_BYTES // self.row_bytes))

    def for_pairs(self, sample: Callable[[int], Any], n_rows: int, radius: float) -> Metric:
        if n_rows * n_rows * self.cost < LEAST_PROJECTED_WORK:
            return self
        with np.errstate(over="ignore", invalid="ignore"):
            rows = (dense_float64(sample(2 * SAMPLE_ROWS)) - self.origin) * self.scale
        axes = principal_axes(rows, radius * self.scale, self.cost)
        return self if axes is None else ProjectedProducts(self, axes)

    def between(self, block: np.ndarray, others: np.ndarray) -> np.ndarray:
        block, others = dense_float64(block), dense_float64(others)
        centred, centred_others = block - self.origin, others - self.origin
        distances = centred @ centred_others.T
        if _finish(distances, row_norms(centred, squared=True), row_norms(centred_others, squared=True)):
            first, second = np.divmod(np.flatnonzero(distances < 0), len(others))
            distances[first, second] = _measure(block, others, first, second)
        return distances

    def index(self, block: np.ndarray) -> Screen:
        """With this last column, a product is a.b - |b|^2 / 2, less its error: the larger, the nearer the target."""
        targets = self._screen(block)
        targets.short[:, -1] = np.where(np.isfinite(targets.squares), targets.squares * (self.error - 1) / 2, np.inf)
        return targets

    def nearest(
        self, block: np.ndarray, index: Screen, skip: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        queries, rows = self._screen(block), np.arange(len(block))
        least, positions = np.full(len(block), np.inf), np.zeros(len(block), dtype=np.int64)
        for start, products in self._products(queries, index):
            if skip is not None:
                own = np.flatnonzero((skip >= start) & (skip < start + products.shape[1]))
                products[own, skip[own] - start] = np.finfo(np.float32).min
            # Only a row's largest product and those within the error of it can belong to its nearest target.
            top = products.argmax(axis=1)
            largest = products[rows, top].astype(np.float64)
            with np.errstate(invalid="ignore"):
                doubt = self.error * (queries.squares + index.squares[start + top]) + LEAST_SQUARE
                needed = np.fmax(self._least_product(queries, least), largest - doubt)
            # After a few strips of targets, most rows have a nearer one than any in this strip.
            hopeful = np.flatnonzero(largest >= needed)
            first, second = _not_below(products if len(hopeful) == len(rows) else products[hopeful], needed[hopeful])
            first = hopeful[first]
            if skip is not None:
                first, second = (side[second + start != skip[first]] for side in (first, second))
            _keep_least(
                first, second + start, _measure(queries.rows, index.rows, first, second + start), least, positions
            )
        return least, positions

    def within(self, block: np.ndarray, index: Screen, radius: float) -> Pairs:
        queries = self._screen(block)
        needed, none = self._least_product(queries, np.float64(radius)), np.zeros(0, dtype=np.int64)
        found = [(none, none, np.zeros(0))]
        for start, products in self._products(queries, index):
            first, second = _not_below(products, needed)
            distances = _measure(queries.rows, index.rows, first, second + start)
            is_near = distances < radius
            found.append((first[is_near], second[is_near] + start, distances[is_near]))
        return by_row(found, len(block))

    def _screen(self, block: np.ndarray) -> Screen:
        block = dense_float64(block)
        short, squares = np.empty((len(block), block.shape[1] + 1), dtype=np.float32), np.empty(len(block))
        _shorten(block, self.origin, self.scale, short, squares)
        return Screen(block, short, squares)

    def _least_product(self, queries: Screen, radius: Any) -> np.ndarray:
        """No target within `radius` of a row gives it a lower product than this."""
        with np.errstate(over="ignore", invalid="ignore"):
            least = (
                queries.squares * (1 - self.error) - (radius * self.scale) ** 2 * (1 + self.error) - LEAST_SQUARE
            ) / 2
        return np.where(np.isfinite(queries.squares), least, -np.inf)

    @staticmethod
    def _products(queries: Screen, targets: Screen) -> Iterator[tuple[int, np.ndarray]]:
        for start in range(0, len(targets.short), PRODUCT_TARGETS):
            with np.errstate(invalid="ignore"):
                products = queries.short @ targets.short[start : start + PRODUCT_TARGETS].T
            yield start, products


class ProjectedProducts(DenseProducts):
    """Screens pairs on a few principal axes. That can only shorten a distance, so `within` misses none."""

    def __init__(self, whole: DenseProducts, axes: np.ndarray) -> None:
        super().__init__(len(whole.origin), whole.coordinates)
        self.origin, self.scale, self.axes = whole.origin, whole.scale, axes
        self.cost = pair_cost(axes.shape[1])
        # The projection's own rounding, in float64, is far below that of the float32 products.
        self.error *= 2

    def query_cost(self, n_targets: int) -> float:
        return super().query_cost(n_targets) + self.axes.size / 20

    def _screen(self, block: np.ndarray) -> Screen:
        block = dense_float64(block)
        with np.errstate(over="ignore", invalid="ignore"):
            projected = project((block - self.origin) * self.scale, self.axes)
        short, squares = np.empty((len(block), projected.shape[1] + 1), dtype=np.float32), np.empty(len(block))
        _shorten(projected, np.zeros(projected.shape[1]), 1.0, short, squares)
        return Screen(block, short, squares)


def _not_below(products: np.ndarray, needed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the products that reach their row's entry of `needed`."""
    with np.errstate(over="ignore"):
        needed = np.nextafter(needed.astype(np.float32), np.float32(-np.inf))
    return np.divmod(np.flatnonzero(products >= needed[:, None]), products.shape[1])


def _measure(block: np.ndarray, others: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    distances = np.empty(len(first))
    _differences(block, others, first, second, distances)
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
            block, others = (rows if rows.has_sorted_indices else rows.sorted_indices() for rows in (block, others))
            _sparse_differences(sparse_parts(block), sparse_parts(others), first, second, distances)
        return distances


@lean_kernel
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


@lean_kernel
def _shorten(block: np.ndarray, origin: np.ndarray, scale: float, short: np.ndarray, squares: np.ndarray) -> None:
    """A row that is too long for float32 gets zeros and an infinite square, which puts all its pairs in doubt."""
    for i in range(len(block)):
        square = 0.0
        for column in range(len(origin)):
            value = (block[i, column] - origin[column]) * scale
            short[i, column] = value
            square += value * value
        for column in range(0 if square < MOST_SQUARE else len(origin)):
            short[i, column] = 0.0
        short[i, -1], squares[i] = 1.0, square if square < MOST_SQUARE else np.inf


@lean_kernel
def _differences(
    block: np.ndarray, others: np.ndarray, first: np.ndarray, second: np.ndarray, distances: np.ndarray
) -> None:
    for at in range(len(first)):
        i, j, square = first[at], second[at], 0.0
        for column in range(block.shape[1]):
            difference = block[i, column] - others[j, column]
            square += difference * difference
        distances[at] = np.sqrt(square)


@lean_kernel
def _sparse_differences(
    block: tuple[np.ndarray, ...],
    others: tuple[np.ndarray, ...],
    first: np.ndarray,
    second: np.ndarray,
    distances: np.ndarray,
) -> None:
    """Write the distances of these pairs into the matrix, by merging the two rows' ascending columns."""
    (starts, columns, values), (other_starts, other_columns, other_values) = block, others
    for at in range(len(first)):
        i, j, square = first[at], second[at], 0.0
        a, a_stop = np.int64(starts[i]), np.int64(starts[i + 1])
        b, b_stop = np.int64(other_starts[j]), np.int64(other_starts[j + 1])
        while a < a_stop or b < b_stop:
            has_a = a < a_stop and (b == b_stop or columns[a] <= other_columns[b])
            has_b = b < b_stop and (a == a_stop or other_columns[b] <= columns[a])
            difference = (values[a] if has_a else 0.0) - (other_values[b] if has_b else 0.0)
            square, a, b = square + difference * difference, a + has_a, b + has_b
        distances[i, j] = np.sqrt(square)


@lean_kernel
def _keep_least(
    first: np.ndarray, second: np.ndarray, distances: np.ndarray, least: np.ndarray, positions: np.ndarray
) -> None:
    for at in range(len(first)):
        if distances[at] < least[first[at]]:
            least[first[at]], positions[first[at]] = distances[at], second[at]
