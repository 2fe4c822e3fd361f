"""Score any subset of rows."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ._distances import make_space, resolve_params
from ._estimator.figures import measure
from ._input import check_parameters, named_columns, read_features, read_rows
from ._runtime import Run


def diversity(
    X: Any,
    rows: Any = None,
    *,
    metric: str | Callable[..., float] = "euclidean",
    metric_params: dict[str, Any] | None = None,
) -> float:
    """Return the least distance between two of the rows, or inf if there are fewer than two.

    Parameters
    ----------
    X : {array-like, sparse matrix, DataFrame} of shape (n_samples, n_features)
        The data or, with `metric="precomputed"`, its distances.
    rows : array-like or None, default=None
        Positions or a mask; by default, all rows. A position that is given twice counts as two equal rows.
    metric : str or callable, default="euclidean"
        As for `FairMaxMinSelector`. Parameters that depend on the data come from all rows of X.
    metric_params : dict or None, default=None
        Keyword arguments of the metric.

    Examples
    --------
    >>> from skfmmd import diversity
    >>> diversity([[0], [10], [1], [6]], [0, 1, 3])
    4.0
    """
    check_parameters(metric=metric, metric_params=metric_params)
    features = read_features(X, metric=metric)
    rows = np.arange(features.n_rows) if rows is None else read_rows(rows, "rows", features.n_rows, features.index)
    if not len(rows):
        return math.inf
    with named_columns(features), Run().active():
        params = resolve_params(features.values, metric, metric_params)
        space = make_space(features.values, metric, params, rows=rows)
        return measure(space, rows, features.values)
