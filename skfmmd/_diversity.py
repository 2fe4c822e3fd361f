"""Score any subset of rows."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ._estimator.figures import measure
from ._input import Columns, check_parameters, open_space, read_features, read_rows
from ._runtime import Run


def diversity(
    X: Any,
    rows: Any = None,
    *,
    feature_columns: Any = None,
    metric: str | Callable[..., float] = "euclidean",
    metric_params: dict[str, Any] | None = None,
) -> float:
    """Return the least distance between two of the rows, or inf if there are fewer than two.

    Parameters
    ----------
    X : {array-like, sparse matrix, DataFrame} of shape (n_samples, n_features)
        The data or, with `metric="precomputed"`, its distances.
    rows : array-like or None, default=None
        Positions, a mask, or a pandas Index of labels; by default, all rows. A row that is given twice counts as two
        equal rows.
    feature_columns : str, int, list of these, callable or None, default=None
        The columns that distances use, as for :class:`FairMaxMinSelector`.
    metric : str or callable, default="euclidean"
        As for :class:`FairMaxMinSelector`. Ranges and variances come from all rows of X.
    metric_params : dict or None, default=None
        Keyword arguments of the metric.

    Returns
    -------
    diversity : float
        The least distance, in the units of the metric.

    Examples
    --------
    >>> from skfmmd import diversity
    >>> diversity([[0], [10], [1], [6]], [0, 1, 3])
    4.0
    """
    check_parameters(feature_columns=feature_columns, metric=metric, metric_params=metric_params)
    features = read_features(X, Columns(features=feature_columns), metric)
    rows = np.arange(features.n_rows) if rows is None else read_rows(rows, "rows", features.n_rows, features.index)
    if not len(rows):
        return math.inf
    with Run().active():
        space, _ = open_space(features, metric, metric_params, rows)
        return measure(space, rows, features.values)
