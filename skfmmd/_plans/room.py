"""What is left to choose at a given distance, once the included rows are in."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._packing import Instance, Packing, Ranges, Remainder, Solver
from .._packing.first_fit import clear_of
from .._problem import Problem, Quotas
from .._runtime import Run
from .settings import Objective, Settings

# Larger scores might overflow when the solver adds them up with its prices.
LARGEST_SCORE = 1e250


@dataclass(frozen=True)
class Room:
    """The `rows` of a problem that conflict with no included or avoided row, as an `instance` that numbers them anew.

    `scores` are those of all rows of the problem, or None for a count. A weight of 1 is a score of `unit`.
    """

    problem: Problem
    scores: np.ndarray | None
    rows: np.ndarray
    instance: Instance
    unit: float

    @classmethod
    def of(
        cls, problem: Problem, scores: np.ndarray | None, threshold: float, run: Run, outside: Remainder | None = None
    ) -> Room:
        is_open = np.ones(problem.n_rows, dtype=bool) if problem.clearance is None else problem.clearance >= threshold
        is_open[problem.included] = False
        rows = clear_of(problem.space, np.flatnonzero(is_open), problem.included, threshold, run)
        space = problem.space if len(rows) == problem.n_rows else problem.space.view(rows)
        weight, outside = np.ones(len(rows)) if scores is None else scores[rows], outside or Remainder()
        unit = 2.0**200 if np.abs(np.append(weight, outside.weight)).max(initial=0.0) > LARGEST_SCORE else 1.0
        outside = Remainder(outside.weight / unit, outside.profile, outside.count)
        return cls(
            problem, scores, rows, Instance(space, threshold, weight / unit, problem.profile[rows], outside), unit
        )

    def ranges(self, quotas: Quotas, least: int) -> Ranges:
        """The ranges of the rows besides the included ones, for `least` to `quotas.k` rows in all."""
        return Ranges.of(quotas, least).after(self.problem.profile[self.problem.included])

    def solver(self, most_rows: int, settings: Settings, run: Run) -> Solver:
        def report(packing: Packing) -> None:
            if settings.on_change is not None and not packing.violation:
                found, name = self.objective(packing), "rows" if self.scores is None else "score"
                run.progress.report(f"{name} {found.value:.6g}, bound {found.bound:.6g}")

        return Solver(self.instance, most_rows, settings.effort, np.random.default_rng(settings.seed), run, report)

    def start(self, selection: np.ndarray) -> np.ndarray:
        """The instance's rows in a selection of the problem."""
        return np.flatnonzero(np.isin(self.rows, selection))

    def selection(self, packing: Packing) -> np.ndarray:
        return np.sort(np.append(self.problem.included, self.rows[packing.rows]))

    def objective(self, packing: Packing) -> Objective:
        rows = self.selection(packing)
        value = float(len(rows)) if self.scores is None else math.fsum((self.scores[rows] / 2**32).tolist()) * 2**32
        if packing.is_closed:
            return Objective(value, value, True)
        bound = value + (packing.bound - packing.value) * self.unit
        return Objective(
            value, bound if self.instance.is_integral and value % 1 == 0 else math.nextafter(bound, math.inf), False
        )


def warn_of_open_proof(objective: Objective, settings: Settings, run: Run) -> None:
    if settings.solver == "exact" and not objective.is_optimal:
        cause = (
            "max_time ended" if run.expired() else "solver='exact' met more close pairs than it can hold, and gave up"
        )
        settings.warn(
            f"{cause} before optimality was proven. The selection meets its quotas and reaches "
            f"{objective.value:.6g}; the optimum is at most {objective.bound:.6g}."
        )
