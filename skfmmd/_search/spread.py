"""Spreading the rows that the objective ignores.

Rows that the quotas force close together fix the diversity, and then any choice of the others is optimal.
So freeze each bottleneck in turn, and search on with its own pairs left out.
"""

from __future__ import annotations

import numpy as np

from .._problem import Problem
from .._runtime import Run
from .effort import Budget, scan_work
from .greedy import greedy_start
from .pools import sample_rows
from .walkers import Search

# A bottleneck is the rows of the scarcest profiles at the level, with gaps up to this multiple of it.
BOTTLENECK_WIDTH = 1.25
SCARCITY_WIDTH = 4
# Below these shares of the median gap, a level has room above it, or is likely a bottleneck itself.
ROOMY, DEEP = 0.85, 0.6
WORTHWHILE_GAIN = 1.02
# Deep levels are not the last, so each gets a short search, from an allowance of their own.
DEEP_PATIENCE, DEEP_ALLOWANCE = 0.015, 0.4
GREEDY_SHARE, GREEDY_STEP_WORK = 0.05, 2e4
# The least search measures the selection against itself about this many times.
LEAST_SCANS = 4


def spread_rest(
    problem: Problem, rows: np.ndarray, budget: Budget, work: float, rng: np.random.Generator, run: Run
) -> np.ndarray:
    """Return rows at least as diverse as `rows`, whose larger gaps have grown too, for about this much `work`."""
    if work < LEAST_SCANS * scan_work(problem, problem.k):
        return rows
    frozen, deep_work = problem.forced_rows, DEEP_ALLOWANCE * budget.total
    free, gaps = _free_gaps(problem, rows, frozen, run)
    # If the bottleneck is among the forced rows, no search has yet looked past it.
    is_searched = not len(free) or gaps.min() <= problem.diversity(rows)
    has_gained = True
    while len(free) and work > 0 and not run.expired():
        if is_searched:
            if not (has_gained or gaps.min() <= ROOMY * np.median(gaps)):
                break
            frozen = np.concatenate([frozen, _bottleneck(problem, free, gaps, hurry=deep_work <= 0)])
            free, gaps = _free_gaps(problem, rows, frozen, run)
            is_searched = False
            continue
        level, is_deep = gaps.min(), _is_deep(gaps) and deep_work > 0
        allowed = Budget(deep_work, DEEP_PATIENCE * budget.total) if is_deep else Budget(work, work / 2)
        rows, spent = _search_level(problem, rows, frozen, level, allowed, rng, run)
        deep_work, work = (deep_work - spent, work) if is_deep else (deep_work, work - spent)
        free, gaps = _free_gaps(problem, rows, frozen, run)
        has_gained = gaps.min() > WORTHWHILE_GAIN * level
        # A short search that climbs out of the deep has found no bottleneck, and a full one follows.
        is_searched = not is_deep or _is_deep(gaps)
    return rows


def _free_gaps(problem: Problem, rows: np.ndarray, frozen: np.ndarray, run: Run) -> tuple[np.ndarray, np.ndarray]:
    is_free = ~np.isin(rows, frozen)
    return rows[is_free], problem.gaps(rows, run)[is_free]


def _is_deep(gaps: np.ndarray) -> bool:
    return bool(gaps.min() <= DEEP * np.median(gaps))


def _bottleneck(problem: Problem, rows: np.ndarray, gaps: np.ndarray, hurry: bool) -> np.ndarray:
    """The tight rows with the fewest alternatives. A tight row of a large profile may merely stand in their way."""
    if hurry and _is_deep(gaps):
        return rows[gaps <= DEEP * np.median(gaps)]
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
) -> tuple[np.ndarray, float]:
    """Return the rows and the work. The search starts from a new greedy selection if that is better."""
    # A sample of the rows will do for a start, and keeps its cost within the budget on large data.
    counts = problem.profile_counts(rows)
    size = int(min(problem.n_rows, GREEDY_SHARE * budget.total / problem.space.query_cost(problem.k)))
    sample = (
        np.arange(size) if size == problem.n_rows else np.union1d(rows, sample_rows(problem, size, counts + 0.1, rng))
    )
    part = Problem(
        problem.space.view(sample), problem.profile[sample], problem.quotas, clearance=problem.clearance_of(sample)
    )
    fresh = sample[greedy_start(part, np.searchsorted(sample, frozen), counts, rng, run)]
    if _free_gaps(problem, fresh, frozen, run)[1].min() > level:
        rows = fresh
    search = Search(problem, rows, frozen, budget.total, rng, run)
    for _ in search.generations(budget.patience):
        pass
    greedy_work = len(sample) * problem.space.query_cost(problem.k) + GREEDY_STEP_WORK * problem.k
    return search.best.rows, search.work + greedy_work
