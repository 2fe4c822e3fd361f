"""The values that each parameter may take."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from narwhals.dependencies import is_pandas_like_series
from sklearn.utils import check_random_state


def _is_int(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _is_number(value: Any, below: float = math.inf) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < below


def _is_one_of(value: Any, *options: str) -> bool:
    return isinstance(value, str) and value in options


def _is_size(value: Any) -> bool:
    return _is_number(value) and value > 0 and (_is_int(value) or value <= 1)


def _is_quotas(value: Any) -> bool:
    is_one_quota = _is_number(value) or (isinstance(value, tuple | list) and len(value) == 2)
    is_mapping = isinstance(value, Mapping) or is_pandas_like_series(value)
    return _is_one_of(value, "auto", "proportional", "equal") or is_one_quota or is_mapping


def _names_columns(value: Any) -> bool:
    return _is_int(value) or (isinstance(value, Iterable) and hasattr(value, "__getitem__"))


def _or_none(rule: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: value is None or rule(value)


RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "n_select": (_or_none(_is_size), "an int of 1 or more, a float in (0, 1] for a share of the rows, or None"),
    "objective": (
        lambda value: _is_one_of(value, "max-min", "representative", "score"),
        "'max-min', 'representative' or 'score'",
    ),
    "min_distance": (_or_none(_is_number), "a finite distance of 0 or more, or None"),
    "diversity_share": (_or_none(lambda value: _is_number(value) and value <= 1), "a share in [0, 1], or None"),
    "quotas": (
        _or_none(_is_quotas),
        "'auto', 'proportional', 'equal', a count or (low, high) for every group, a dict from groups to these, or None",
    ),
    "quota_slack": (lambda value: _is_number(value, 1e6), "a share of 0 or more, such as 0.2"),
    "group_columns": (
        _or_none(_names_columns),
        "a column's name or position, a list of them, or None",
    ),
    "feature_columns": (
        _or_none(lambda value: _names_columns(value) or callable(value) or isinstance(value, slice)),
        "a column's name or position, a list of them, a callable that returns one, or None",
    ),
    "metric": (lambda value: isinstance(value, str) or callable(value), "a metric's name or a callable"),
    "metric_params": (_or_none(lambda value: isinstance(value, Mapping)), "a dict or None"),
    "assume_metric": (lambda value: isinstance(value, bool | np.bool_), "True or False"),
    "solver": (lambda value: _is_one_of(value, "auto", "certificate", "exact"), "'auto', 'certificate' or 'exact'"),
    "effort": (_is_number, "a finite number of 0 or more"),
    "max_time": (_or_none(lambda value: _is_number(value) or value == math.inf), "seconds, 0 or more, or None"),
    "trim": (lambda value: _is_number(value, 1), "a share in [0, 1)"),
    "n_jobs": (_or_none(lambda value: _is_int(value) and value != 0), "an int other than 0, or None"),
    "random_state": (
        _or_none(
            lambda value: (
                isinstance(value, np.random.RandomState | np.random.Generator)
                or (_is_int(value) and 0 <= value < 2**32)
            )
        ),
        "an int in [0, 2**32), a NumPy RandomState or Generator, or None",
    ),
    "verbose": (lambda value: isinstance(value, Integral | np.bool_) and int(value) >= 0, "an int of 0 or more"),
}


def check_parameters(**params: Any) -> None:
    for name, (accepts, expected) in RULES.items():
        if name in params and not accepts(params[name]):
            raise ValueError(f"The parameter {name} must be {expected}; got {name}={params[name]!r}.")


def check_objective(objective: str, min_distance: Any, diversity_share: Any, solver: str, scores: Any) -> None:
    """Raise for values that are valid alone, but do not go together."""
    if diversity_share is not None and min_distance is not None:
        raise ValueError("min_distance and diversity_share both set the least distance. Use one of them.")
    if diversity_share is not None and objective == "max-min":
        raise ValueError(
            "diversity_share is a share of the max-min diversity, so it needs objective='representative' or 'score'."
        )
    if objective == "score" and scores is None:
        raise ValueError(
            "objective='score' needs scores. Pass fit a number for each row, or a column's name, as scores."
        )
    if objective != "score" and scores is not None:
        raise ValueError(f"scores were given, but objective={objective!r} does not use them. Set objective='score'.")
    if solver == "certificate" and objective != "max-min":
        raise ValueError(f"solver='certificate' is for max-min alone, not objective={objective!r}. Use solver='auto'.")
    if solver == "exact" and objective == "representative":
        raise ValueError("solver='exact' cannot prove objective='representative' optimal. Use solver='auto'.")


def draw_seed(random_state: Any) -> int:
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31 - 1))
    return int(check_random_state(random_state).randint(2**31 - 1))
