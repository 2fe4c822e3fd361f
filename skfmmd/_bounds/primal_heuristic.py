"""The fast search in the service of the proof, which is the easier the better the selection is."""

from __future__ import annotations

import numpy as np

from .._problem import Bracket
from .._runtime import Run
from .._search import Budget, Search
from .attempt import Attempt

# The share of a default search's budget for which a search from a relaxed solution goes on without a gain.
RELAXED_SHARE = 0.04


class PrimalHeuristic:
    """Spends half of the work that it is given on searching from relaxed solutions, and half from the best one.

    A relaxed solution is the last one of the graph of cells. It lies where the proof has trouble, which is
    often where a better selection is.
    """

    def __init__(self, bracket: Bracket, rng: np.random.Generator, run: Run) -> None:
        self._bracket, self._rng, self._run = bracket, rng, run
        self._budget = Budget.of(bracket.problem, 1.0).total
        # The fast search has only just ended on the best selection.
        self._relaxed_credit, self._best_credit = 0.0, -self._budget / 2

    def work(self, work: float, whole: Attempt) -> None:
        self._relaxed_credit += work / 2
        self._best_credit += work / 2
        if self._relaxed_credit > 0 and whole.latest is not None:
            relaxed = np.append(self._bracket.problem.forced_rows, whole.relaxation.rows[whole.latest])
            whole.latest = None
            self._relaxed_credit -= self._search(relaxed, RELAXED_SHARE * self._budget)
        if self._best_credit > 0:
            self._best_credit -= self._search(self._bracket.rows, self._budget)

    def _search(self, rows: np.ndarray, patience: float) -> float:
        bracket, problem = self._bracket, self._bracket.problem
        if bracket.is_closed or self._run.expired():
            return 0.0
        search = Search(problem, rows, problem.included, self._budget, self._rng, self._run)
        for improved in search.generations(patience):
            if improved and search.best.level > problem.space.above(bracket.diversity):
                bracket.offer(search.best.rows)
            if bracket.is_closed:
                break
        return search.work
