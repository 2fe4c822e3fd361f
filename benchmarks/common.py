"""Timing, fitting and printing."""

from __future__ import annotations

import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skfmmd import FairMaxMinSelector

from .datasets import Case

T = TypeVar("T")


def timed(call: Callable[[], T], repeats: int = 1) -> tuple[T, float]:
    """The result of `call`, and its least wall time."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - began)
    return result, min(seconds)


def allocated(call: Callable[[], Any]) -> int:
    """The most bytes that Python and NumPy hold at once during `call`, beyond those held before."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def product_seconds(X: np.ndarray, n_others: int) -> float:
    """How long the float32 product of X with so many rows takes on all cores, with each row's maximum, from a block."""
    left, right = X[:4000].astype(np.float32), X[-4000:].astype(np.float32)
    return timed(lambda: np.max(left @ right.T, axis=1), 5)[1] * (len(X) / len(left)) * (n_others / len(right))


def fit(case: Case, **params: Any) -> FairMaxMinSelector:
    """Fit with two jobs and seed 0, unless `params` say otherwise."""
    params = {"n_jobs": 2, "random_state": 0, **params}
    selector = FairMaxMinSelector(case.k, quotas=case.quotas, metric=case.metric, **params)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return selector.fit(case.X, groups=case.groups)


def checked_fit(case: Case, **params: Any) -> tuple[FairMaxMinSelector, float]:
    """A timed fit whose quotas, diversity and bound are checked against the data and the reference."""
    selector, seconds = timed(lambda: fit(case, **params))
    if not abs(case.judge(selector.indices_) - selector.diversity_) <= 1e-7 * selector.diversity_:
        raise RuntimeError(f"{case.name}: the selection breaks a quota, or has another diversity.")
    if selector.upper_bound_ < case.reference - case.tolerance:
        raise RuntimeError(f"{case.name}: the bound is below a known selection.")
    return selector, seconds


def print_table(title: str, header: list[str], rows: Iterable[Iterable[Any]]) -> None:
    """Print Markdown, each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
