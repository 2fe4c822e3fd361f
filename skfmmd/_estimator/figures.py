"""A selection, reported in the user's terms."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._distances import Space, Traversal
from .._problem import Bracket
from .._runtime import Run


def measure(
    space: Space, chosen: np.ndarray, positions: np.ndarray, values: Any
) -> tuple[float, tuple[int, int] | None]:
    """The user's figure for the diversity of `chosen`, and where in it the closest pair is.

    `positions` are theirs in `values`.
    """
    if len(chosen) < 2:
        return math.inf, None
    distance, first, second = space.view(chosen).closest_pair(np.arange(len(chosen)))
    return space.report(distance, values[positions[[first, second]]]), (first, second)


def user_bound(bracket: Bracket, diversity: float) -> float:
    return diversity if bracket.is_closed else max(diversity, float(bracket.problem.space.to_user(bracket.bound)))


def farthest_first(space: Space, rows: np.ndarray, run: Run) -> np.ndarray:
    """`rows` in farthest-first order, from one on their rim so that even the first two are far apart."""
    first = int(space.pairwise(rows, rows[:1]).argmax())
    return Traversal(space, rows, first=first, run=run).extend(len(rows)).order
