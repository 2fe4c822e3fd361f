"""Leave out each group's most isolated rows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from .._distances import Space
from .._runtime import Run
from .._runtime.integer_program import Verdict
from .._runtime.messages import warn
from .apportion import ROUNDING, even_counts
from .counts import NODE_LIMIT, find_counts
from .distinct import zero_one_matrix
from .groups import Supply
from .problem import Problem

NEIGHBOUR, LEAST_NEIGHBOUR = 10, 3
# Neighbours are sought in a sample of the group, as large as this much work allows, between these sizes.
WORK = 3e8
LEAST_SAMPLE, MOST_SAMPLE = 256, 2048
DEAR_DISTANCE, LEAST_DEAR_SAMPLE = 1000, 64
PARTITION_COST = 8
BLOCK_PAIRS = 2**18


def trim_rows(
    problem: Problem, counts: np.ndarray, share: float, rng: np.random.Generator, run: Run
) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of the rows that stay, and counts per profile that these can supply.

    `counts` meet the quotas before trimming. Rows that the quotas cannot do without stay.
    """
    rows_of = _rows_of_profiles(problem)
    isolation = np.zeros(problem.n_rows)
    stays = np.ones(problem.n_rows, dtype=bool)
    for rows, members in _strata(problem, rows_of):
        if n_trimmed := min(int(share * len(rows) + ROUNDING), len(rows) - 1):
            isolation[rows] = _isolation(problem.space, rows, members, rng, run)
            if np.isnan(isolation[rows]).any():
                warn("max_time ended during trim, so some groups were not trimmed. Raise it.", ConvergenceWarning)
                break
            stays[rows[np.argsort(-isolation[rows], kind="stable")[:n_trimmed]]] = False
    stays[problem.included] = True
    left = problem.profile_counts(np.flatnonzero(stays))
    counts = _counts_within(problem, left, counts)
    for profile in np.flatnonzero(counts > left):
        rows = rows_of[[profile]].indices
        trimmed = rows[~stays[rows]]
        stays[trimmed[np.argsort(isolation[trimmed], kind="stable")[: counts[profile] - left[profile]]]] = True
    return stays, counts


def _rows_of_profiles(problem: Problem) -> sparse.csr_array:
    """A matrix whose row p has an entry for each row of profile p. Unlike a list, it suits a million profiles."""
    return zero_one_matrix(problem.rows_by_profile, problem.profile_sizes, problem.n_rows)


def _strata(problem: Problem, rows_of: sparse.csr_array) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the rows that one group judges, and all of its members, both ascending.

    A row of several groups is judged in the smallest, since profiles may be too small to have neighbours.
    The rows of no group are judged among themselves.
    """
    is_judged = np.zeros(problem.n_rows, dtype=bool)
    for group in np.argsort(problem.quotas.group_counts(problem.profile_sizes), kind="stable"):
        members = np.sort(rows_of[problem.quotas.profiles_of(group)].indices).astype(np.intp)
        if len(rows := members[~is_judged[members]]):
            yield rows, members
        is_judged[rows] = True
    if len(rows := np.flatnonzero(~is_judged)):
        yield rows, rows


def _isolation(space: Space, rows: np.ndarray, members: np.ndarray, rng: np.random.Generator, run: Run) -> np.ndarray:
    """Each row's distance to about its tenth neighbour among `members`, or NaN once the run has expired."""
    least = LEAST_SAMPLE if space.cost < DEAR_DISTANCE else LEAST_DEAR_SAMPLE
    sample_size = int(np.clip(WORK / space.n_rows / (space.cost + PARTITION_COST), least, MOST_SAMPLE))
    sample = members if len(members) <= sample_size else np.sort(rng.choice(members, sample_size, replace=False))
    # In a sample, a lower rank stands for the same distance. In a small group, a high one would reach across it.
    rank = max(LEAST_NEIGHBOUR, round(NEIGHBOUR * len(sample) / len(members)))
    rank = min(rank, len(sample) // 2)

    def measure(part: np.ndarray) -> np.ndarray:
        if run.expired():
            return np.full(len(part), np.nan)
        distances = space.pairwise(part, sample)
        own = np.minimum(np.searchsorted(sample, part), len(sample) - 1)
        sampled = np.flatnonzero(sample[own] == part)
        distances[sampled, own[sampled]] = np.inf
        distances.partition(rank - 1, axis=1)
        return distances[:, rank - 1].copy()

    size = max(1, int(min(BLOCK_PAIRS, WORK / 10 / space.cost) // len(sample)))
    return np.concatenate(run.map_shared(measure, np.split(rows, range(size, len(rows), size))))


def _counts_within(problem: Problem, left: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    """Counts that meet the quotas from the rows `left` if that can be done, and else from few more."""
    quotas, included = problem.quotas, problem.profile_counts(problem.included)
    if quotas.is_disjoint:
        least, most = quotas.profile_range
        most = np.minimum(most, problem.profile_sizes)
        left = np.clip(left, least, most)
        left += even_counts(max(0, quotas.k - left.sum()), most - left)
    elif (fallback <= left).all():
        return fallback
    if left.sum() < quotas.k:
        return fallback
    verdict, counts = find_counts(quotas, Supply(left, included), NODE_LIMIT)
    return counts if verdict is Verdict.FOUND else fallback
