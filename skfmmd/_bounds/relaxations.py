"""What is left to choose once the forced rows are in, and the parts of that which bound it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._distances import Space
from .._problem import Bracket, Quotas
from .._runtime import Run
from .demands import crowded_groups
from .margins import record

# A problem this small is decided sooner than its parts are set up.
MOST_UNDIVIDED_ROWS = 200
# Overlapping groups that are tried alone list each row this often at most.
MOST_COPIES = 4
POLL_WORK = 5e8


@dataclass(frozen=True)
class Relaxation:
    """Choose among `rows` under `quotas`. Every feasible selection holds a solution that is as diverse as itself.

    `profile` and `gap`, the distance to the nearest forced or avoided row, go by position in `rows`, as do solutions.
    """

    space: Space
    rows: np.ndarray
    profile: np.ndarray
    gap: np.ndarray
    quotas: Quotas

    def diversity(self, solution: np.ndarray) -> float:
        return min(self.space.diversity(self.rows[solution]), float(self.gap[solution].min(initial=math.inf)))

    def positions(self, selection: np.ndarray) -> np.ndarray:
        """Where the rows of `selection` stand in `rows`, for those that do."""
        at = np.searchsorted(self.rows, selection).clip(max=len(self.rows) - 1)
        return at[self.rows[at] == selection]

    def part(self, groups: list[int]) -> Relaxation:
        """Only the lower quotas of `groups`, less any group that shares a row with an earlier one."""
        label = np.full(self.quotas.n_profiles, -1)
        kept: list[int] = []
        for group in groups:
            profiles = self.quotas.profiles_of(group)
            if (label[profiles] < 0).all():
                label[profiles] = len(kept)
                kept.append(group)
        inside = np.flatnonzero(label[self.profile] >= 0)
        low = self.quotas.low[kept]
        quotas = Quotas(int(low.sum()), sparse.eye_array(len(kept), dtype=np.int64, format="csr"), low, low)
        return Relaxation(self.space, self.rows[inside], label[self.profile[inside]], self.gap[inside], quotas)


def remainder(bracket: Bracket, run: Run, most_work: float = math.inf) -> Relaxation | None:
    """The whole problem but for the forced rows, or None if those settle it or cost too much to measure from."""
    problem, quotas, space = bracket.problem, bracket.problem.quotas, bracket.problem.space
    if bracket.is_closed or run.expired():
        return None
    forced = problem.forced_rows
    record(bracket, problem.diversity(forced))
    if bracket.is_closed or problem.n_rows * len(forced) * space.cost > most_work:
        return None
    left = quotas.after(problem.profile_counts(forced))
    is_open = (left.profile_range[1] > 0)[problem.profile]
    is_open[forced] = False
    rows = np.flatnonzero(is_open)
    gap = np.full(len(rows), np.inf) if problem.clearance is None else problem.clearance[rows]
    step = max(1, int(POLL_WORK / (len(rows) * space.cost)))
    for start in range(0, len(forced), step):
        if run.expired():
            return None
        np.minimum(gap, space.nearest(rows, forced[start : start + step], run)[0], out=gap)
    return Relaxation(space, rows, problem.profile[rows], gap, left)


def likely_parts(bracket: Bracket, whole: Relaxation, most_groups: int) -> list[Relaxation]:
    """The parts that most often bind, smallest first.

    These are single groups, the groups of the closest chosen pair together, and the smallest groups together.
    """
    problem, quotas = bracket.problem, whole.quotas
    sizes = quotas.group_counts(np.bincount(whole.profile, minlength=quotas.n_profiles))
    wanted = np.flatnonzero((quotas.low > 0) & (sizes < len(whole.rows)))
    if problem.k < 2 or not len(wanted) or len(whole.rows) <= MOST_UNDIVIDED_ROWS:
        return []
    wanted = wanted[np.argsort(sizes[wanted], kind="stable")]
    _, *pair = problem.space.closest_pair(bracket.rows)
    pair_groups = wanted[np.isin(wanted, quotas.membership[problem.profile[pair]].indices)]
    singles = crowded_groups(bracket)
    singles = singles[np.isin(singles, wanted)][:most_groups]
    choices = [pair_groups, *singles[np.cumsum(sizes[singles]) <= MOST_COPIES * len(whole.rows), None]]
    # Each union of the smallest groups is cut where its size passes a power of four.
    scale = np.log2(np.cumsum(sizes[wanted])) // 2
    choices += [wanted[: last + 1] for last in np.flatnonzero(np.diff(scale, append=np.inf))]
    parts = (whole.part(list(groups)) for groups in dict.fromkeys(tuple(groups) for groups in choices if len(groups)))
    return sorted((part for part in parts if len(part.rows) < len(whole.rows)), key=lambda part: len(part.rows))
