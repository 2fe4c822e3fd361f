"""What a plan is told, and what it returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._problem import Bracket
from .._sources import Pool


@dataclass(frozen=True)
class Goal:
    """The parameters that say what to optimise. `min_distance` is in the user's units."""

    objective: str = "max-min"
    min_distance: float | None = None
    diversity_share: float | None = None


@dataclass(frozen=True)
class Settings:
    """How hard to try. `on_change` hears of each better max-min selection or bound; `warn` of each open promise."""

    solver: str = "auto"
    effort: float = 1.0
    seed: int = 0
    on_change: Callable[[Bracket], None] | None = None
    warn: Callable[[str], None] = lambda message: None


@dataclass(frozen=True)
class Objective:
    """The `value` that a selection reaches, and a proven limit of it."""

    value: float
    bound: float
    is_optimal: bool


@dataclass(frozen=True)
class Result:
    """The chosen `rows` of a `pool`. No feasible selection of as many is more diverse than `bound`.

    `bound` is a distance of the pool's space, and `floor` is in the user's units. With no `objective`, that is
    the diversity.
    """

    pool: Pool
    rows: np.ndarray
    bound: float
    n_iter: int
    floor: float = 0.0
    objective: Objective | None = None
