"""The copy of the chosen rows that a fitted estimator keeps, and what is done with it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._distances import Space, check_rows, make_metric
from .._distances.checks import iter_blocks
from .._input import Columns, named_columns, read_features
from .._runtime import Run
from .._sources.comparison import are_same

ONLY_FITTED_ROWS = (
    "transform returns the rows that fit chose, so it needs the fitted data. To train on the chosen rows and "
    "predict on others, use SubsetEstimator; to cut another array to the same rows, index it with support_."
)


def copy_rows(values: Any, rows: np.ndarray, metric: Any) -> Any:
    """The rows as plain arrays; of a precomputed matrix, only their distances to each other."""
    if metric == "precomputed":
        return np.asarray(values[np.ix_(rows, rows)])
    block = values[rows]
    return (block.data, block.indices, block.indptr, block.shape) if sparse.issparse(block) else np.asarray(block)


@dataclass(frozen=True)
class StoredRows:
    """The `copy` that `copy_rows` made of the rows at `indices`, and how the fit read and measured X."""

    copy: Any
    indices: np.ndarray
    columns: Columns
    metric: Any
    params: dict[str, Any]

    @property
    def values(self) -> Any:
        return sparse.csr_array(self.copy[:3], shape=self.copy[3]) if isinstance(self.copy, tuple) else self.copy

    def read(self, X: Any, offset: int = 0, is_used: np.ndarray | None = None) -> Any:
        """The checked values that distances are measured on, for rows that begin at position `offset`.

        If X is as long as the mask `is_used`, its other rows may have gaps.
        """
        features = read_features(X, self.columns, offset=offset)
        values, is_matrix = features.values, self.metric == "precomputed"
        if not is_matrix and values.shape[1] != (width := self.values.shape[1]):
            raise ValueError(f"X has {values.shape[1]} features for distances, but the fit had {width}.")
        rows = np.flatnonzero(is_used) if is_used is not None and len(is_used) == features.n_rows else None
        used = values
        if is_matrix and values.shape[1] > self.indices[-1]:  # Other distances are never read, and may be missing.
            used, features = values[:, self.indices], replace(features, names=self.indices.tolist())
        with named_columns(features):
            check_rows(used, self.metric, rows, offset=offset, params=self.params, allow_undefined=True)
        return values

    def matches(self, values: Any) -> bool:
        """Whether these are the values of the chosen rows."""
        values = values[:, self.indices] if self.metric == "precomputed" else values
        return are_same(self.values, values, by_column=self.metric == "gower")

    def find_change(self, rows: Any) -> str | None:
        """A warning if `rows`, in X's own container, are not the chosen ones."""
        if self.matches(read_features(rows, self.columns).values):
            return None
        return f"The rows of X at the chosen positions differ from those that fit saw. {ONLY_FITTED_ROWS}"

    def nearest(self, X: Any, offset: int = 0, n_jobs: int | None = 1) -> np.ndarray:
        """For each row of X, the position in `indices` of the nearest chosen row."""
        values = self.read(X, offset)
        if self.metric == "precomputed":
            return _nearest_column(values, self.indices)
        chosen = self.values.astype(np.result_type(self.values.dtype, values.dtype))
        if sparse.issparse(values) != sparse.issparse(chosen):
            chosen = chosen.toarray() if sparse.issparse(chosen) else sparse.csr_array(chosen)
        backend = make_metric(chosen, self.metric, self.params, whole=False)
        rows, centres = np.arange(values.shape[0]), np.arange(chosen.shape[0])
        with Run(n_jobs).active() as run:
            return Space(values, backend).nearest(rows, centres, run, among=Space(chosen, backend))[1].astype(np.intp)

    def space(self) -> Space:
        """The distances among the chosen rows."""
        metric = make_metric(self.values, self.metric, self.params, whole=False)
        is_matrix = self.metric == "precomputed"
        return Space(np.arange(len(self.indices)) if is_matrix else self.values, metric, encoded=is_matrix)


def _nearest_column(distances: Any, columns: np.ndarray) -> np.ndarray:
    if sparse.issparse(distances):
        raise ValueError("metric='precomputed' needs a dense matrix: a sparse one leaves distances out.")
    return np.concatenate([block[:, columns].argmin(axis=1) for _, block in iter_blocks(distances)])
