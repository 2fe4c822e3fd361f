"""Split data into a training and a test part by choosing rows, not by drawing them."""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.base import clone

from ._estimator.base import BaseFairMaxMin
from ._estimator.mistakes import advice_on_selector, warn_of_default_size
from ._input import FitArguments, check_aligned, count_rows, refuse_lazy, row_index, take_rows
from ._input.grouping import is_regression_target
from ._problem.resolve import resolve_k
from ._selector import FairMaxMinSelector

DEFAULT_TEST_SHARE = 0.25
# Every class gets a row, so whole numbers with fewer rows each than this would give the part too many rare values.
LEAST_ROWS_PER_CLASS = 5
NO_DASK = "train_test_split takes data in memory: compute it, or split it by FairMaxMinSelector.fit(X).support_"


def train_test_split(
    *arrays: Any,
    test_size: float | None = None,
    train_size: float | None = None,
    selector: Any = None,
    groups: Any = None,
) -> list[Any]:
    """Split arrays into a training and a test part, the smaller of which resembles the data as a whole.

    Without a `selector`, the same call always gives the same parts. Each part keeps the order of the rows.

    Parameters
    ----------
    *arrays : {array-like, sparse matrix, DataFrame} of shape (n_samples, ...)
        The first is X, whose distances count. A second is y: each of its classes is split in proportion, and
        a regression target is matched along with X. Any others are only cut.
    test_size, train_size : int, float or None, default=None
        A number of rows, or a share in (0, 1). None is the rest. With neither, the `selector` decides if its
        `n_select`, `min_distance` or exact quotas give a size, and else a quarter of the rows are for testing.
        If they leave rows out, the second part is a representative selection of what the first has left.
    selector : FairMaxMinSelector or None, default=None
        A clone of it chooses the training part, with its own metric, quotas and `random_state`. Max-min gives
        a split in the manner of Kennard and Stone, in which the training rows surround the test rows. None
        chooses the smaller part by `objective="representative"`, with Euclidean distances and no floor.
    groups : array-like, sparse matrix, DataFrame or None, default=None
        The groups to split in proportion, as in `FairMaxMinSelector.fit`. Unlike the groups of scikit-learn's
        splitters, each has rows in both parts.

    Returns
    -------
    parts : list of length 2 * len(arrays)
        The training and the test part of each array, in its own container.

    Examples
    --------
    >>> from skfmmd import train_test_split
    >>> train_test_split([[0], [1], [2], [10], [11], [12]], test_size=2)
    [[[0], [2], [10], [12]], [[1], [11]]]
    """
    n_rows = _check(arrays, selector)
    X, y = (*arrays, None)[:2]
    n_train, n_test = _sizes(n_rows, train_size, test_size)
    representative = FairMaxMinSelector(objective="representative", min_distance=0, random_state=0)
    if selector is None:
        with advice_on_selector(True, "objective='representative'"):
            first = _choose(representative, min(n_train, n_test), X, y, groups)
    elif train_size is None and test_size is None and _has_size(selector):
        first = _choose(selector, selector.n_select, X, y, groups)
        n_train, n_test = _sizes(n_rows, len(first), None)
    else:
        _check_same_size(selector, n_train, n_rows)
        first = _choose(selector, n_train, X, y, groups)
    second = np.delete(np.arange(n_rows), first)
    if n_train + n_test < n_rows:
        if selector is not None:
            representative.set_params(
                **{name: value for name, value in selector.get_params().items() if _is_kept(name)}
            )
        second = _choose(representative, n_train + n_test - len(first), X, y, groups, exclude=first)
    train, test = (second, first) if selector is None and n_test <= n_train else (first, second)
    return [take_rows(array, rows) for array in arrays for rows in (train, test)]


def _check(arrays: tuple[Any, ...], selector: Any) -> int:
    """Return the number of rows."""
    if not arrays:
        raise ValueError("train_test_split needs at least one array.")
    if selector is not None and not isinstance(selector, BaseFairMaxMin):
        raise TypeError(f"selector must be a FairMaxMinSelector or None, got {selector!r}.")
    for number, array in enumerate(arrays):
        name = ("X", "y")[number] if number < 2 else f"arrays[{number}]"
        refuse_lazy(array, name, NO_DASK)
        check_aligned(array, name, count_rows(arrays[0]) or 0, row_index(arrays[0]))
    return count_rows(arrays[0]) or 0


def _sizes(n_rows: int, train_size: Any, test_size: Any) -> tuple[int, int]:
    """The rows of the two parts, rounded as scikit-learn does."""
    for name, size in (("train_size", train_size), ("test_size", test_size)):
        is_share = isinstance(size, Real) and 0 < float(size) < 1
        if isinstance(size, bool) or not (size is None or is_share or (isinstance(size, Integral) and int(size) > 0)):
            raise ValueError(f"{name} must be a number of rows, a share in (0, 1) or None; got {name}={size!r}.")
    if train_size is None and test_size is None:
        test_size = DEFAULT_TEST_SHARE
    n_train, n_test = (
        None if size is None else int(size) if isinstance(size, Integral) else rounded(size * n_rows)
        for size, rounded in ((train_size, math.floor), (test_size, math.ceil))
    )
    n_train = n_rows - (n_test or 0) if n_train is None else n_train
    n_test = n_rows - n_train if n_test is None else n_test
    if min(n_train, n_test) < 1 or n_train + n_test > n_rows:
        raise ValueError(
            f"{n_rows:,} rows cannot be split into {max(n_train, 0):,} for training and {max(n_test, 0):,} for "
            "testing: each part needs a row of its own. Change train_size, test_size or the selector's size."
        )
    return n_train, n_test


def _has_size(selector: Any) -> bool:
    is_exact = hasattr(selector.quotas, "items") and all(isinstance(q, Integral) for _, q in selector.quotas.items())
    fills = selector.min_distance is not None and selector.objective != "representative"
    return selector.n_select is not None or is_exact or fills


def _check_same_size(selector: Any, n_train: int, n_rows: int) -> None:
    if selector.n_select is not None and resolve_k(selector.n_select, n_rows) != n_train:
        raise ValueError(
            f"The selector has n_select={selector.n_select!r}, but train_size and test_size give {n_train:,} training "
            "rows. Set the size in one of the two places."
        )


def _is_kept(parameter: str) -> bool:
    """Whether a selector's parameter also holds for the test part: it says how to read the data, or how to work."""
    return "metric" in parameter or parameter.endswith("_columns") or parameter in {"effort", "max_time", "n_jobs"}


def _choose(selector: Any, size: float | None, X: Any, y: Any, groups: Any, exclude: Any = None) -> np.ndarray:
    selector = clone(selector).set_params(n_select=size)
    most_classes = resolve_k(size, count_rows(X) or 0) // LEAST_ROWS_PER_CLASS
    has_own_quotas = not (isinstance(selector.quotas, str) and selector.quotas == "auto")
    is_numbers = y is not None and not has_own_quotas and is_regression_target(y, most_classes)
    selector._select(X, FitArguments(y, groups, exclude=exclude, y_kind="numbers" if is_numbers else "auto"))
    warn_of_default_size(selector)
    return selector.indices_
