"""Sparsification by profile (Lemma 2.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._distances import Traversal
from .._problem import Problem
from .._runtime import Run
from .witness import net_spacing


@dataclass(frozen=True)
class Net:
    """One guess's `rows`, by profile. They leave no row of a profile that `needs_cover` farther than `cover`."""

    rows: np.ndarray
    needs_cover: np.ndarray
    cover: float


class Nets:
    """The nets of all guesses, as prefixes of one farthest-first order per profile.

    The included and avoided rows seed every order, so no net row is close to one. `rest` is the problem that
    they leave.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self._run = problem, run
        left = problem.quotas.after(problem.profile_counts(problem.included))
        self.rest = Problem(problem.space, problem.profile, left)
        self.included_diversity = problem.diversity(problem.included)
        is_free = np.ones(problem.n_rows, dtype=bool)
        is_free[problem.included] = False
        self._is_usable = self.rest.quotas.profile_range[1] > 0
        self._orders = {
            profile: self._order(rows[is_free[rows]])
            for profile, rows in enumerate(problem.profile_rows)
            if self._is_usable[profile]
        }

    def _order(self, rows: np.ndarray) -> Traversal:
        problem = self.problem
        return Traversal(problem.space, rows, problem.included, clearance=problem.clearance_of(rows), run=self._run)

    def at(self, guess: float) -> Net | None:
        """Rows a third of `guess` apart within each profile (Lemma 2.1), or None if the run expires.

        A net is cut at 2k rows. A row blocks at most one of them, so the k chosen rows and the other
        additions always leave one free, and no certificate needs the rest.
        """
        spacing, longest = net_spacing(guess), 2 * self.rest.k
        parts, needs_cover, cover = [np.zeros(0, dtype=np.intp)], self._is_usable.copy(), 0.0
        for profile, traversal in self._orders.items():
            radii = traversal.extend(longest, spacing, until=self._run).radii
            if self._run.expired():
                return None
            size = int(np.append(radii < spacing, True).argmax())
            parts.append(traversal.order[:size])
            needs_cover[profile] = size < longest
            if size < len(radii):
                cover = max(cover, float(radii[size]))
        return Net(np.concatenate(parts), needs_cover, cover)
