"""Checks that the data suits the metric. Each reads X by blocks."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from .metric import BLOCK_BYTES, dense_float64

NAMED_AT_MOST = 5
# The square of a HUGE value nearly overflows. Rescaling helps only if the other values are within this ratio of it.
HUGE, WIDEST_SPAN = 1e140, 1e40
SUMS_OF_POWERS = {"euclidean", "l2", "sqeuclidean", "minkowski", "seuclidean", "mahalanobis"}
UNDEFINED_FOR = {"cosine": "all zero", "dice": "all zero", "correlation": "constant"}
TAKE_GAPS = {"gower", "nan_euclidean"}
# Sums of counts up to this cannot overflow.
MOST_COUNT = 1e290


class ColumnsError(ValueError):
    """Carries the columns' positions, so that a caller who knows their names can raise it again with those."""

    def __init__(self, before: str, columns: list[Any], after: str) -> None:
        super().__init__(before, columns, after)
        self.before, self.columns, self.after = before, columns, after

    def __str__(self) -> str:
        return self.before + name_some("column", self.columns) + self.after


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


def check_rows(
    X: Any,
    metric: Any,
    rows: np.ndarray | None = None,
    *,
    offset: int = 0,
    params: dict[str, Any] | None = None,
    allow_undefined: bool = False,
) -> None:
    """Raise if the metric cannot take one of `rows` (by default, all). X begins at row `offset`.

    With `allow_undefined`, rows pass for which the metric's formula divides 0 by 0.
    """
    name = metric if isinstance(metric, str) else ""
    is_used = None if rows is None else np.bincount(rows, minlength=X.shape[0]) > 0
    if not check_finite(X, name in TAKE_GAPS, offset, is_used) and name in SUMS_OF_POWERS:
        check_span(X)
    if name == "haversine":
        _check_angles(X, is_used, bool((params or {}).get("degrees")))
    if name == "tanimoto" and (found := _first_cell(X, is_used, lambda values: (values < 0) | (values > MOST_COUNT))):
        row, column, value = found
        cause = f"metric='tanimoto' needs counts from 0 to {MOST_COUNT:g}, but X has {value:g} in row {offset + row}, "
        raise ColumnsError(cause, [column], ". For numbers of either sign, use metric='gower' or 'manhattan'.")
    if name in UNDEFINED_FOR and not allow_undefined:
        parts = [start + np.flatnonzero(_is_degenerate(block, name)) for start, block in iter_blocks(X)]
        undefined = np.concatenate([np.zeros(0, dtype=np.intp), *parts])
        undefined = undefined if is_used is None else undefined[is_used[undefined]]
        if len(undefined):
            raise ValueError(
                f"metric={metric!r} is undefined for rows that are {UNDEFINED_FOR[name]}, and X has such "
                f"{name_some('row', (undefined + offset).tolist())}. Drop them, or pass them as `exclude`."
            )


def read_weights(params: dict[str, Any], width: int) -> np.ndarray:
    """The columns' weights `w`, by default all 1."""
    given = params.get("w")
    try:
        weights = np.ones(width) if given is None else np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        weights = np.zeros(0)
    if weights.shape != (width,) or not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise ValueError(
            f"metric_params['w'] must have a finite weight of 0 or more for each of the {width} columns that "
            f"distances use, and not all 0; got {given!r}."
        )
    return weights


def without_gaps(sample: Any) -> Any:
    """The rows of a sample that are finite, as excluded rows need not be. If none is, zeros."""
    if sample.dtype.kind != "f" or np.isfinite(sample.data if sparse.issparse(sample) else sample).all():
        return sample
    kept = np.flatnonzero(np.isfinite(dense_float64(sample)).all(axis=1))
    zeros = np.zeros((1, sample.shape[1]), dtype=sample.dtype)
    return sample[kept] if len(kept) else sparse.csr_array(zeros) if sparse.issparse(sample) else zeros


def magnitudes(X: Any) -> tuple[float, float]:
    """The least and the largest absolute value in X that is finite and not zero."""
    least, largest = np.inf, 0.0
    for _, block in iter_blocks(X):
        values = abs(dense_float64(block.data if sparse.issparse(block) else block))
        least = values.min(where=values > 0, initial=least)
        largest = values.max(where=values < np.inf, initial=largest)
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


def check_finite(X: Any, allow_nan: bool, offset: int = 0, is_used: np.ndarray | None = None) -> bool:
    """Raise for NaN or infinity in a row that `is_used`. Return whether all values are known to be below HUGE."""
    if X.dtype.kind != "f" or all(_is_moderate(block) for _, block in iter_blocks(X)):
        return True
    if not (found := _first_cell(X, is_used, np.isinf if allow_nan else lambda values: ~np.isfinite(values))):
        return False
    row, column, value = found
    cause = f"X contains {'NaN' if np.isnan(value) else 'infinity'}, first in row {offset + row}, "
    if not np.isnan(value):
        raise ColumnsError(cause, [column], ". Clip it, or drop or exclude the row.")
    if X.shape[0] > 1 and all(np.isnan(block[:, column]).all() for _, block in iter_blocks(X, dense=True)):
        mend = ", which is empty, as a separator at the end of each line leaves one. Drop it, or name the others"
        raise ColumnsError(cause, [column], f"{mend} in feature_columns.")
    mend = ". Use metric='gower' or 'nan_euclidean', which take missing values; or impute them, or exclude such rows."
    raise ColumnsError(cause, [column], mend)


def _is_moderate(block: Any) -> bool:
    values = block.data if sparse.issparse(block) else block
    if values.itemsize < 8:
        return bool(np.isfinite(values).all())
    return float(values.min(initial=0)) >= -HUGE and float(values.max(initial=0)) <= HUGE


def _first_cell(X: Any, is_used: np.ndarray | None, is_bad: Callable[[Any], Any]) -> tuple[int, int, float] | None:
    """The row, column and value of the first entry that `is_bad`, in the rows that are used."""
    for start, block in iter_blocks(X):
        cells = block.tocoo() if sparse.issparse(block) else None
        values = dense_float64(block if cells is None else cells.data).ravel()
        at = np.flatnonzero(is_bad(values))
        rows, columns = np.divmod(at, X.shape[1]) if cells is None else (cells.row[at], cells.col[at])
        if len(used := np.arange(len(at)) if is_used is None else np.flatnonzero(is_used[start + rows])):
            return start + int(rows[used[0]]), int(columns[used[0]]), float(values[at[used[0]]])
    return None


def _check_angles(X: Any, is_used: np.ndarray | None, degrees: bool) -> None:
    if X.shape[1] != 2:
        raise ValueError(
            f"metric='haversine' needs two columns, latitude and longitude; X has {X.shape[1]}. Name those two in "
            "feature_columns."
        )
    quarter = (90 if degrees else np.pi / 2) * (1 + 1e-6)
    for start, block in iter_blocks(X, dense=True):
        used = block if is_used is None else block[is_used[start : start + len(block)]]
        latitude, longitude = abs(used).max(axis=0, initial=0)
        if latitude > quarter or longitude > 4 * quarter:
            mend = "If the first is the longitude, swap the columns."
            if not degrees:
                mend = "If these are degrees, pass metric_params={'degrees': True}, or convert with numpy.radians(X)."
            raise ValueError(
                f"metric='haversine' needs latitude, then longitude, in {'degrees' if degrees else 'radians'}, but "
                f"they reach {latitude:.4g} and {longitude:.4g}. {mend}"
            )


def _is_degenerate(block: Any, metric: str) -> np.ndarray:
    if not sparse.issparse(block):
        return (block == (block[:, :1] if metric == "correlation" else 0)).all(axis=1)
    least, largest = block.min(axis=1).toarray().ravel(), block.max(axis=1).toarray().ravel()
    return (least == largest) & ((largest == 0) | (metric == "correlation"))
