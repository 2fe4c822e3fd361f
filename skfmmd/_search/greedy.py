"""Feasible selections that take no search."""

from __future__ import annotations

import numpy as np

from .._distances import Traversal
from .._problem import Problem
from .._runtime import Run


def farthest_rows(
    problem: Problem,
    rows: np.ndarray,
    kept: np.ndarray,
    limits: tuple[np.ndarray, np.ndarray],
    total: int,
    rng: np.random.Generator,
    run: Run,
    *,
    is_shown: bool = False,
) -> Traversal:
    """Add `rows` to those `kept`, farthest first, until there are `total` and each profile is within its `limits`."""
    taken, wanted, (least, most) = problem.profile_counts(kept), total - len(kept), limits
    rows = rows[~np.isin(rows, kept)]
    first = int(rng.integers(max(len(rows), 1)))
    traversal = Traversal(problem.space, rows, kept, clearance=problem.clearance_of(rows), first=first, run=run)
    traversal.limit(problem.profile[rows], np.maximum(least - taken, 0), most - taken, wanted)
    return traversal.extend(wanted, is_shown=is_shown)


def greedy_limits(problem: Problem, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and most rows of each profile. Overlapping groups are held to the feasible `counts`."""
    return problem.quotas.profile_range if problem.quotas.is_disjoint else (counts, counts)


def greedy_start(
    problem: Problem, kept: np.ndarray, counts: np.ndarray, rng: np.random.Generator, run: Run
) -> np.ndarray:
    """Add to the rows `kept`, farthest first among those that still let the quotas be met."""
    limits = greedy_limits(problem, counts)
    return np.concatenate(
        [kept, farthest_rows(problem, np.arange(problem.n_rows), kept, limits, problem.k, rng, run).order]
    )


def random_start(
    problem: Problem, candidates: np.ndarray, kept: np.ndarray, counts: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The rows `kept`, then random `candidates` that bring each profile to its count."""
    rows = rng.permutation(np.setdiff1d(candidates, kept))
    rows = rows[np.argsort(problem.profile[rows], kind="stable")]
    profile = problem.profile[rows]
    rank = np.arange(len(rows)) - np.searchsorted(profile, profile)
    return np.concatenate([kept, rows[rank < (counts - problem.profile_counts(kept))[profile]]])
