"""Checks that a precomputed matrix holds distances."""

from typing import Any

import numpy as np
from scipy import sparse

from .checks import ColumnsError, check_finite, iter_blocks, name_some
from .metric import dense_float64

# Asymmetry, and entries that should be 0, are rounding below this share of the matrix's scale. That of
# scikit-learn's float32 Euclidean distances is the coarsest to be expected.
MATRIX_ROUNDING = 1e-5
# 1 - similarity is rounded as 1 is, however small it is: by this many of its dtype's steps.
SIMILARITY_STEPS = 16


def check_matrix(X: Any, rows: np.ndarray | None = None) -> None:
    """Raise unless X is a matrix of distances. Those to other rows than `rows` may be missing."""
    if sparse.issparse(X):
        raise ValueError("metric='precomputed' needs a dense matrix: a sparse one leaves distances out.")
    if X.ndim == 1:
        raise ValueError("metric='precomputed' needs a square matrix. Use scipy.spatial.distance.squareform(X).")
    if X.shape[0] != X.shape[1]:
        raise ValueError(f"metric='precomputed' needs a square matrix, but X has shape {X.shape}.")
    try:
        check_finite(X, allow_nan=False)
    except ColumnsError:
        is_used = np.ones(len(X), dtype=bool) if rows is None else np.bincount(rows, minlength=len(X)) > 0
        X = np.where(np.outer(is_used, is_used), X, 0)
        if len(bad := np.argwhere(~np.isfinite(X))):
            what = "NaN" if np.isnan(X[tuple(bad[0])]) else "infinity"
            raise ValueError(
                f"X contains {what}, first in row {bad[0, 0]}, column {bad[0, 1]}. Fill in the missing distances, or "
                "exclude such rows."
            ) from None
    _check_entries(X)


def _check_entries(X: np.ndarray) -> None:
    diagonal, scale = np.diagonal(X).astype(np.float64), _matrix_scale(X)
    rounding = MATRIX_ROUNDING * scale
    if np.allclose(diagonal, 1, rtol=0, atol=MATRIX_ROUNDING) and rounding < 1:
        raise ValueError(
            "X has ones on its diagonal, so it looks like a similarity. metric='precomputed' needs "
            "distances, such as 1 - X."
        )
    if X.dtype.kind == "f":
        rounding = max(rounding, min(SIMILARITY_STEPS * float(np.finfo(X.dtype).eps), scale / 100))
    for start, block in iter_blocks(X, dense=True):
        if (block < -rounding).any():
            i, j = np.argwhere(block < -rounding)[0]
            raise ValueError(f"Negative values in data: the precomputed distance X[{start + i}, {j}] is {block[i, j]}.")
        error = abs(block - X[:, start : start + len(block)].T)
        if (error > rounding).any() and (differs := error > np.maximum(rounding, MATRIX_ROUNDING * block)).any():
            i, j = np.argwhere(differs)[0] + (start, 0)
            raise ValueError(
                f"Precomputed distances must be symmetric, but X[{i}, {j}] is {X[i, j]} and X[{j}, {i}] is "
                f"{X[j, i]}. If that is meant, pass (X + X.T) / 2."
            )
    if (diagonal > rounding).any():
        raise ValueError(
            f"Precomputed distances must have zeros on the diagonal, unlike {name_some('row', diagonal > rounding)}. "
            "If X is a similarity or a kernel, convert it to distances; else use numpy.fill_diagonal(X, 0)."
        )


def _matrix_scale(X: np.ndarray) -> float:
    """The largest distance, unless that dwarfs the short ones, as a stand-in for "unreachable" does."""
    sample = dense_float64(X[:: max(1, len(X) // 16)])
    # Where many rows are equal, the shortest distances are themselves rounding, as the negative ones show.
    real = sample[sample > max(0.0, -4 * float(X.min()), 4 * float(np.diagonal(X).max()))]
    short = float(np.quantile(real, 0.1, method="lower")) if len(real) else np.inf
    return min(float(X.max()), 100 * short)
