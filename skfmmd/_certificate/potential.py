"""The current selection, its bad rows (section 2.2), and the exchange that mends one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._problem import Problem
from .close_pairs import ClosePairs


class Exchange(NamedTuple):
    """A certificate, spelled out: `removed` holds the bad row, the blockers and any further deletions."""

    added: np.ndarray
    removed: np.ndarray


class Selection:
    """A feasible set of net rows. A row is bad if another chosen row is close; their number is the potential."""

    def __init__(self, problem: Problem, close: ClosePairs, rows: np.ndarray) -> None:
        self.problem, self.close = problem, close
        self.is_chosen = np.zeros(problem.n_rows, dtype=bool)
        self.is_chosen[rows] = True
        self.counts = problem.profile_counts(rows)
        self._n_close = np.bincount(close.pairs(rows)[1], minlength=problem.n_rows)
        # No addition is ever bad. Recording that keeps rounding at the radius from causing a cycle.
        self._is_original = self.is_chosen.copy()

    @property
    def rows(self) -> np.ndarray:
        return np.flatnonzero(self.is_chosen)

    def partner(self, row: int) -> int | None:
        """A chosen row that makes `row` bad, or None if it is not bad."""
        if not self._is_original[row]:
            return None
        neighbours = self.close.neighbours(row)
        partners = neighbours[self._is_original[neighbours]]
        return int(partners[0]) if len(partners) else None

    def blockers(self, candidate: int, bad: int) -> np.ndarray:
        """The chosen rows, other than `bad`, that must leave if `candidate` is added."""
        neighbours = self.close.neighbours(candidate)
        return neighbours[self.is_chosen[neighbours] & (neighbours != bad)]

    def count_blockers(self, candidates: np.ndarray, bad: int) -> np.ndarray:
        neighbours = self.close.neighbours(bad)
        self._n_close[neighbours] -= 1  # Quicker than looking up each candidate among them.
        counts = self._n_close[candidates]
        self._n_close[neighbours] += 1
        return counts

    def apply(self, exchange: Exchange) -> None:
        """Make a certificate's exchange, which keeps the quotas and lowers the potential (Lemmas 3.3 and 4.3)."""
        for rows, change in ((exchange.removed, -1), (exchange.added, 1)):
            self.is_chosen[rows] = change > 0
            np.add.at(self.counts, self.problem.profile[rows], change)
            np.add.at(self._n_close, self.close.pairs(rows)[1], change)
        self._is_original[exchange.removed] = False
