"""Changes of coordinates that turn a metric into a plain norm. Each takes and returns float64 rows."""

from typing import Any

import numpy as np
from scipy import sparse


def scaled(rows: Any, factor: float) -> Any:
    return rows * factor


def unit_length(rows: Any) -> Any:
    """Cosine distance is half the squared Euclidean distance of these. A zero row stays zero."""
    if sparse.issparse(rows):
        rows = sparse.diags_array(1 / _nonzero(abs(rows).max(axis=1).toarray().ravel())) @ rows
        return sparse.diags_array(1 / _nonzero(np.sqrt(rows.multiply(rows).sum(axis=1)))) @ rows
    squares = np.einsum("ij,ij->i", rows, rows)
    extreme = ~((squares > 1e-200) & (squares < 1e200))
    if extreme.any():
        rows = rows / np.where(extreme, _nonzero(np.abs(rows).max(axis=1)), 1.0)[:, None]
        squares = np.einsum("ij,ij->i", rows, rows)
    return rows * (1 / _nonzero(np.sqrt(squares)))[:, None]


def standardised(rows: np.ndarray) -> np.ndarray:
    """Correlation distance is the cosine distance of centred rows."""
    with np.errstate(over="ignore", invalid="ignore"):
        shifted = rows - rows[:, :1]  # Exact under a large offset, which the mean is not.
        mean = shifted.mean(axis=1, keepdims=True)
    if (overflows := ~(abs(mean) < 1e290)).any():
        rows = rows * np.where(overflows, 2.0**-100, 1.0)
        shifted = rows - rows[:, :1]
        mean = shifted.mean(axis=1, keepdims=True)
    return unit_length(shifted - mean)


def whitened(rows: np.ndarray, origin: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`weights` has a factor per column, or is a square root of an inverse covariance matrix."""
    return (rows - origin) * weights if weights.ndim == 1 else (rows - origin) @ weights


def _nonzero(lengths: np.ndarray) -> np.ndarray:
    return np.where(lengths > 0, lengths, 1.0)
