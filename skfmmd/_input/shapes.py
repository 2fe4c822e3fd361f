"""Anything that is no table, as a matrix. A flat sequence of vectors or objects becomes one column of them."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from .._distances.matrix_checks import check_matrix
from .column_kinds import OBJECT, cells_of, is_vector, kind_of
from .columns import Columns
from .containers import as_array, as_frame, as_objects, as_series


def as_matrix(X: Any, roles: Columns, metric: Any) -> Any:
    """An array of two dimensions, or a CSR matrix."""
    if np.ma.is_masked(X):
        raise ValueError("X has masked entries. Fill them, or use X.filled(numpy.nan) with metric='nan_euclidean'.")
    takes_objects = (callable(metric) or roles.kinds == [OBJECT]) and not roles.are_given
    if (series := as_series(X)) is not None:
        X = cells_of(series) if takes_objects or not _holds_fixed_vectors(series) else np.asarray(series.to_numpy())
    elif isinstance(X, list | tuple):
        X = _from_list(X, roles, takes_objects)
    elif not sparse.issparse(X):
        X = as_array(X)
    if X.ndim == 1 and not sparse.issparse(X) and len(X) and (takes_objects or _holds_vectors(X)):
        return X.astype(object)[:, None]
    _check_shape(X, metric)
    return X.tocsr() if sparse.issparse(X) else X


def header_of(X: Any, roles: Columns) -> Any:
    """X as scikit-learn can count and name its columns, or None if it is a flat sequence, which has none."""
    if (frame := as_frame(X)) is not None:
        return frame.to_native()
    if isinstance(X, list | tuple):
        is_flat = roles.kinds is not None and not roles.are_given and not (X and _is_row(X[0], roles.kinds))
        return None if is_flat else X
    return None if len(getattr(X, "shape", (0, 0))) == 1 else X


def _is_row(first: Any, kinds: list[Any]) -> bool:
    return kinds != [OBJECT] and is_vector(first) and len(first) == len(kinds)


def _holds_fixed_vectors(series: Any) -> bool:
    """Whether it is a polars Array without gaps, which is a matrix already."""
    return series.implementation.is_polars() and hasattr(series.dtype, "size") and not series.null_count()


def _holds_vectors(cells: np.ndarray) -> bool:
    return cells.dtype == object and isinstance(kind_of(cells), int)


def _from_list(X: Any, roles: Columns, takes_objects: bool) -> np.ndarray:
    if takes_objects and (roles.kinds == [OBJECT] or not all(map(is_vector, X))):
        return as_objects(X)
    try:
        matrix = as_array(X)
    except ValueError:  # The rows differ in length, or some cells are vectors.
        if not takes_objects and all(map(is_vector, X)) and len(set(map(len, X))) == 1:
            return np.stack([as_objects(row) for row in X])
        return as_objects(X)
    if takes_objects and (matrix.ndim != 2 or matrix.dtype.kind not in "biuf"):
        return as_objects(X)
    # NumPy turns the numbers of a list into text, or its whole numbers into floats, to match the rest.
    is_mixed = matrix.dtype.kind in "US" or (roles.groups is not None and isinstance(X[0] if X else [], list | tuple))
    return np.array(X, dtype=object) if is_mixed else matrix


def refuse_images(X: Any) -> None:
    if X.ndim > 2:
        raise ValueError(
            f"X must have a row for each item, but has {X.ndim} dimensions (shape={X.shape}). To compare images or "
            "other arrays value by value, pass X.reshape(len(X), -1)."
        )


def _check_shape(X: Any, metric: Any) -> None:
    if X.ndim == 1 and metric == "precomputed":
        check_matrix(X)
    refuse_images(X)
    if X.ndim != 2 or X.dtype.kind == "c":
        check_array(X, accept_sparse=True, dtype=None, ensure_all_finite=False, input_name="X")
