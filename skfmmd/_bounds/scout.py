"""The fast search in the service of the proof, which is the easier the better the selection is."""

from __future__ import annotations

import numpy as np

from .._problem import Bracket
from .._runtime import Run
from .._search import Budget, Search

# The share of a default search's budget that goes into one lead.
LEAD_SHARE = 0.04


class Scout:
    """Spends half of the work that it is given on leads, and half on searching on from the best selection.

    A lead is a feasible selection from a solution of the cells. It lies where the proof is having trouble,
    which is often where a better selection is.
    """

    def __init__(self, bracket: Bracket, rng: np.random.Generator, run: Run) -> None:
        self._bracket, self._rng, self._run = bracket, rng, run
        self._budget = Budget.of(bracket.problem, 1.0)
        self._lead_credit = self._search_credit = 0.0

    def work(self, work: float, leads: list[np.ndarray]) -> None:
        self._lead_credit += work / 2
        self._search_credit += work / 2
        if leads and self._lead_credit > 0:
            lead = leads[self._rng.integers(len(leads))]
            self._lead_credit -= self._search(lead, LEAD_SHARE * self._budget.total, restarts=False)
        if self._search_credit > self._budget.total / 2:
            self._search_credit -= self._search(self._bracket.rows, self._budget.total, restarts=True)

    def _search(self, rows: np.ndarray, work: float, restarts: bool) -> float:
        bracket, problem = self._bracket, self._bracket.problem
        if bracket.is_closed or self._run.expired():
            return 0.0
        search = Search(problem, rows, problem.included, self._budget.total, self._rng, self._run, restarts=restarts)
        for improved in search.generations(work):
            if improved and search.best.level > bracket.diversity:
                bracket.offer(search.best.rows)
            if bracket.is_closed:
                break
        return search.work
