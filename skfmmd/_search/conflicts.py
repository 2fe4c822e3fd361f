"""The conflict graph of a pool."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._distances.metric import ROUNDING
from .._problem import Problem
from .pair_list import PairList
from .swap_graph import SwapGraph
from .swap_state import Pairs


class Span(NamedTuple):
    """How far a graph spans, in numbers of pairs, since those suit any scale and dimension.

    Of the pairs up to the level, the share `given` conflict at once. The graph holds `growth` times as many,
    and `blockers` more for each row and selection. The numbers are estimated from the pairs of `n_probes` rows.
    """

    given: float
    growth: float
    blockers: float
    n_probes: int = 16


# For a pool that serves one round, for one that begins from random rows, and for one whose pairs are kept.
RENEWED, RESTART, KEPT = Span(1.0, 1.2, 0.1), Span(0.7, 1.2, 0.1), Span(1.0, 3.0, 2.0, 64)


def thresholds(problem: Problem, pool: np.ndarray, level: float, span: Span) -> tuple[float, float]:
    """Where the given conflicts end, and where the waiting pairs do, judged from a sample of the pairs."""
    probes = pool[:: max(1, len(pool) // span.n_probes)]
    sample = problem.space.pairwise(probes, pool).ravel()
    floor = problem.space.above(level)
    n_conflicts = np.count_nonzero(sample < floor)
    ranks = np.array([n_conflicts * span.given, n_conflicts * span.growth + span.blockers * len(sample) / problem.k])
    ranks = np.minimum(ranks, len(sample) - 1).astype(np.int64)
    lower, upper = np.partition(sample, ranks)[ranks]
    return (floor if span.given == 1 else min(floor, lower)), problem.space.above(max(upper, level))


def conflict_graph(problem: Problem, listed: PairList, fixed: np.ndarray, floor: float, cutoff: float) -> SwapGraph:
    """The pairs below `floor` conflict at once, and those below `cutoff` wait. Fixed rows share no pair.

    The avoided rows, if there are any, are one more vertex, which is always chosen.
    """
    first, second, distances, size = listed.first, listed.second, listed.distances, len(listed.rows)
    if problem.clearance is not None:
        first = np.concatenate([first, np.full(size, size, dtype=np.int32)])
        second = np.concatenate([second, np.arange(size, dtype=np.int32)])
        distances = np.concatenate([distances, problem.clearance[listed.rows]])
    counts = distances < min(cutoff, listed.ceiling)
    if len(fixed):
        is_fixed = np.append(np.isin(listed.rows, fixed), True)
        counts &= ~(is_fixed.take(first) & is_fixed.take(second))
    is_given = distances < floor
    given, waiting = np.flatnonzero(counts & is_given), np.flatnonzero(counts & ~is_given)
    waiting = waiting[_ascending(distances[waiting])]
    order = np.concatenate([given, waiting])
    tied = np.ones(len(order), dtype=bool)
    tied[len(given) :] = np.diff(distances[waiting], prepend=-np.inf) <= ROUNDING * distances[waiting]
    pairs = Pairs(first.take(order), second.take(order), tied, len(given))
    return SwapGraph(problem.profile[listed.rows], problem.quotas, pairs, has_anchor=problem.clearance is not None)


def _ascending(distances: np.ndarray) -> np.ndarray:
    """The order of positive distances, with near ties by position: as quick as an unstable sort, on any CPU."""
    mask = np.int64((1 << len(distances).bit_length()) - 1)
    return np.sort(distances.view(np.int64) & ~mask | np.arange(len(distances), dtype=np.int64)) & mask
