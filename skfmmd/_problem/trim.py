"""Leave out each group's most isolated rows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._distances import Space
from .._runtime import Run
from .._runtime.integer_program import Verdict
from .apportion import ROUNDING, even_counts
from .counts import NODE_LIMIT, find_counts
from .groups import Supply
from .problem import Problem

NEIGHBOUR, LEAST_NEIGHBOUR = 10, 3
# Neighbours are sought in a sample of the group, as large as this much work allows, between these sizes.
WORK = 1e9
LEAST_SAMPLE, MOST_SAMPLE = 256, 2048
PARTITION_COST = 8
BLOCK_PAIRS = 2**18


def trim_rows(
    problem: Problem, counts: np.ndarray, share: float, rng: np.random.Generator, run: Run
) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of the rows that stay, and counts per profile that these can supply.

    `counts` meet the quotas before trimming. Rows that the quotas cannot do without stay.
    """
    sample_size = int(np.clip(WORK / problem.n_rows / (problem.space.cost + PARTITION_COST), LEAST_SAMPLE, MOST_SAMPLE))
    isolation = np.zeros(problem.n_rows)
    stays = np.ones(problem.n_rows, dtype=bool)
    for rows, members in _strata(problem):
        if n_trimmed := min(int(share * len(rows) + ROUNDING), len(rows) - 1):
            isolation[rows] = _isolation(problem.space, rows, members, sample_size, rng, run)
            stays[rows[np.argsort(-isolation[rows], kind="stable")[:n_trimmed]]] = False
    stays[problem.included] = True
    left = problem.profile_counts(np.flatnonzero(stays))
    counts = _counts_within(problem, left, counts)
    for profile in np.flatnonzero(counts > left):
        trimmed = np.flatnonzero((problem.profile == profile) & ~stays)
        stays[trimmed[np.argsort(isolation[trimmed], kind="stable")[: counts[profile] - left[profile]]]] = True
    return stays, counts


def _strata(problem: Problem) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the rows that one group judges, and all of its members.

    A row of several groups is judged in the smallest, since profiles may be too small to have neighbours.
    The rows of no group are judged among themselves.
    """
    membership = problem.quotas.membership
    n_profiles, n_groups = membership.shape
    by_size = np.argsort(problem.quotas.group_counts(np.bincount(problem.profile, minlength=n_profiles)), kind="stable")
    home = np.full(n_profiles, n_groups)
    if (grouped := np.diff(membership.indptr) > 0).any():
        home[grouped] = by_size[
            np.minimum.reduceat(by_size.argsort()[membership.indices], membership.indptr[:-1][grouped])
        ]
    row_home = home.astype(np.min_scalar_type(n_groups))[problem.profile]
    strata = np.split(np.argsort(row_home, kind="stable"), np.cumsum(np.bincount(row_home))[:-1])
    profiles_of = None if problem.quotas.is_disjoint else membership.T.tocsr()
    for group, rows in enumerate(strata):
        if profiles_of is None or group == n_groups:
            yield rows, rows
        else:
            yield rows, np.flatnonzero(profiles_of[[group]].toarray()[0].astype(bool)[problem.profile])


def _isolation(
    space: Space, rows: np.ndarray, members: np.ndarray, sample_size: int, rng: np.random.Generator, run: Run
) -> np.ndarray:
    """Each row's distance to about its tenth neighbour among `members`."""
    sample = members if len(members) <= sample_size else np.sort(rng.choice(members, sample_size, replace=False))
    # In a sample, a lower rank stands for the same distance. In a small group, a high one would reach across it.
    rank = max(LEAST_NEIGHBOUR, round(NEIGHBOUR * len(sample) / len(members)))
    rank = min(rank, len(sample) // 2)

    def measure(part: np.ndarray) -> np.ndarray:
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
        most = np.minimum(most, np.bincount(problem.profile, minlength=quotas.n_profiles))
        left = np.clip(left, least, most)
        left += even_counts(max(0, quotas.k - left.sum()), most - left)
    elif (fallback <= left).all():
        return fallback
    if left.sum() < quotas.k:
        return fallback
    verdict, counts = find_counts(quotas, Supply(left, included), NODE_LIMIT)
    return counts if verdict is Verdict.FOUND else fallback
