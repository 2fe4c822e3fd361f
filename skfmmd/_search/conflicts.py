"""The conflict graph of a pool."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._distances import Space
from .._distances.metric import ROUNDING
from .._problem import Problem
from .._runtime import Run
from .effort import PAIR_WORK, pairing_work
from .swap_graph import SwapGraph
from .swap_state import Pairs

MOST_PAIRS = 2_000_000
MOST_PAIRS_PER_ROW = 250
SORTING_WORK = 80
N_PROBES = 16


class Span(NamedTuple):
    """How far a graph spans, in numbers of pairs, since those suit any scale and dimension.

    Of the pairs up to the level, the share `given` conflict at once. The graph holds `growth` times as many,
    and `blockers` more for each row and selection.
    """

    given: float
    growth: float
    blockers: float


POLISH, CLIMB, RESTART = Span(1.0, 1.2, 0.1), Span(1.0, 2.0, 1.0), Span(0.7, 1.2, 0.1)


def conflict_graph(
    problem: Problem, pool: np.ndarray, fixed: np.ndarray, level: float, span: Span, run: Run
) -> tuple[SwapGraph | None, float]:
    """The graph of `pool`, which is sorted by profile, and the work of building it. None if it is too large."""
    space = problem.space
    floor, cutoff = _thresholds(space, pool, level, span, problem.k)
    found = space.close_pairs(pool, space.above(cutoff), max(MOST_PAIRS, MOST_PAIRS_PER_ROW * problem.k), run)
    work = pairing_work(space, len(pool))
    if found is None:
        return None, work
    first, second, distances = found
    if len(fixed) > 1:
        is_fixed = np.isin(pool, fixed)
        counts = ~(is_fixed.take(first) & is_fixed.take(second))
        first, second, distances = first[counts], second[counts], distances[counts]
    is_given = distances < floor
    waiting = np.flatnonzero(~is_given)
    waiting = waiting[np.argsort(distances[waiting])]
    order, n_given = np.concatenate([np.flatnonzero(is_given), waiting]), len(first) - len(waiting)
    tied = np.ones(len(order), dtype=bool)
    tied[n_given:] = np.diff(distances[waiting], prepend=-np.inf) <= ROUNDING * distances[waiting]
    graph = SwapGraph(
        problem.profile[pool], problem.quotas, Pairs(first.take(order), second.take(order), tied, n_given)
    )
    return graph, work + PAIR_WORK * len(order) + SORTING_WORK * len(waiting)


def _thresholds(space: Space, pool: np.ndarray, level: float, span: Span, k: int) -> tuple[float, float]:
    """Where the given conflicts end, and where the waiting pairs do, judged from a sample of the pairs."""
    probes = pool[:: max(1, len(pool) // N_PROBES)]
    sample = space.pairwise(probes, pool).ravel()
    floor = space.above(level)
    n_conflicts = np.count_nonzero(sample < floor)
    ranks = np.array([n_conflicts * span.given, n_conflicts * span.growth + span.blockers * len(sample) / k])
    ranks = np.minimum(ranks.astype(np.intp), len(sample) - 1)
    lower, upper = np.partition(sample, ranks)[ranks]
    return (floor if span.given == 1 else min(floor, lower)), max(upper, level)
