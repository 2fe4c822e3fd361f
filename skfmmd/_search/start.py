"""The first selection of a fit: a greedy one, on a shortlist if the data is huge, mended if the groups overlap."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._problem import Problem
from .._problem.shares import fill
from .._runtime import Run
from .._runtime.ranking import smallest
from .conflicts import conflict_graph
from .effort import most_pairs, scan_work
from .greedy import farthest_rows, greedy_limits
from .pair_list import PairList

# A greedy selection reads as many rows as this work allows, and this many for each chosen row in any case.
MOST_WORK, LEAST_ROWS_PER_CHOSEN = 2e10, 3
# Under max_time, it may have this much work for each second, but never less than a second's.
WORK_PER_SECOND = 5e8
# A row's isolation is its distance to a sample of this share of k. Some of a shortlist is drawn at random instead,
# since on a curve or a surface the isolated rows lie together.
SAMPLE_SHARE, RANDOM_SHARE = 0.02, 0.15
# Overlapping groups are rebalanced on this many times k rows, of which a profile has its share to within the leeway.
NET_PER_ROW, LEEWAY, SWAP_WORK_PER_ROW = 2, 2, 5e4


class Start(NamedTuple):
    """`radius` is the last insertion radius of a traversal that nothing constrained, which bounds the optimum."""

    rows: np.ndarray
    diversity: float
    radius: float | None = None


def first_selection(problem: Problem, counts: np.ndarray, rng: np.random.Generator, run: Run) -> Start:
    """A feasible selection. `counts` are feasible counts per profile."""
    included, is_disjoint = problem.included, problem.quotas.is_disjoint
    rows = _shortlist(problem, counts, rng, run)
    with run.progress.stage("", 1.0 if is_disjoint else 0.3):
        greedy = farthest_rows(
            problem, rows, included, greedy_limits(problem, counts), problem.k, rng, run, is_shown=True
        )
    chosen, level = np.concatenate([included, greedy.order]), float(greedy.radii.min(initial=np.inf))
    if not is_disjoint and len(greedy.order) and not run.expired():
        chosen = _rebalanced(problem, rows, chosen, level, rng, run)
        return Start(chosen, problem.diversity(chosen, run))
    is_free = not len(included) and problem.quotas.n_profiles == 1 and len(rows) == problem.n_rows
    return Start(chosen, min(level, problem.diversity(included, run)), level if is_free else None)


def start_work(problem: Problem, run: Run) -> float:
    return scan_work(problem, min(problem.n_rows, _shortlist_size(problem, run)))


def _shortlist_size(problem: Problem, run: Run) -> int:
    work = min(MOST_WORK, WORK_PER_SECOND * max(1.0, np.inf if run.max_time is None else run.max_time))
    return int(max(LEAST_ROWS_PER_CHOSEN * problem.k, work / scan_work(problem, 1)))


def _shortlist(problem: Problem, counts: np.ndarray, rng: np.random.Generator, run: Run) -> np.ndarray:
    """All rows if there is time for them. Else the most isolated of each profile, which few chosen rows will block."""
    size = _shortlist_size(problem, run)
    if size >= problem.n_rows:
        return np.arange(problem.n_rows)
    sizes, (least, most) = problem.profile_sizes, greedy_limits(problem, counts)
    weights = counts + (most > least) * sizes * problem.k / problem.n_rows
    shares = np.maximum(np.ceil(fill(size, np.maximum(weights, 1 / problem.n_rows), sizes)), counts).astype(np.int64)
    parts = (
        _isolated(problem, rows, share, rng, run) for rows, share in zip(problem.profile_rows, shares, strict=True)
    )
    return np.sort(np.concatenate(list(parts)))


def _isolated(problem: Problem, rows: np.ndarray, count: int, rng: np.random.Generator, run: Run) -> np.ndarray:
    if count >= len(rows):
        return rows
    # The sample is lost to the shortlist, as its rows lie at no distance from it.
    sample = rng.choice(rows, 1 + int(min(SAMPLE_SHARE * problem.k, (len(rows) - count) / 4)), replace=False)
    isolation, _ = problem.space.nearest(rows, sample, run)
    isolation[rng.random(len(rows)) < RANDOM_SHARE * count / len(rows)] = np.inf
    if problem.clearance is not None:
        isolation = np.minimum(isolation, problem.clearance[rows])
    return rows[smallest(-isolation, count)]


def _rebalanced(
    problem: Problem, rows: np.ndarray, chosen: np.ndarray, level: float, rng: np.random.Generator, run: Run
) -> np.ndarray:
    """Let swaps choose the count of each profile, on far-apart `rows` that offer every group a choice.

    The counts that the greedy selection was held to ignore the geometry, and pack many rows into small profiles.
    """
    quotas, sizes, included = (
        problem.quotas,
        np.bincount(problem.profile[rows], minlength=problem.quotas.n_profiles),
        problem.included,
    )
    group_rates = quotas.low / np.maximum(quotas.group_counts(sizes), 1)
    rates = np.maximum(quotas.membership.multiply(group_rates).max(axis=1).toarray().ravel(), problem.k / len(rows))
    # A profile's likely count, which is rounded at random because most profiles of many columns are tiny.
    likely = NET_PER_ROW * sizes * rates
    least = np.minimum(sizes, (likely / LEEWAY + rng.random(len(sizes))).astype(np.int64))
    most = np.maximum(least, np.ceil(LEEWAY * likely).astype(np.int64))
    total = max(NET_PER_ROW * problem.k, int(least.sum()) + len(included))
    net = farthest_rows(problem, rows, included, (least, most), total, rng, run, is_shown=True)
    ceiling = float(net.radii[: max(2, problem.k - len(included))].min(initial=np.inf))
    if not level < ceiling:
        return chosen
    pool = np.concatenate([chosen, np.setdiff1d(net.order, chosen)])
    listed = PairList.empty(problem.space.above(ceiling)).extended(problem.space, pool, most_pairs(problem), run)
    if listed is None:
        return chosen
    graph = conflict_graph(problem, listed, included, problem.space.above(level), np.inf)
    best = graph.search(np.arange(problem.k), len(included), SWAP_WORK_PER_ROW * problem.k, rng, run).best
    return chosen if best is None else pool[best]
