"""Spreading the rows that the objective ignores.

Rows that the quotas force close together fix the diversity, and then any choice of the others is optimal.
So freeze each bottleneck in turn, and search on with its own pairs left out.
"""

from __future__ import annotations

import numpy as np

from .._problem import Problem
from .._runtime import Run
from .budget import Budget
from .greedy import greedy_start
from .walkers import Search

# A bottleneck is the rows of the scarcest profiles at the level, with gaps up to this multiple of it.
BOTTLENECK_WIDTH = 1.25
SCARCITY_WIDTH = 4
# Below these shares of the median gap, a level has room above it, or is itself a bottleneck.
ROOMY, DEEP = 0.85, 0.6
WORTHWHILE_GAIN = 1.02
# Deep levels are not the last, so each gets a short search, from an allowance of their own.
DEEP_SHARE, DEEP_ALLOWANCE = 0.04, 0.4


def spread_rest(
    problem: Problem, rows: np.ndarray, budget: Budget, work: float, rng: np.random.Generator, run: Run
) -> np.ndarray:
    """Return rows at least as diverse as `rows`, whose larger gaps have grown too, for about this much `work`."""
    frozen, deep_work = problem.forced_rows, DEEP_ALLOWANCE * budget.total
    is_first, has_gained = True, True
    while len(frozen) < problem.k and work > 0 and not run.expired():
        gaps = problem.space.gaps(rows, run)[0]
        free = ~np.isin(rows, frozen)
        if not (has_gained or gaps[free].min() <= ROOMY * np.median(gaps[free])):
            break
        # No search has yet looked past a bottleneck among the forced rows.
        if not (is_first and gaps.min() < gaps[free].min()):
            frozen = np.concatenate([frozen, _bottleneck(problem, rows[free], gaps[free], deep_work <= 0)])
            free = ~np.isin(rows, frozen)
        if not free.any():
            break
        is_first, level = False, gaps[free].min()
        is_deep = level <= DEEP * np.median(gaps[free])
        if is_deep and deep_work <= 0 and np.median(gaps[free]) > 0:
            continue
        share = DEEP_SHARE * budget.total if is_deep else work
        rows, reached, spent = _search_level(problem, rows, frozen, level, Budget(work, share), rng, run)
        has_gained = reached > WORTHWHILE_GAIN * level
        if is_deep and deep_work > 0:
            deep_work -= spent
        else:
            work -= spent
    return rows


def _bottleneck(problem: Problem, rows: np.ndarray, gaps: np.ndarray, hurry: bool) -> np.ndarray:
    """The tight rows with the fewest alternatives. A tight row of a large profile may merely stand in their way."""
    if hurry and (deep := gaps < DEEP * np.median(gaps)).any():
        return rows[deep]
    profile, level = problem.profile[rows], problem.space.above(gaps.min())
    supply = problem.profile_sizes[profile] / problem.profile_counts(rows)[profile]
    is_scarce = supply <= SCARCITY_WIDTH * supply[gaps <= level].min()
    is_stuck = np.isin(profile, profile[is_scarce & (gaps <= level)])
    return rows[is_stuck & (gaps <= BOTTLENECK_WIDTH * level)]


def _search_level(
    problem: Problem,
    rows: np.ndarray,
    frozen: np.ndarray,
    level: float,
    budget: Budget,
    rng: np.random.Generator,
    run: Run,
) -> tuple[np.ndarray, float, float]:
    """Return the rows, their level and the work. The search starts afresh if that is better."""
    fresh, _ = greedy_start(problem, frozen, problem.profile_counts(rows), rng, run)
    if problem.space.gaps(fresh, run)[0][len(frozen) :].min() > level:
        rows = fresh
    search = Search(problem, rows, frozen, budget.total, rng, run, restarts=False)
    for _ in search.generations(budget.patience / 3):
        pass
    greedy_work = 2 * problem.n_rows * problem.space.query_cost(problem.k) + 2e4 * problem.k
    return search.best.rows, search.best.level, search.work + greedy_work
