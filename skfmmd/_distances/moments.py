"""The variances or covariances of data, whole or in chunks, for the metrics that divide by them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from .checks import iter_blocks
from .whitening import constant_columns_error, invert_covariance

PARAMETER_OF = {"seuclidean": "V", "mahalanobis": "VI"}


@dataclass(frozen=True)
class Moments:
    """Each column's `counts` of values, their `mean`, and their sums of `squares` about it.

    The squares are a vector, or a matrix for mahalanobis. Gaps, which excluded rows may have, are left out: under
    mahalanobis, with their whole rows.
    """

    metric: str
    counts: np.ndarray
    mean: np.ndarray
    squares: np.ndarray

    @classmethod
    def of(cls, values: Any, metric: str) -> Moments:
        blocks = (cls._of_block(block, metric) for _, block in iter_blocks(values, dense=True))
        return reduce(lambda first, second: cls.merge([first, second]), blocks)

    @classmethod
    def _of_block(cls, block: np.ndarray, metric: str) -> Moments:
        known = np.isfinite(block)
        if metric == "mahalanobis":
            known &= known.all(axis=1, keepdims=True)
        counts, first = _first_known(block, known)
        # Counted from one of its own values, a constant column sums to exactly zero.
        centred = np.subtract(block, first, where=known, out=np.zeros_like(block))
        shift = centred.sum(axis=0) / np.maximum(counts, 1)
        return cls(metric, counts, first + shift, _squares((centred - shift) * known, metric))

    @classmethod
    def merge(cls, parts: list[Moments]) -> Moments:
        sizes, means = np.array([part.counts for part in parts]), np.array([part.mean for part in parts])
        metric, origin, counts = parts[0].metric, _first_known(means, sizes > 0)[1], sizes.sum(axis=0)
        shift = (sizes * (means - origin)).sum(axis=0) / np.maximum(counts, 1)
        among_parts = _squares((means - origin - shift) * np.sqrt(sizes), metric)
        return cls(metric, counts, origin + shift, among_parts + sum(part.squares for part in parts))

    def params(self) -> dict[str, np.ndarray]:
        is_matrix = self.squares.ndim == 2
        if (is_constant := (np.diag(self.squares) if is_matrix else self.squares) == 0).any():
            raise constant_columns_error(self.metric, np.flatnonzero(is_constant).tolist())
        spread = self.squares / (self.counts - 1)
        return {PARAMETER_OF[self.metric]: invert_covariance(spread, int(self.counts[0])) if is_matrix else spread}


def needs_moments(metric: Any, params: dict[str, Any]) -> bool:
    return isinstance(metric, str) and metric in PARAMETER_OF and params.get(PARAMETER_OF[metric]) is None


def _first_known(values: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each column's number of known values, and the first of them or 0."""
    counts = known.sum(axis=0)
    return counts, np.where(counts > 0, values[known.argmax(axis=0), np.arange(values.shape[1])], 0.0)


def _squares(centred: np.ndarray, metric: str) -> np.ndarray:
    return centred.T @ centred if metric == "mahalanobis" else (centred * centred).sum(axis=0)
