"""Rows that the user already has. They are no part of X, so a `Space` of X cannot name them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._runtime import Run
from .metric import Metric, dense_float64
from .space import Space


class AvoidedRows:
    """`values` are in the form of X: under a precomputed metric, each row's distances to all rows of X."""

    def __init__(self, values: Any, metric: Metric) -> None:
        self.values, self.n_rows = values, values.shape[0]
        # None if precomputed, since the distances among the avoided rows are then unknown.
        self.space = None if metric.name == "precomputed" else Space(values, metric)

    def clearance(self, space: Space, rows: np.ndarray, run: Run | None = None) -> np.ndarray:
        """The distance from each of the `rows` of `space` to the nearest avoided row."""
        if self.space is None:
            return np.maximum(dense_float64(self.values.min(axis=0))[space.block(rows)], 0.0)
        return space.nearest(rows, np.arange(self.n_rows), run, among=self.space)[0]

    def pairwise(self, space: Space, rows: np.ndarray, avoided: np.ndarray) -> np.ndarray:
        """The matrix of distances from the `rows` of `space` to some of the avoided rows."""
        if self.space is None:
            return np.maximum(dense_float64(self.values[np.ix_(avoided, space.block(rows))].T), 0.0)
        return space.metric.between(space.block(rows), self.space.block(avoided))
