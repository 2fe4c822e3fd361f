"""The copy of the chosen rows that a fitted estimator keeps, and what is done with it."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ._distances import Space, check_rows, make_metric
from ._distances.checks import iter_blocks
from ._input import read_features
from ._runtime import Run

# Rows count as the same if they differ by less than this share of their spread.
SAME_ROWS = 1e-4


def copy_rows(values: Any, rows: np.ndarray, metric: Any) -> Any:
    """The rows as plain arrays; of a precomputed matrix, only their distances to each other."""
    if metric == "precomputed":
        return np.asarray(values[np.ix_(rows, rows)])
    block = values[rows]
    return (block.data, block.indices, block.indptr, block.shape) if sparse.issparse(block) else np.asarray(block)


def are_same(copy: Any, other: Any) -> bool:
    """Whether two matrices, or results of `copy_rows`, differ by no more than rounding."""
    first, second = _matrix(copy), _matrix(other)
    precision = max(float(np.finfo(m.dtype).eps) if m.dtype.kind == "f" else 0.0 for m in (first, second))
    if sparse.issparse(first) or sparse.issparse(second):
        first, second = (sparse.csr_array(m, dtype=np.float64, copy=True) for m in (first, second))
        difference, entries = (first - second).data, first.data
        largest = np.nanmax(abs(entries), initial=0)
        return not (abs(difference) > (SAME_ROWS + precision) * largest).any()
    first, second = first.astype(np.float64), second.astype(np.float64)
    spread = np.nan_to_num(np.fmax.reduce(first) - np.fmin.reduce(first)).max()
    return np.allclose(second, first, rtol=max(4 * precision, 1e-12), atol=SAME_ROWS * spread, equal_nan=True)


def nearest_chosen(values: Any, copy: Any, metric: Any, params: dict[str, Any], run: Run) -> np.ndarray:
    """For each row of `values`, the position of the nearest of the rows in `copy`."""
    chosen = _matrix(copy).astype(np.result_type(_matrix(copy).dtype, values.dtype))
    if sparse.issparse(values) != sparse.issparse(chosen):
        chosen = chosen.toarray() if sparse.issparse(chosen) else sparse.csr_array(chosen)
    backend = make_metric(chosen, metric, params, whole=False)
    rows, centres = np.arange(values.shape[0]), np.arange(chosen.shape[0])
    return Space(values, backend).nearest(rows, centres, run, among=Space(chosen, backend))[1].astype(np.intp)


def nearest_in_chunk(
    chunk: Any, offset: int, group_columns: Any, copy: Any, metric: Any, params: dict[str, Any]
) -> np.ndarray:
    """`nearest_chosen` for a chunk of X that begins at row `offset`."""
    values = read_features(chunk, group_columns).values
    check_rows(values, metric, rows=np.zeros(0, dtype=np.intp), offset=offset)
    with Run().active() as run:
        return nearest_chosen(values, copy, metric, params, run)


def nearest_column(distances: Any, columns: np.ndarray) -> np.ndarray:
    """For each row of precomputed `distances`, the position of the nearest of `columns`."""
    if sparse.issparse(distances):
        raise ValueError("metric='precomputed' needs a dense matrix: a sparse one leaves distances out.")
    return np.concatenate([block[:, columns].argmin(axis=1) for _, block in iter_blocks(distances)])


def _matrix(copy: Any) -> Any:
    return sparse.csr_array(copy[:3], shape=copy[3]) if isinstance(copy, tuple) else copy
