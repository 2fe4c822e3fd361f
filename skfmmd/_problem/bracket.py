"""What is known so far: a selection below the optimum and a proven bound above it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .problem import Problem


class Bracket:
    """The best feasible `rows`, their `diversity`, and a `bound` that no feasible selection exceeds.

    Both figures are distances of `problem.space`. A diversity of `target` is all that the caller needs. An `obstacle`
    is the last limit that stopped a proof of the factor of 6, and its remedy. Only the thread that runs the plan
    changes a bracket.
    """

    def __init__(
        self,
        problem: Problem,
        rows: np.ndarray,
        on_change: Callable[[Bracket], None] | None = None,
        target: float = math.inf,
        diversity: float | None = None,
    ) -> None:
        self.target = target
        self.problem = problem
        self.rows = rows
        self.diversity = -math.inf
        self.bound = problem.space.metric.diameter if problem.k > 1 or problem.clearance is not None else math.inf
        self.n_iter = 0
        self.obstacle: tuple[str, str] | None = None
        self._on_change = on_change or (lambda bracket: None)
        self.offer(rows, diversity)

    @property
    def is_closed(self) -> bool:
        """Whether the selection is proven optimal, to within the rounding of a distance."""
        return self.bound <= self.problem.space.above(self.diversity)

    @property
    def is_on_target(self) -> bool:
        return self.diversity >= self.target and math.isfinite(self.target)

    @property
    def is_done(self) -> bool:
        return self.is_closed or self.is_on_target

    def offer(self, rows: np.ndarray, diversity: float | None = None) -> bool:
        """Keep `rows` unless they are less diverse than the best. Return whether they are more diverse.

        A caller that has measured their `diversity` passes it, which for a large k saves much.
        """
        if not self.problem.is_feasible(rows):
            raise RuntimeError("A solver broke the quotas. This is a fault in skfmmd; please report it.")
        if diversity is None:
            diversity = self.problem.diversity(rows)
        improved = diversity > self.diversity
        if diversity >= self.diversity:
            self.rows, self.diversity = np.sort(rows), diversity
            self.n_iter += improved
            self._on_change(self)
        return improved

    def tighten(self, bound: float) -> None:
        """Record a proof that no feasible selection is more diverse than `bound`."""
        if bound < self.bound:
            self.bound = bound
            self._on_change(self)
