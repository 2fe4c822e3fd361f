"""The first feasible selection."""

import numpy as np

from .._distances import Traversal
from .._problem import Problem
from .._problem.feasibility import feasible_counts
from .._runtime import Run
from .._runtime.integer_program import Verdict


def greedy_start(problem: Problem, rng: np.random.Generator, run: Run) -> np.ndarray:
    """Farthest-first among the rows that leave the quotas within reach. The problem must be feasible."""
    quotas, kept = problem.quotas, problem.included
    taken = problem.profile_counts(kept)
    sizes = np.bincount(problem.profile, minlength=quotas.n_profiles)
    least, most = quotas.profile_range
    if not quotas.is_disjoint:
        verdict, least = feasible_counts(quotas, taken, sizes)
        if verdict is not Verdict.FOUND:
            raise RuntimeError("The integer solver found no counts for quotas that can be met.")
        most = least
    rows = np.delete(np.arange(problem.n_rows), kept)
    wanted = problem.k - len(kept)
    traversal = Traversal(problem.space, rows, kept, first=int(rng.integers(max(len(rows), 1))), run=run)
    traversal.limit(problem.profile[rows], np.maximum(least - taken, 0), most - taken, wanted)
    return np.concatenate([kept, traversal.extend(wanted).order])
