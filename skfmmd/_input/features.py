"""X, split into the values that distances are measured on and the columns that hold groups."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

from .._distances import ColumnsError, check_rows
from .._distances.checks import name_some
from .column_kinds import BOOLEAN, CATEGORY, NUMBER, OBJECT, TEXT, TIME, Column, Kind, kind_of, read_column
from .columns import ALL_FEATURES, Columns
from .containers import as_frame, count_rows, refuse_lazy, row_index
from .files import SomeColumns, is_large_file
from .memory import require_memory
from .shapes import as_matrix
from .text import find_disguise


@dataclass(frozen=True)
class Features:
    """`values` is a numeric array or a CSR matrix, and X itself where that is one. `names` are its columns'.

    Under Gower's distance it holds codes for categories, and under a callable it may be one column of objects.
    `columns` reads other rows in the same way. `text` has the feature columns that hold text, by name.
    `excluded` rows may lack values and labels.
    """

    values: Any
    names: Any
    group_columns: dict[Any, Any]
    index: Any = None
    score_column: Any = None
    columns: Columns = ALL_FEATURES
    text: dict[Any, Column] = field(default_factory=dict)
    excluded: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.intp))

    @property
    def n_rows(self) -> int:
        return self.values.shape[0]

    @property
    def kinds(self) -> list[Kind]:
        """The kind of each of the `names`."""
        return self.columns.kinds or [NUMBER] * len(self.names)

    @property
    def widths(self) -> np.ndarray:
        """For each of the `names`, its number of columns in `values`, which is 1 unless its cells are vectors."""
        return np.array([kind if isinstance(kind, int) else 1 for kind in self.kinds])

    @property
    def is_category(self) -> np.ndarray:
        """A mask of the columns of `values` that hold codes."""
        return np.repeat([kind == CATEGORY for kind in self.kinds], self.widths)


def read_features(X: Any, roles: Columns = ALL_FEATURES, metric: Any = None, offset: int = 0) -> Features:
    """Check the shape and the types of X, which begins at row `offset`. Its values are the metric's to check."""
    refuse_lazy(X, "X", "Compute the rows that you need first, as in selector.transform(X).compute()")
    frame = as_frame(X)
    data: Any = as_matrix(X, roles, metric) if frame is None else frame
    names = range(data.shape[1]) if frame is None else frame.columns
    grouping, scoring, positions = roles.find(X, names)
    kept = names if positions is None else [names[at] for at in positions]
    _check_size(data, roles, metric, len(kept))
    columns, scores = {names[at]: _column(data, at) for at in grouping}, _column(data, scoring[0]) if scoring else None
    values, kinds, text = _read_values(_keep_columns(data, positions), kept, roles.kinds, metric, offset)
    fitted = replace(roles, features=None, positions=positions, kinds=kinds)
    return Features(values, kept, columns, row_index(X), scores, fitted, text)


def read_avoided(avoid: Any, features: Features, metric: Any, params: dict[str, Any] | None) -> Any:
    """The values of the rows in `avoid`, in the form of X's own; None if it has no rows."""
    refuse_lazy(avoid, "avoid", "Pass avoid.compute()")
    if avoid is None or count_rows(avoid) == 0:
        return None
    try:
        found = read_features(avoid, _roles_in(avoid, features), metric if callable(metric) else None)
        with named_columns(found):
            check_rows(found.values, metric, params=params)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"avoid must hold rows in the form of X. Read as X, it fails: {error}") from None
    if found.values.shape[1] != (width := features.values.shape[1]):
        raise ValueError(f"avoid must have the columns of X, but has {found.values.shape[1]} where X has {width}.")
    if as_frame(avoid) is not None and _has_names(features) and list(found.names) != list(features.names):
        theirs, ours = name_some("column", found.names), name_some("column", features.names)
        raise ValueError(f"avoid must have the columns of X, but has {theirs} for X's {ours}.")
    if sparse.issparse(features.values):
        return sparse.csr_array(found.values)
    return found.values.toarray() if sparse.issparse(found.values) else found.values


@contextmanager
def named_columns(features: Features) -> Iterator[None]:
    """Make an error about columns of the values name them as X does."""
    try:
        yield
    except ColumnsError as error:
        owner = np.repeat(np.arange(len(features.names)), features.widths)
        names = dict.fromkeys(features.names[owner[at]] for at in error.columns)
        raise ValueError(str(ColumnsError(error.before, list(names), error.after))) from None


def _has_names(features: Features) -> bool:
    return features.index is not None or isinstance(features.names[0], str)


def _roles_in(avoid: Any, features: Features) -> Columns:
    """Only the feature columns say anything about these rows, so the others may be left out."""
    frame, fitted = as_frame(avoid), features.columns
    if frame is not None and _has_names(features) and set(features.names) <= set(frame.columns):
        return Columns(features=list(features.names), kinds=fitted.kinds)
    if fitted.positions is not None:
        width = (as_matrix(avoid, fitted, None) if frame is None else frame).shape[1]
        if width != len(fitted.positions) or width > max(fitted.positions):
            return Columns(positions=fitted.positions, kinds=fitted.kinds)
    return Columns(kinds=fitted.kinds)


def _check_size(data: Any, roles: Columns, metric: Any, n_features: int) -> None:
    if metric == "precomputed" and n_features < data.shape[1]:
        mend = "Pass the groups and scores to fit, and leave group_columns and feature_columns unset"
        raise ValueError(f"With metric='precomputed', X holds only distances. {mend}.")
    if data.shape[0] == 0:
        raise ValueError(f"X has 0 rows (shape={data.shape}), but at least 1 is required.")
    if not n_features:
        where = " in feature_columns" if roles.features is not None else " besides group_columns" * roles.are_given
        raise ValueError(f"X has 0 feature(s) (shape={data.shape}){where} while a minimum of 1 is required.")


def _column(data: Any, at: int) -> Any:
    if isinstance(data, nw.DataFrame):
        return data[:, at].to_native()
    return data[:, [at]].toarray()[:, 0] if sparse.issparse(data) else data[:, at]


def _keep_columns(data: Any, columns: list[int] | None) -> Any:
    if columns is None or isinstance(data, nw.DataFrame):
        return data if columns is None else data[:, columns]
    if (np.diff(columns) == 1).all():  # A run of columns is a view.
        return data[:, columns[0] : columns[-1] + 1]
    return SomeColumns(data, columns) if is_large_file(data) and data.dtype.kind in "biuf" else data[:, columns]


def _read_values(
    data: Any, names: Any, kinds: list[Kind] | None, metric: Any, offset: int
) -> tuple[Any, list[Kind] | None, dict[Any, Column]]:
    """The values, the columns' kinds unless all are numbers, and the columns of text."""
    is_frame = isinstance(data, nw.DataFrame)
    if kinds is None or all(isinstance(kind, int) for kind in kinds):
        if not is_frame and data.dtype.kind in "biuf":
            return data, None, {}
        if is_frame and (values := _plain_values(data, metric)) is not None:
            return values, None, {}
    data = data.toarray() if sparse.issparse(data) else data
    columns = list(data.iter_columns() if is_frame else data.T)
    own = [kind_of(column) for column in columns] if kinds is None else []
    kinds = kinds or _choose_kinds(own, columns, names, metric, offset)
    if len(kinds) != len(columns):
        raise ValueError(f"X has {len(columns)} columns for distances, but the fit had {len(kinds)}.")
    values = _stack([_read_named(*each, offset) for each in zip(columns, kinds, names, strict=True)])
    text = {name: column for name, column, kind in zip(names, columns, own, strict=False) if kind == TEXT}
    return values, None if set(kinds) == {NUMBER} else kinds, text


def _plain_values(frame: nw.DataFrame[Any], metric: Any) -> np.ndarray | None:
    """A table of one numeric dtype as an array, which is often a view."""
    dtype, *others = set(frame.schema.values())
    if others or not (dtype.is_numeric() or (dtype == nw.Boolean and metric != "gower")):
        return None
    return values if (values := frame.to_numpy()).dtype.kind in "biuf" else None


def _choose_kinds(own: list[Kind], columns: list[Column], names: Any, metric: Any, offset: int) -> list[Kind]:
    """How the metric reads columns that are of these kinds."""
    if metric == "gower":
        return [CATEGORY if kind in (TEXT, BOOLEAN) else kind for kind in own]
    if callable(metric) and len(own) == 1 and own[0] not in (NUMBER, BOOLEAN) and not _has_even_vectors(columns[0]):
        return [OBJECT]
    # Other objects are left to `float`, which takes some and names the type of the rest.
    is_foreign = [kind == CATEGORY and _holds_objects(column) for kind, column in zip(own, columns, strict=True)]
    kinds = [NUMBER if kind == BOOLEAN or is_so else kind for kind, is_so in zip(own, is_foreign, strict=True)]
    if others := [at for at, kind in enumerate(kinds) if kind != NUMBER and not isinstance(kind, int)]:
        disguises = (find_disguise(columns[at], names[at], offset) for at in others if kinds[at] == TEXT)
        raise ValueError(
            "Distances need numbers, but X holds strings, categories or dates in "
            f"{name_some('column', [names[at] for at in others])}. Name the columns of numbers in feature_columns, "
            "or use metric='gower', which takes them all. A column of groups goes in group_columns. "
            f"{next(filter(None, disguises), '')}".rstrip()
        )
    return kinds


def _holds_objects(column: Column) -> bool:
    return isinstance(column, np.ndarray) or column.dtype in (nw.Object, nw.Unknown)


def _has_even_vectors(column: Column) -> bool:
    try:
        return isinstance(kind := kind_of(column), int) and read_column(column, kind) is not None
    except (TypeError, ValueError):
        return False


def _read_named(column: Column, kind: Kind, name: Any, offset: int) -> np.ndarray:
    try:
        return read_column(column, kind, offset)
    except (TypeError, ValueError) as error:
        wanted = "vectors" if isinstance(kind, int) else "dates or durations" if kind == TIME else "numbers"
        fault = TypeError if isinstance(error, TypeError) else ValueError
        raise fault(f"X must hold {wanted} in column {name!r}, but {error}.") from None


def _stack(columns: list[np.ndarray]) -> np.ndarray:
    dtype = np.result_type(*{column.dtype for column in columns})
    size = sum(column.size for column in columns) * dtype.itemsize
    require_memory(size, "Turning X into one array", "Pass fewer rows")
    if len(columns) == 1 and columns[0].ndim == 2:
        return columns[0]
    return np.concatenate([column.reshape(len(column), -1) for column in columns], axis=1, dtype=dtype)
