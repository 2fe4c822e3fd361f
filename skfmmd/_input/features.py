"""X, split into the numbers that distances are measured on and the columns that hold groups."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from .._distances import ConstantColumnsError, check_rows
from .._distances.checks import check_matrix, name_some
from .containers import as_frame, count_rows, refuse_lazy, row_index
from .files import SomeColumns, is_large_file
from .labels import is_missing
from .memory import require_memory


@dataclass(frozen=True)
class Columns:
    """The columns of X that take no part in distances: the parameter `group_columns`, and a column of scores."""

    groups: Any = None
    score: Any = None


ALL_FEATURES = Columns()


@dataclass(frozen=True)
class Features:
    """`values` is a numeric array or a CSR matrix, and X itself where that is one. `names` are its columns'."""

    values: Any
    names: Any
    group_columns: dict[Any, Any]
    index: Any = None
    score_column: Any = None

    @property
    def n_rows(self) -> int:
        return self.values.shape[0]


def read_features(X: Any, roles: Columns = ALL_FEATURES, metric: Any = None) -> Features:
    """Check the shape and the types of X. Its values are the metric's to check."""
    refuse_lazy(X, "X", "Compute the rows that you need first, as in selector.transform(X).compute()")
    frame = as_frame(X)
    data: Any = _as_matrix(X, metric, roles.groups is not None) if frame is None else frame
    names = range(data.shape[1]) if frame is None else frame.columns
    grouping, scoring = _positions(roles.groups, names, "group_columns"), _positions(roles.score, names, "scores")
    apart = grouping + scoring
    rest = [at for at in range(len(names)) if at not in apart] if apart else range(len(names))
    if apart and metric == "precomputed":
        what = "groups" if grouping else "scores"
        raise ValueError(f"With metric='precomputed', X holds only distances. Pass the {what} to fit instead.")
    if data.shape[0] == 0:
        raise ValueError(f"X has 0 rows (shape={data.shape}), but at least 1 is required.")
    if not rest:
        besides = " besides group_columns" if grouping else ""
        raise ValueError(f"X has 0 feature(s) (shape={data.shape}){besides} while a minimum of 1 is required.")
    kept = [names[at] for at in rest] if apart else names
    columns, scores = {names[at]: _column(data, at) for at in grouping}, _column(data, scoring[0]) if scoring else None
    if frame is not None:
        return Features(_frame_values(frame[:, rest] if apart else frame), kept, columns, row_index(X), scores)
    data = _keep_columns(data, list(rest)) if apart else data
    if data.dtype.kind not in "biuf":
        data = _stack([_numbers(data[:, at], name) for at, name in enumerate(kept)])
    return Features(data, kept, columns, None, scores)


def read_avoided(avoid: Any, features: Features, roles: Columns, metric: Any) -> Any:
    """The values of the rows in `avoid`, in the form of X's own; None if it has no rows."""
    refuse_lazy(avoid, "avoid", "Pass avoid.compute()")
    if avoid is None or count_rows(avoid) == 0:
        return None
    try:
        frame, width = as_frame(avoid), features.values.shape[1]
        # The columns of groups and scores say nothing about these rows, so they may be left out.
        is_bare = (frame.shape if frame is not None else np.shape(avoid))[1:] == (width,)
        found = read_features(avoid, ALL_FEATURES if is_bare else roles)
        check_rows(found.values, metric)
    except (TypeError, ValueError) as error:
        raise type(error)(f"avoid must hold rows in the form of X. Read as X, it fails: {error}") from None
    if found.values.shape[1] != width:
        raise ValueError(f"avoid must have the columns of X, but has {found.values.shape[1]} where X has {width}.")
    if frame is not None and features.index is not None and list(found.names) != list(features.names):
        theirs, ours = name_some("column", found.names), name_some("column", features.names)
        raise ValueError(f"avoid must have the columns of X in the same order, but has {theirs} for X's {ours}.")
    if sparse.issparse(features.values):
        return sparse.csr_array(found.values)
    return found.values.toarray() if sparse.issparse(found.values) else found.values


@contextmanager
def named_columns(features: Features) -> Iterator[None]:
    """Make an error about columns of the values name them as X does."""
    try:
        yield
    except ConstantColumnsError as error:
        raise ConstantColumnsError(error.metric, [features.names[at] for at in error.columns]) from None


def _as_matrix(X: Any, metric: Any, has_labels: bool) -> Any:
    if np.ma.is_masked(X):
        raise ValueError("X has masked entries. Fill them, or use X.filled(numpy.nan) with metric='nan_euclidean'.")
    if not sparse.issparse(X):
        # NumPy would turn the numbers of a list into text, to match its labels.
        X = np.asarray(X, dtype=object if has_labels and isinstance(X, list | tuple) else None)
    if X.ndim == 1 and metric == "precomputed":
        check_matrix(X)
    if X.ndim != 2 or X.dtype.kind == "c":
        check_array(X, accept_sparse=True, dtype=None, ensure_all_finite=False, input_name="X")
    return X.tocsr() if sparse.issparse(X) else X


def _column(data: Any, at: int) -> Any:
    if isinstance(data, nw.DataFrame):
        return data[:, at].to_native()
    return data[:, [at]].toarray()[:, 0] if sparse.issparse(data) else data[:, at]


def _keep_columns(data: Any, columns: list[int]) -> Any:
    if columns[-1] - columns[0] < len(columns):  # A run of columns is a view.
        return data[:, columns[0] : columns[-1] + 1]
    return SomeColumns(data, columns) if is_large_file(data) and data.dtype.kind in "biuf" else data[:, columns]


def _positions(keys: Any, names: Any, parameter: str) -> list[int]:
    if keys is None:
        return []
    positions = []
    for key in [keys] if isinstance(keys, str | Integral) else keys:
        if isinstance(key, bool | np.bool_):
            raise ValueError(f"{parameter} takes the names or positions of columns, not a mask.")
        if key in names:
            positions.append(names.index(key))
        elif isinstance(key, Integral) and -len(names) <= int(key) < len(names):
            positions.append(int(key) % len(names))
        else:
            has = f"{len(names)} columns without names" if isinstance(names, range) else name_some("column", names)
            raise ValueError(f"{parameter} has {key!r}, which is no column of X. X has {has}.")
    if len(set(positions)) < len(positions):
        raise ValueError(f"{parameter} names a column twice: {keys!r}.")
    return positions


def _frame_values(frame: nw.DataFrame[Any]) -> np.ndarray:
    schema = frame.schema
    opaque = (nw.Object, nw.Unknown, nw.Boolean)
    if others := [name for name, dtype in schema.items() if not (dtype.is_numeric() or dtype in opaque)]:
        raise _not_numeric(others)
    if len(set(schema.values())) == 1 and (values := frame.to_numpy()).dtype.kind in "biuf":
        return values
    return _stack([_numbers(column.to_numpy(), column.name) for column in frame.iter_columns()])


def _numbers(column: np.ndarray, name: Hashable) -> np.ndarray:
    """A column as numbers, with NaN for what is missing."""
    if column.dtype.kind in "biuf":
        return column
    if column.dtype.kind != "O" or any(issubclass(kind, str | bytes) for kind in set(map(type, column))):
        raise _not_numeric([name])
    try:
        return np.array([np.nan if is_missing(value) else value for value in column], dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"Column {name!r} of X is not numeric: {error}") from None


def _stack(columns: list[np.ndarray]) -> np.ndarray:
    dtype = np.result_type(*{column.dtype for column in columns})
    require_memory(len(columns) * len(columns[0]) * dtype.itemsize, "Turning X into one array", "Pass fewer rows")
    return np.stack(columns, axis=1, dtype=dtype)


def _not_numeric(names: list[Any]) -> ValueError:
    return ValueError(
        f"Distances need numbers, but X holds strings, categories or dates in {name_some('column', names)}. "
        "Name such a column in group_columns, encode it as numbers, or drop it."
    )
