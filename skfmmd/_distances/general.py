"""Back ends for everything else: SciPy's and scikit-learn's functions, callables, and given matrices."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import manhattan_distances

from .metric import Metric, dense_float64

# A sum of powers below this may have lost digits to underflow.
LEAST_POWER = 1e-290


class SciPyMetric(Metric):
    def __init__(self, name: str, width: int, params: dict[str, Any], boolean: bool) -> None:
        self.scipy_name = name
        self.params = params
        self.boolean = boolean
        self.cost = 3 + width * (10 if name == "minkowski" else 1)
        self.row_bytes = 8 * width

    def encode(self, rows: Any) -> np.ndarray:
        if self.scipy_name == "canberra":  # It ignores the scale, and the sum of two halves cannot overflow.
            return dense_float64(rows) / 2
        return dense_float64(rows) != 0 if self.boolean else dense_float64(rows)

    def between(self, block: np.ndarray, others: np.ndarray) -> np.ndarray:
        # 0 / 0 arises between rows that are both zero, and so identical.
        return np.nan_to_num(cdist(block, others, self.scipy_name, **self.params), copy=False, posinf=np.inf)


class Minkowski(SciPyMetric):
    """SciPy's distances, but for those whose p-th powers leave float64's range: at p = 100, all below 0.001."""

    def between(self, block: np.ndarray, others: np.ndarray) -> np.ndarray:
        distances, p = super().between(block, others), self.params.get("p", 2)
        lost = np.flatnonzero((distances < LEAST_POWER ** (1 / p)) | (distances == np.inf))
        weights, step = np.asarray(self.params.get("w", 1.0), dtype=np.float64) ** (1 / p), self.block_rows(1)
        for start in range(0, len(lost), step):
            first, second = np.divmod(lost[start : start + step], len(others))
            sides = abs(block[first] - others[second]) * weights
            longest = sides.max(axis=1, initial=np.finfo(np.float64).tiny)
            distances[first, second] = longest * ((sides / longest[:, None]) ** p).sum(axis=1) ** (1 / p)
        return distances


class NanEuclidean(Metric):
    """Rows that share no observed column are not known to differ, so they are at distance 0."""

    is_metric = False

    def __init__(self, width: int, missing: float) -> None:
        self.missing = missing
        self.cost = 5 * width
        self.row_bytes = 8 * width

    def encode(self, rows: Any) -> np.ndarray:
        rows = dense_float64(rows)
        return np.where(rows == self.missing, np.nan, rows)

    def between(self, block: np.ndarray, others: np.ndarray) -> np.ndarray:
        # Column by column, because scikit-learn's shortcut cancels under a large offset.
        sums = np.zeros((len(block), len(others)))
        for column, other in zip(block.T, others.T, strict=True):
            sums += np.fmax(np.subtract.outer(column, other) ** 2, 0.0)
        shared = np.isfinite(block).astype(np.float64) @ np.isfinite(others).T.astype(np.float64)
        return np.sqrt(sums * block.shape[1] / np.maximum(shared, 1))


class SparseManhattan(Metric):
    def __init__(self, row_entries: float) -> None:
        self.cost = 10 + 6 * row_entries
        self.row_bytes = int(8 + 12 * row_entries)

    def encode(self, rows: Any) -> sparse.csr_array:
        rows = sparse.csr_array(rows, dtype=np.float64, copy=True)
        parts = rows.data, rows.indices.astype(np.int32), rows.indptr.astype(np.int32)
        return sparse.csr_array(parts, shape=rows.shape)

    def between(self, block: sparse.csr_array, others: sparse.csr_array) -> np.ndarray:
        if not (block.shape[0] and others.shape[0]):
            return np.zeros((block.shape[0], others.shape[0]))
        # Copies, because scikit-learn sorts their indices in place and threads share them.
        return manhattan_distances(self.encode(block), self.encode(others))


class CallableMetric(Metric):
    """The user's function of two rows: vectors, 1 by d sparse matrices, or the objects in a column of objects."""

    cost = 3000.0

    def __init__(self, function: Callable[..., float], params: dict[str, Any], row_bytes: int) -> None:
        self.function = function
        self.params = params
        self.row_bytes = row_bytes

    def encode(self, rows: Any) -> Any:
        if rows.dtype == object:
            return rows[:, 0]
        return sparse.csr_matrix(rows, dtype=np.float64) if sparse.issparse(rows) else dense_float64(rows)

    def between(self, block: Any, others: Any) -> np.ndarray:
        targets = list(others)
        distances = np.empty((block.shape[0], len(targets)))
        for i, row in enumerate(block):
            distances[i] = [self.function(row, target, **self.params) for target in targets]
        valid = np.isfinite(distances) & (distances >= 0)
        if not valid.all():
            raise ValueError(f"The metric returned {distances[~valid][0]}; distances are finite and not negative.")
        return distances


class Precomputed(Metric):
    """A block is positions in the matrix, which is the one kind of data that a metric holds."""

    cost = 4.0

    def __init__(self, matrix: np.ndarray) -> None:
        self.matrix = matrix

    def encode(self, rows: np.ndarray) -> np.ndarray:
        return rows

    def detach(self, block: np.ndarray) -> tuple[Metric, np.ndarray]:
        metric = Precomputed(self.between(block, block))
        metric.name, metric.is_metric, metric.noise = self.name, self.is_metric, self.noise
        return metric, np.arange(len(block))

    def between(self, block: np.ndarray, others: np.ndarray) -> np.ndarray:
        # A matrix may be asymmetric by rounding. The upper triangle counts, as for `squareform`.
        first, second = np.minimum.outer(block, others), np.maximum.outer(block, others)
        return np.maximum(dense_float64(self.matrix[first, second]), 0.0)  # Rounding may have gone below 0.
