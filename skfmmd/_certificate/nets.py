"""Sparsification by profile (Lemma 2.1)."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from .._distances import Traversal
from .._problem import Problem
from .._runtime import Run
from .witness import net_spacing


@dataclass(frozen=True)
class Net:
    """One guess's `rows`, by profile. They leave no row of a profile that `needs_cover` farther than `cover`.

    A net that `is_short` was cut to save memory.
    """

    rows: np.ndarray
    needs_cover: np.ndarray
    cover: float
    is_short: bool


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

    def at(self, guess: float, most_rows: float = math.inf) -> Net | None:
        """Rows a third of `guess` apart within each profile (Lemma 2.1), or None if the run expires.

        A net is cut at 2k rows. A row blocks at most one of them, so the k chosen rows and the other
        additions always leave one free, and no certificate needs the rest. The longest nets are cut further
        to hold `most_rows` in all. They then cover less well, so a failure proves less.
        """
        spacing, longest = net_spacing(guess), 2 * self.rest.k
        sizes = np.zeros(len(self._orders), dtype=np.int64)
        for at, traversal in enumerate(self._orders.values()):
            radii = traversal.extend(longest, spacing, until=self._run).radii
            if self._run.expired():
                return None
            sizes[at] = np.append(radii < spacing, True).argmax()
        kept = np.minimum(sizes, _common_length(sizes, most_rows))
        parts, needs_cover, cover = [np.zeros(0, dtype=np.intp)], self._is_usable.copy(), 0.0
        for (profile, traversal), size in zip(self._orders.items(), kept.tolist(), strict=True):
            parts.append(traversal.order[:size])
            needs_cover[profile] = size < longest
            if size < len(traversal.radii):
                cover = max(cover, float(traversal.radii[size]))
        return Net(np.concatenate(parts), needs_cover, cover, is_short=bool((kept < sizes).any()))


def _common_length(sizes: np.ndarray, total: float) -> int:
    """The greatest length at which to cut the `sizes`, so that they add up to `total` at most."""
    lengths = range(int(sizes.max(initial=0)) + 1)
    return bisect_right(lengths, total, key=lambda length: np.minimum(sizes, length).sum()) - 1
