"""Sets of rows, given as positions or as a mask."""

from __future__ import annotations

from collections.abc import Set
from typing import Any

import numpy as np
from narwhals.dependencies import is_pandas_like_index

from .._distances.checks import name_some
from .containers import as_array, check_aligned, refuse_lazy


def read_rows(rows: Any, name: str, n_rows: int, index: Any = None) -> np.ndarray:
    """Positions from 0, in the order given. As in NumPy, negative ones count from the end.

    A pandas Index holds labels, if X has an `index` to look them up in.
    """
    refuse_lazy(rows, name, "Pass positions, such as dask.array.flatnonzero(mask).compute()")
    if index is not None and holds_labels(rows):
        return find_labels(rows, name, index)
    if hasattr(rows, "detach"):
        rows = as_array(rows)
    if isinstance(rows, tuple) and len(rows) == 1 and np.ndim(rows[0]) == 1:  # As from numpy.where(mask).
        rows = rows[0]
    given = np.atleast_1d(sorted(rows) if isinstance(rows, Set) else rows)
    if given.size == 0:
        return np.zeros(0, dtype=np.intp)
    given = np.array(given.tolist()) if given.dtype.kind == "O" else given
    if given.ndim != 1 or given.dtype.kind not in "biu":
        raise ValueError(
            f"{name} must be a vector of row positions or a boolean mask, but has dtype {given.dtype} and shape "
            f"{given.shape}. For labels of a pandas index, pass X.index.isin(labels)."
        )
    if given.dtype.kind == "b":
        check_aligned(rows, name, n_rows, index)
        return np.flatnonzero(given)
    if len(given) == n_rows > 2 and given.min() >= 0 and given.max() <= 1:
        raise ValueError(f"{name} holds a 0 or 1 for every row. If it is a mask, convert it with .astype(bool).")
    if (outside := (given >= n_rows) | (given < -n_rows)).any():
        raise ValueError(f"{name} has {name_some('position', given[outside].tolist())}, but X has {n_rows} rows.")
    return given.astype(np.intp) % n_rows


def holds_labels(rows: Any) -> bool:
    return is_pandas_like_index(rows) and rows.dtype != bool


def find_labels(labels: Any, name: str, index: Any) -> np.ndarray:
    """The position in `index` of each of the `labels`."""
    matches = np.flatnonzero(index.isin(labels)) if labels.nlevels == index.nlevels else np.zeros(0, dtype=np.intp)
    found = index[matches]
    if not found.is_unique:
        raise ValueError(
            f"{name} is a pandas Index, so it holds labels, but the index of X repeats the "
            f"{name_some('label', found[found.duplicated()].unique().tolist())}. For all such rows, pass the mask "
            f"X.index.isin({name}); else give X a unique index."
        )
    positions = found.get_indexer(labels) if len(found) else np.full(len(labels), -1)
    if (positions < 0).any():
        raise ValueError(
            f"{name} is a pandas Index, so it holds labels, but the index of X lacks the "
            f"{name_some('label', labels[positions < 0].tolist())}. To pass over those, use the mask "
            f"X.index.isin({name}); if they are positions, pass {name}.to_numpy()."
        )
    return matches[positions].astype(np.intp)


def read_include_exclude(include: Any, exclude: Any, n_rows: int, index: Any) -> tuple[np.ndarray, np.ndarray]:
    """The ascending positions of the included rows, and of the excluded ones."""
    included, excluded = (
        np.unique(read_rows([] if rows is None else rows, name, n_rows, index))
        for rows, name in ((include, "include"), (exclude, "exclude"))
    )
    if len(both := np.intersect1d(included, excluded, assume_unique=True)):
        raise ValueError(f"include and exclude both have {name_some('row', both.tolist())}. Keep each in one.")
    if len(excluded) == n_rows:
        raise ValueError(f"exclude has all {n_rows} rows of X, which leaves 0 to choose from.")
    return included, excluded
