"""Every form of groups, as named groups and a profile for each row."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

from .._distances.checks import iter_blocks
from .._problem.distinct import distinct_rows, distinct_sets, zero_one_matrix
from .._problem.groups import Groups
from .._runtime.messages import warn
from .containers import as_array, as_frame, as_series, check_aligned, take_rows
from .features import Features
from .labels import MissingLabelsError, is_scalar_array, read_labels

Grouping = tuple[Groups, np.ndarray]

# Up to this many distinct numbers in y, or k if that is more, are taken for classes.
MOST_CLASSES = 20


def read_groups(features: Features, groups: Any = None, source: str = "groups") -> Grouping:
    """The groups in `groups` or else in the group columns of X, and each row's profile.

    Row i is in the groups `membership[profile[i]]`. With no groups, all rows have the one empty profile.
    """
    if groups is None and not features.group_columns:
        return _no_groups(features)
    if groups is not None:
        if features.group_columns:
            raise ValueError(f"Both {source} and group_columns were given. Use one of them.")
        check_aligned(groups, source, features.n_rows, features.index)
    try:
        return _from_columns(features.group_columns, "X") if groups is None else _from_any(groups, source)
    except MissingLabelsError as error:
        if len(needed := np.setdiff1d(error.rows, features.excluded)):
            raise MissingLabelsError(error.source, len(needed), needed) from None
        return _without_rows(features, groups, source, error.rows)


def _without_rows(features: Features, groups: Any, source: str, unlabelled: np.ndarray) -> Grouping:
    """Read the groups from the other rows, and give the `unlabelled` ones, which are excluded, a profile of none."""
    kept = np.delete(np.arange(features.n_rows), unlabelled)
    columns = {name: take_rows(column, kept) for name, column in features.group_columns.items()}
    rest = Features(np.empty((len(kept), 0)), [], columns, excluded=np.flatnonzero(np.isin(kept, features.excluded)))
    try:
        named, own = read_groups(rest, None if groups is None else take_rows(groups, kept), source)
    except MissingLabelsError as error:
        raise MissingLabelsError(error.source, error.count, kept[error.rows]) from None
    profile = np.full(features.n_rows, named.n_profiles, dtype=np.intp)
    profile[kept] = own
    none = sparse.csr_array((1, len(named.names)), dtype=np.int64)
    return replace(named, membership=sparse.vstack([named.membership, none], format="csr")), profile


def _from_any(groups: Any, source: str) -> Grouping:
    if (frame := as_frame(groups)) is not None:
        return _from_frame(frame, source)
    if sparse.issparse(groups):
        return _from_sparse(groups, source)
    groups = _as_array(groups)
    if len(getattr(groups, "shape", ())) < 2:
        return _from_columns({getattr(groups, "name", None) or 0: groups}, source)
    if groups.ndim > 2:
        raise ValueError(f"{source} must be a vector or a table, but has shape {groups.shape}.")
    if groups.shape[1] > 1 and _is_zero_one(groups):
        return _from_profile_matrix(groups, list(range(groups.shape[1])))
    return _from_columns(dict(enumerate(groups.T)), source)


def choose_groups(features: Features, groups: Any, y: Any, quotas: Any, k: int, source: str) -> Grouping:
    """The groups that a fit uses: none if `quotas` is None, else those given, else the classes in y."""
    if quotas is None:
        return _no_groups(features)
    if groups is not None or features.group_columns or y is None:
        return read_groups(features, groups, source)
    check_aligned(y, "y", features.n_rows, features.index)
    most = _count_numbers(y)
    if math.isinf(most):
        return _no_groups(features)
    if quotas == "auto" and most > max(k, MOST_CLASSES):
        warn(
            f"y has at least {most} distinct numbers, so it is taken for a regression target and no quotas apply. If "
            "they are classes, use quotas='proportional'; if not, quotas=None avoids this warning."
        )
        return _no_groups(features)
    return read_groups(features, y, "y")


def is_regression_target(y: Any, k: int) -> bool:
    return _count_numbers(y) > max(k, MOST_CLASSES)


def _count_numbers(y: Any) -> float:
    """The most distinct numbers in any column of y; inf if some are fractional."""
    numbers = [numbers for column in _columns(y) if (numbers := _numbers_in(column)) is not None]
    if any(column.dtype.kind == "f" and (column > np.floor(column)).any() for column in numbers):
        return math.inf
    return max(map(_count_distinct, numbers), default=0)


def _no_groups(features: Features) -> Grouping:
    return Groups.none(), np.zeros(features.n_rows, dtype=np.intp)


def _as_array(groups: Any) -> Any:
    """A list of lists is a table. Any other list holds labels, which may be tuples or of mixed types."""
    if isinstance(groups, list | tuple | range):
        if hasattr(groups[0], "detach"):
            return as_array(groups)
        if is_scalar_array(groups[0]) or not isinstance(groups[0], list | np.ndarray):
            return groups
        table = np.array(groups, dtype=object)
        return np.array(groups) if all(isinstance(value, Real | np.bool_) for value in table.flat) else table
    is_column = hasattr(groups, "factorize") or as_series(groups) is not None
    return groups if is_column or np.ma.is_masked(groups) else as_array(groups)


def _from_frame(frame: nw.DataFrame[Any], source: str) -> Grouping:
    dtypes = frame.schema.values()
    if len(dtypes) > 1 and all(dtype.is_numeric() or dtype in (nw.Boolean, nw.Object, nw.Unknown) for dtype in dtypes):
        matrix = np.empty(frame.shape, dtype=bool, order="F")
        for at, column in enumerate(frame.iter_columns()):
            if column.null_count() or not _is_zero_one((values := column.to_numpy())[:, None]):
                break
            matrix[:, at] = values
        else:
            return _from_profile_matrix(matrix, frame.columns)
    return _from_columns({column.name: column.to_native() for column in frame.iter_columns()}, source)


def _from_sparse(matrix: Any, source: str) -> Grouping:
    if matrix.ndim == 1 or matrix.shape[1] == 1:
        return _from_columns({0: matrix.toarray().ravel()}, source)
    matrix = sparse.csr_array(matrix, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if (matrix.data == 1).all():
        return _from_profile_matrix(matrix, list(range(matrix.shape[1])))
    return _from_columns(dict(enumerate(matrix.toarray().T)), source)


def _from_profile_matrix(matrix: Any, names: list[Any]) -> Grouping:
    membership, profile = distinct_sets(matrix)
    return Groups(names, membership), profile


def _from_columns(columns: dict[Any, Any], source: str) -> Grouping:
    """One column gives disjoint groups named by its labels; more give groups named (column, label)."""
    if not columns:
        raise ValueError(f"{source} has no columns.")
    if len(columns) == 1:
        ((name, column),) = columns.items()
        labels = read_labels(column, f"column {name!r} of X" if source == "X" else source)
        return Groups.of_labels(labels.names, labels.unused, name), labels.codes
    names: list[Hashable] = []
    unused: list[Hashable] = []
    spans, codes = [], []
    for name, column in columns.items():
        labels = read_labels(column, f"column {name!r} of {source}")
        spans.append(slice(len(names), len(names) + len(labels.names)))
        codes.append((labels.codes + len(names)).astype(np.min_scalar_type(spans[-1].stop)))
        names += [(name, label) for label in labels.names]
        unused += [(name, label) for label in labels.unused]
    table = np.stack(codes, axis=1)
    examples, profile = distinct_rows(table)
    membership = zero_one_matrix(table[examples].ravel(), np.full(len(examples), len(columns)), len(names))
    return Groups(names, membership, spans, unused, list(columns)), profile


def _is_zero_one(matrix: np.ndarray) -> bool:
    if np.ma.is_masked(matrix):
        return False
    if matrix.dtype.kind == "O":
        return all(isinstance(value, Real | np.bool_) and value in (0, 1) for value in matrix.flat)
    if matrix.dtype.kind not in "iuf":
        return matrix.dtype.kind == "b"
    return all(((block == 0) | (block == 1)).all() for _, block in iter_blocks(matrix))


def _columns(y: Any) -> list[Any]:
    if (frame := as_frame(y)) is not None:
        return [column.to_native() for column in frame.iter_columns()]
    y = y.tocoo().data if sparse.issparse(y) else _as_array(y)
    return list(y.T) if len(getattr(y, "shape", ())) == 2 else [y]


def _numbers_in(column: Any) -> np.ndarray | None:
    """The column as an array, if it holds numbers. Booleans and categories are classes whatever they hold."""
    if (series := as_series(column)) is not None:
        if not (series.dtype.is_numeric() or series.dtype in (nw.Object, nw.Unknown)):
            return None
        column = (series.cast(nw.Float64) if series.dtype == nw.Decimal else series).to_numpy()
    if isinstance(column, np.ndarray) and column.dtype.kind != "O":
        return column if column.dtype.kind in "iuf" else None
    if hasattr(column, "categories") or not all(isinstance(value, Real | Decimal) for value in column):
        return None
    return np.array(column, dtype=np.float64)


def _count_distinct(numbers: np.ndarray) -> int:
    return len(distinct_rows(numbers)[0]) if len(numbers) else 0
