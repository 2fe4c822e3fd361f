"""One selection from start to end: pose the problem on the eligible rows, solve it, and report in the user's terms."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._distances import Space, Traversal
from ._problem import Bracket, Problem, Quotas
from ._problem.groups import Groups, Supply, merge_counts, simplify
from ._problem.trim import trim_rows
from ._runtime import Run


@dataclass(frozen=True)
class Candidates:
    """The rows that may be chosen: their positions in X (None for all), profiles, and which are included."""

    rows: np.ndarray | None
    profile: np.ndarray
    included: np.ndarray

    def without(self, dropped: np.ndarray) -> Candidates:
        """Drop the candidates at these ascending positions, none of which is included."""
        if not len(dropped):
            return self
        kept = np.delete(np.arange(len(self.profile)), dropped)
        return Candidates(self.positions(kept), self.profile[kept], np.searchsorted(kept, self.included))

    def positions(self, candidates: np.ndarray) -> np.ndarray:
        return candidates if self.rows is None else self.rows[candidates]

    def supply(self, groups: Groups) -> Supply:
        sizes = np.bincount(self.profile, minlength=groups.n_profiles)
        return Supply(sizes, np.bincount(self.profile[self.included], minlength=groups.n_profiles))


def trim_candidates(
    space: Space, candidates: Candidates, quotas: Quotas, counts: np.ndarray, share: float, seed: int, run: Run
) -> tuple[Space, Candidates, np.ndarray]:
    """Drop the isolated candidates. `counts` meet the quotas before, and those returned do so after."""
    problem = Problem(space, candidates.profile, quotas, candidates.included)
    stays, counts = trim_rows(problem, counts, share, np.random.default_rng(seed), run)
    return space.view(np.flatnonzero(stays)), candidates.without(np.flatnonzero(~stays)), counts


def pose(space: Space, candidates: Candidates, quotas: Quotas, counts: np.ndarray) -> tuple[Problem, np.ndarray]:
    """The problem in the least form that is equivalent, and the feasible `counts` for its profiles."""
    sizes = np.bincount(candidates.profile, minlength=quotas.n_profiles)
    simple, merged_profile = simplify(quotas, sizes)
    is_unchanged = np.array_equal(merged_profile, np.arange(len(sizes)))
    profile = candidates.profile if is_unchanged else merged_profile[candidates.profile]
    return Problem(space, profile, simple, candidates.included), merge_counts(counts, merged_profile)


def measure(
    space: Space, chosen: np.ndarray, positions: np.ndarray, values: Any
) -> tuple[float, tuple[int, int] | None]:
    """The user's figure for the diversity of `chosen`, and its closest pair. `positions` are theirs in `values`."""
    if len(chosen) < 2:
        return math.inf, None
    distance, first, second = space.view(chosen).closest_pair(np.arange(len(chosen)))
    pair = positions[[first, second]]
    return space.report(distance, values[pair]), (int(pair[0]), int(pair[1]))


def user_bound(bracket: Bracket, diversity: float) -> float:
    return diversity if bracket.is_closed else max(diversity, float(bracket.problem.space.to_user(bracket.bound)))


def farthest_first(space: Space, rows: np.ndarray, run: Run) -> np.ndarray:
    """`rows` in farthest-first order, from one on their rim so that even the first two are far apart."""
    first = int(space.pairwise(rows, rows[:1]).argmax())
    return Traversal(space, rows, first=first, run=run).extend(len(rows)).order
