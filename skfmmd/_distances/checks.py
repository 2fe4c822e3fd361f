"""Checks that the data suits the metric. Each reads X by blocks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from .metric import BLOCK_BYTES, dense_float64

NAMED_AT_MOST = 5
# Asymmetry and diagonal entries below this share of the matrix's scale are rounding. That of
# scikit-learn's float32 Euclidean distances is the coarsest to be expected.
MATRIX_ROUNDING = 1e-5
# The square of a HUGE value nearly overflows. Rescaling helps only if the other values are within this ratio of it.
HUGE, WIDEST_SPAN = 1e140, 1e40
SUMS_OF_POWERS = {"euclidean", "l2", "sqeuclidean", "minkowski", "seuclidean", "mahalanobis"}
UNDEFINED_FOR = {"cosine": "all zero", "dice": "all zero", "correlation": "constant"}


def iter_blocks(X: Any, dense: bool = False) -> Iterator[tuple[int, Any]]:
    """Yield (first row, block of rows); as float64 arrays if `dense`."""
    entries = X.nnz / max(X.shape[0], 1) if sparse.issparse(X) and not dense else X.shape[1]
    size = max(1, int(BLOCK_BYTES / 2 / max(entries, 1)))
    for start in range(0, X.shape[0], size):
        block = X[start : start + size]
        yield start, dense_float64(block) if dense else block


def name_some(noun: str, items: Any) -> str:
    """Such as "rows 3, 7", from a list or a mask."""
    items = np.flatnonzero(items).tolist() if getattr(items, "dtype", None) == np.bool_ else list(items)
    listed = ", ".join(map(repr, items[:NAMED_AT_MOST]))
    more = f" and {len(items) - NAMED_AT_MOST} more" if len(items) > NAMED_AT_MOST else ""
    return f"{noun}{'s' * (len(items) > 1)} {listed}{more}"


def check_rows(X: Any, metric: Any, rows: np.ndarray | None = None, *, offset: int = 0) -> None:
    """Raise if the metric is undefined for one of `rows` (by default, all). X begins at row `offset`."""
    is_moderate = _check_finite(X, metric == "nan_euclidean", offset)
    if not is_moderate and isinstance(metric, str) and metric in SUMS_OF_POWERS:
        check_span(X)
    if metric == "haversine":
        _check_radians(X)
    if isinstance(metric, str) and metric in UNDEFINED_FOR:
        found = [start + np.flatnonzero(_is_degenerate(block, metric)) for start, block in iter_blocks(X)]
        undefined = np.concatenate([np.zeros(0, dtype=np.intp), *found])
        undefined = undefined if rows is None else undefined[np.isin(undefined, rows)]
        if len(undefined):
            raise ValueError(
                f"metric={metric!r} is undefined for rows that are {UNDEFINED_FOR[metric]}, and X has such "
                f"{name_some('row', (undefined + offset).tolist())}. Drop them, or pass them as `exclude`."
            )


def magnitudes(X: Any) -> tuple[float, float]:
    """The least and the largest absolute value in X that is not zero."""
    least, largest = np.inf, 0.0
    for _, block in iter_blocks(X):
        values = abs(dense_float64(block.data if sparse.issparse(block) else block))
        least, largest = values.min(where=values > 0, initial=least), values.max(initial=largest)
    return float(least), float(largest)


def extremes(X: Any, metric: Any) -> np.ndarray:
    """A column that can stand for X in `magnitudes`. It is empty where the metric needs no rescaling of such data."""
    needs_scale = isinstance(metric, str) and metric in SUMS_OF_POWERS and X.dtype.kind == "f" and X.dtype.itemsize >= 8
    return np.array([size for size in magnitudes(X) if 0 < size < np.inf] if needs_scale else []).reshape(-1, 1)


def check_span(X: Any) -> None:
    """Raise if no one scale keeps the squares of X's values within float64's range."""
    least, largest = magnitudes(X)
    if largest > max(HUGE, least * WIDEST_SPAN):
        raise ValueError(
            f"X has values of size {largest:.3g} beside values of size {least:.3g}, and float64 cannot square both. "
            "If the large ones stand for missing data, impute them or drop their rows; else clip them."
        )


def check_matrix(X: Any) -> None:
    """Raise unless X is a matrix of distances."""
    if sparse.issparse(X):
        raise ValueError("metric='precomputed' needs a dense matrix: a sparse one leaves distances out.")
    if X.ndim == 1:
        raise ValueError("metric='precomputed' needs a square matrix. Use scipy.spatial.distance.squareform(X).")
    if X.shape[0] != X.shape[1]:
        raise ValueError(f"metric='precomputed' needs a square matrix, but X has shape {X.shape}.")
    _check_finite(X, False, 0)
    diagonal, rounding = np.diagonal(X).astype(np.float64), MATRIX_ROUNDING * _matrix_scale(X)
    if np.allclose(diagonal, 1, rtol=0, atol=MATRIX_ROUNDING) and rounding < 1:
        raise ValueError(
            "X has ones on its diagonal, so it looks like a similarity. metric='precomputed' needs "
            "distances, such as 1 - X."
        )
    for start, block in iter_blocks(X, dense=True):
        if (block < 0).any():
            i, j = np.argwhere(block < 0)[0]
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
    short = float(np.quantile(sample[sample > 0], 0.1, method="lower")) if (sample > 0).any() else np.inf
    return min(float(X.max()), 100 * short)


def _check_finite(X: Any, allow_nan: bool, offset: int) -> bool:
    """Also return whether all values are known to be below HUGE."""
    is_moderate = True
    if X.dtype.kind != "f":
        return is_moderate
    for start, block in iter_blocks(X):
        values = block.data if sparse.issparse(block) else block
        if values.itemsize < 8 and np.isfinite(values).all():
            continue
        if float(values.min(initial=0)) >= -HUGE and float(values.max(initial=0)) <= HUGE:
            continue
        is_moderate = False
        if (bad := np.isinf(values) if allow_nan else ~np.isfinite(values)).any():
            at = np.argwhere(bad)[0]
            row = np.searchsorted(block.indptr, at[0], side="right") - 1 if sparse.issparse(block) else at[0]
            is_nan = np.isnan(values[tuple(at)])
            mend = "Impute or drop missing values, or use metric='nan_euclidean'" if is_nan else "Drop or clip it"
            raise ValueError(
                f"X contains {'NaN' if is_nan else 'infinity'}, first in row {offset + start + row}. {mend}."
            )
    return is_moderate


def _check_radians(X: Any) -> None:
    if X.shape[1] != 2:
        raise ValueError(f"metric='haversine' needs two columns, latitude and longitude; X has {X.shape[1]}.")
    for _, block in iter_blocks(X, dense=True):
        latitude, longitude = abs(block[:, 0]).max(), abs(block[:, 1]).max()
        if latitude > np.pi / 2 + 1e-6 or longitude > 2 * np.pi + 1e-6:
            raise ValueError(
                f"metric='haversine' needs latitude, then longitude, in radians, but they reach {latitude:.4g} "
                f"and {longitude:.4g}. If these are degrees, convert to radians with numpy.radians(X)."
            )


def _is_degenerate(block: Any, metric: str) -> np.ndarray:
    if not sparse.issparse(block):
        return (block == (block[:, :1] if metric == "correlation" else 0)).all(axis=1)
    least, largest = block.min(axis=1).toarray().ravel(), block.max(axis=1).toarray().ravel()
    return (least == largest) & ((largest == 0) | (metric == "correlation"))
