"""The variances or covariances of data, whole or in chunks, for the metrics that divide by them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .checks import iter_blocks
from .metric import dense_float64
from .whitening import ConstantColumnsError, invert_covariance

PARAMETER_OF = {"seuclidean": "V", "mahalanobis": "VI"}


@dataclass(frozen=True)
class Moments:
    """The `mean` of `n_rows`, and their sums of `squares` about it: a vector, or a matrix for mahalanobis."""

    metric: str
    n_rows: int
    mean: np.ndarray
    squares: np.ndarray

    @classmethod
    def of(cls, values: Any, metric: str) -> Moments:
        # Counted from the first row, a constant column sums to exactly zero.
        first, n_rows = dense_float64(values[:1])[0], values.shape[0]
        shift = sum((block - first).sum(axis=0) for _, block in iter_blocks(values, dense=True)) / n_rows
        squares = sum(_squares(block - first - shift, metric) for _, block in iter_blocks(values, dense=True))
        return cls(metric, n_rows, first + shift, np.asarray(squares))

    @classmethod
    def merge(cls, parts: list[Moments]) -> Moments:
        metric, origin = parts[0].metric, parts[0].mean
        sizes, means = np.array([part.n_rows for part in parts]), np.array([part.mean - origin for part in parts])
        shift = sizes @ means / sizes.sum()
        among_parts = _squares((means - shift) * np.sqrt(sizes)[:, None], metric)
        return cls(metric, int(sizes.sum()), origin + shift, among_parts + sum(part.squares for part in parts))

    def params(self) -> dict[str, np.ndarray]:
        is_matrix = self.squares.ndim == 2
        if (is_constant := (np.diag(self.squares) if is_matrix else self.squares) == 0).any():
            raise ConstantColumnsError(self.metric, np.flatnonzero(is_constant).tolist())
        spread = self.squares / (self.n_rows - 1)
        return {PARAMETER_OF[self.metric]: invert_covariance(spread, self.n_rows) if is_matrix else spread}


def needs_moments(metric: Any, params: dict[str, Any]) -> bool:
    return isinstance(metric, str) and metric in PARAMETER_OF and params.get(PARAMETER_OF[metric]) is None


def _squares(centred: np.ndarray, metric: str) -> np.ndarray:
    return centred.T @ centred if metric == "mahalanobis" else (centred * centred).sum(axis=0)
