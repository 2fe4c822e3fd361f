"""The first feasible selection."""

import numpy as np

from .._distances import Traversal
from .._problem import Problem
from .._runtime import Run


def greedy_start(
    problem: Problem, kept: np.ndarray, counts: np.ndarray, rng: np.random.Generator, run: Run
) -> tuple[np.ndarray, float | None]:
    """Add to the rows `kept`, farthest first among those that still let the quotas be met.

    `counts` are feasible counts per profile, to which overlapping groups are held. Also return the last
    insertion radius if nothing constrained the traversal, since it then bounds the optimum.
    """
    least, most = problem.quotas.profile_range if problem.quotas.is_disjoint else (counts, counts)
    taken, wanted = problem.profile_counts(kept), problem.k - len(kept)
    rows, profile = np.delete(np.arange(problem.n_rows), kept), np.delete(problem.profile, kept)
    traversal = Traversal(
        problem.space,
        rows,
        kept,
        clearance=problem.clearance_of(rows),
        first=int(rng.integers(max(len(rows), 1))),
        run=run,
    )
    traversal.limit(profile, np.maximum(least - taken, 0), most - taken, wanted).extend(wanted)
    is_free = not len(kept) and problem.quotas.n_profiles == 1
    return np.concatenate([kept, traversal.order]), float(traversal.radii[-1]) if is_free else None


def random_start(
    problem: Problem, candidates: np.ndarray, kept: np.ndarray, counts: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The rows `kept`, then random `candidates` that bring each profile to its count."""
    rows = rng.permutation(np.setdiff1d(candidates, kept))
    rows = rows[np.argsort(problem.profile[rows], kind="stable")]
    profile = problem.profile[rows]
    rank = np.arange(len(rows)) - np.searchsorted(profile, profile)
    return np.concatenate([kept, rows[rank < (counts - problem.profile_counts(kept))[profile]]])
