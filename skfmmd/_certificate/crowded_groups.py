"""The quotas of a few groups alone. They are a relaxation, so a guess that fails for them fails for all."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._problem import Bracket, Problem, Quotas
from .._problem.distinct import distinct_sets
from .._runtime import Run


@dataclass(frozen=True)
class Part:
    """`quotas` that some rows of every feasible selection meet. Profile p is their profile `merged[p]`.

    A part follows from the quotas and the included rows alone, so it also holds for rows outside the problem.
    """

    quotas: Quotas
    merged: np.ndarray

    @classmethod
    def whole(cls, quotas: Quotas) -> Part:
        return cls(quotas, np.arange(quotas.n_profiles))

    @classmethod
    def of(cls, problem: Problem, groups: np.ndarray) -> Part:
        """Keep the included rows, and as many others as the `groups` must be given."""
        quotas, included = problem.quotas, problem.profile_counts(problem.included)
        rest = quotas.after(included)
        membership, merged = distinct_sets(quotas.membership[:, groups])
        n_groups = np.diff(membership.indptr)
        low, high, wanted = quotas.low[groups], quotas.high[groups], min(rest.k, int(rest.low[groups].sum()))
        # Where these groups overlap, fewer rows may meet their quotas, and any others make up the number.
        # Where they do not, all come from them, so the rows outside form one more group, which is full.
        if n_groups.max() <= 1:
            is_outside = n_groups[merged] == 0
            wanted = max(wanted, rest.k - int(rest.profile_range[1][is_outside].sum()))
            outside = sparse.csr_array((n_groups == 0).astype(np.int64)[:, None])
            membership = sparse.hstack([membership, outside], format="csr")
            low, high = np.append(low, 0), np.append(high, included[is_outside].sum())
        return cls(Quotas(len(problem.included) + wanted, membership, low, high), merged)

    def relax(self, problem: Problem) -> Problem:
        """The same rows under these quotas."""
        return replace(problem, profile=self.merged[problem.profile], quotas=self.quotas)


def crowded_parts(bracket: Bracket, guess: float, run: Run) -> Iterator[Part]:
    """Yield parts of 2, 4, 8, ... groups, those with the least room first, and that of all with less than `guess`."""
    if (n_groups := len(bracket.problem.quotas.low)) < 2:
        return
    room = _room(bracket, run)
    order, n_crowded = np.argsort(room, kind="stable"), int(np.count_nonzero(room < guess))
    largest = min(n_groups // 2, 4 * n_crowded)
    for size in sorted({n_crowded, *(2**power for power in range(1, largest.bit_length()))} - {0, n_groups}):
        yield Part.of(bracket.problem, np.sort(order[:size]))


def _room(bracket: Bracket, run: Run) -> np.ndarray:
    """For each group, the farthest that a row of it lies from the chosen and avoided rows."""
    problem = bracket.problem
    gaps, _ = problem.space.nearest(np.arange(problem.n_rows), bracket.rows, run)
    of_profile, room = np.zeros(problem.quotas.n_profiles), np.zeros(len(problem.quotas.low))
    np.maximum.at(of_profile, problem.profile, gaps if problem.clearance is None else gaps.clip(max=problem.clearance))
    entries = problem.quotas.membership.tocoo()
    np.maximum.at(room, entries.col, of_profile[entries.row])
    return room
