"""What an objective uses of each row besides its distances: a score, a class, or a regression target."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .containers import as_array, as_frame, as_series, check_aligned
from .features import Features, read_features
from .grouping import is_regression_target, read_groups
from .request import Request

NO_ROWS = np.zeros(0, dtype=np.intp)


@dataclass(frozen=True)
class Target:
    """`values` has an entry per row. Its `kind` says what they are.

    "scores" are a float64 vector, "classes" a vector of codes from 0, and "numbers" a float64 matrix.
    """

    kind: str
    values: np.ndarray


def read_target(request: Request, features: Features, k: int) -> Target | None:
    """The target of the request's objective, if it has one."""
    given = request.arguments
    if request.objective == "score":
        if given.score_column is None:
            check_aligned(given.scores, "scores", features.n_rows, features.index)
        scores = given.scores if given.score_column is None else features.score_column
        return Target("scores", read_scores(scores, excluded=features.excluded))
    if request.objective != "representative" or given.y is None:
        return None
    check_aligned(given.y, "y", features.n_rows, features.index)
    if holds_numbers(given.y, given.y_kind, k):
        return Target("numbers", read_numbers(given.y, "y", excluded=features.excluded))
    return Target("classes", read_classes(given.y, features.n_rows, features.excluded))


def holds_numbers(y: Any, y_kind: str, k: int) -> bool:
    return y_kind == "numbers" or (y_kind == "auto" and is_regression_target(y, k))


def read_classes(y: Any, n_rows: int, excluded: np.ndarray = NO_ROWS) -> np.ndarray:
    """A code for each row's label or, if y has several columns, for each combination of labels."""
    return read_groups(Features(np.empty((n_rows, 0)), [], {}, excluded=excluded), y, "y")[1]


def read_scores(scores: Any, offset: int = 0, excluded: np.ndarray = NO_ROWS) -> np.ndarray:
    values = read_numbers(scores, "scores", offset, excluded)
    if values.shape[1] != 1:
        raise ValueError(f"scores must have one number for each row, but has {values.shape[1]} columns.")
    return values[:, 0]


def read_numbers(data: Any, name: str, offset: int = 0, excluded: np.ndarray = NO_ROWS) -> np.ndarray:
    """A vector or table of finite numbers as a float64 matrix. It begins at row `offset`.

    Gaps in the `excluded` rows become 0.
    """
    if (series := as_series(data)) is not None:
        data = series.to_numpy()
    try:
        if as_frame(data) is None and not hasattr(data, "toarray") and (data := as_array(data)).ndim == 1:
            data = data.reshape(-1, 1)
        values = read_features(data).values
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold a number for each row. Convert it to floats first.") from None
    values = np.array(values.toarray() if hasattr(values, "toarray") else values, dtype=np.float64)
    values[excluded] = np.nan_to_num(values[excluded], posinf=0.0, neginf=0.0)
    if len(bad := np.flatnonzero(~np.isfinite(values).all(axis=1))):
        what = "NaN" if np.isnan(values[bad[0]]).any() else "infinity"
        raise ValueError(f"{name} contains {what}, first in row {offset + bad[0]}. Fill it in, or drop such rows.")
    return values
