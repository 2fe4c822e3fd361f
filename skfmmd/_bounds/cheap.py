"""Bounds that cost about as much as the greedy start."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from .._distances import Space, Traversal
from .._problem import Bracket
from .._runtime import Run
from .demands import Demand, group_demands
from .margins import path_bound, record

# Any fit may spend this much on all rows and on the groups, however cheap its greedy start was.
LEAST_WORK, LEAST_GROUPS_WORK = 1e8, 3e7
# A traversal's work apart from distances: in all, for each row that it meets, and for each that it takes.
TRAVERSAL_WORK, ROW_WORK, CENTRE_WORK = 1e6, 300, 2e4
# A bound beyond this many times the diversity is worth more work.
LOOSE = 3
RANKING_WORK = 8.0
BLOCK_PAIRS = 2**18
GROUPS_AT_ONCE = 4


def cheap_bounds(bracket: Bracket, run: Run, greedy_radius: float | None = None, work: float = 0.0) -> None:
    """Tighten the bound by the forced rows, and by the room that there is in each group and overall.

    `greedy_radius` is the k-th insertion radius of a farthest-first traversal of all rows, if one was made. Each step
    may spend `work`, and as much as such a traversal while the bound is loose.
    """
    problem, space, work = bracket.problem, bracket.problem.space, max(work, LEAST_WORK)
    if greedy_radius is not None and space.is_metric:
        record(bracket, path_bound(space, 2 * float(greedy_radius)))
    if bracket.is_closed:
        return
    _bound_by_forced_rows(bracket, run)
    everything = Demand(np.arange(problem.n_rows), problem.k, bracket.rows)
    greedy_work = _traversal_work(space, everything)
    if not bracket.is_closed and problem.k > 1:
        if not space.is_metric and _work(space, everything) <= max(LEAST_WORK, greedy_work):
            record(bracket, _degree_bound(space, everything, run))
        elif space.is_metric and greedy_radius is None:
            _bound_by_all_rows(bracket, min(problem.k, math.ceil(problem.k * work / greedy_work)), run)
    most_work = max(work, greedy_work) if _is_loose(bracket) else work
    # Ranking the groups measures the selection against itself.
    if not (bracket.is_closed or run.expired()) and problem.k * space.query_cost(problem.k) <= 2 * most_work:
        _bound_by_groups(bracket, most_work, max(LEAST_GROUPS_WORK, min(most_work, greedy_work / 2)), run)


def _is_loose(bracket: Bracket) -> bool:
    return bracket.bound > LOOSE * bracket.diversity


def _bound_by_all_rows(bracket: Bracket, count: int, run: Run) -> None:
    """Cover all rows with `count` balls, and with more while the bound is loose. Among many columns, few will do."""
    problem = bracket.problem
    if bracket.bound <= 2 * bracket.diversity and count < problem.k:  # The radius is seldom below the diversity.
        return
    traversal = Traversal(problem.space, np.arange(problem.n_rows), run=run)
    while len(radii := traversal.extend(count, until=run).radii):
        record(bracket, path_bound(problem.space, 2 * float(radii[-1])))
        if count == problem.k or run.expired() or not _is_loose(bracket):
            return
        count = min(problem.k, 2 * count)


def _bound_by_forced_rows(bracket: Bracket, run: Run) -> None:
    """The forced rows are no farther apart than they are, and the others must keep away from them and the avoided."""
    problem, space = bracket.problem, bracket.problem.space
    forced = problem.forced_rows
    if problem.k in (len(forced), problem.n_rows):
        record(bracket, bracket.diversity)
    elif (len(forced) or problem.clearance is not None) and not run.expired():
        record(bracket, problem.diversity(forced))
        if bracket.is_closed or problem.n_rows * len(forced) * space.cost > 10 * LEAST_WORK:
            return
        others = np.delete(np.arange(problem.n_rows), forced)
        gaps = space.nearest(others, forced, run)[0] if len(forced) else np.full(len(others), np.inf)
        gaps = gaps if problem.clearance is None else np.minimum(gaps, problem.clearance[others])
        wanted = problem.k - len(forced)
        record(bracket, np.partition(gaps, -wanted)[-wanted])
        farthest = np.zeros(problem.quotas.n_profiles)
        np.maximum.at(farthest, problem.profile[others], gaps)
        is_short = problem.quotas.profile_range[0] > problem.profile_counts(forced)
        record(bracket, farthest[is_short].min(initial=math.inf))


def _bound_by_groups(bracket: Bracket, most_work: float, allowance: float, run: Run) -> None:
    promising = _promising_groups(bracket, most_work, allowance, run)
    while batch := list(islice(promising, GROUPS_AT_ONCE)):
        record(bracket, min(run.map_shared(lambda demand: _demand_bound(bracket.problem.space, demand, run), batch)))


def _promising_groups(bracket: Bracket, most_work: float, allowance: float, run: Run) -> Iterator[Demand]:
    """Yield groups of up to `most_work` each, until the `allowance` is used up."""
    space = bracket.problem.space
    for demand in group_demands(bracket):
        if allowance < 0 or bracket.is_closed or run.expired():
            return
        allowance -= TRAVERSAL_WORK / 4
        # A group whose chosen rows are as far apart as the bound cannot lower it.
        if (work := _work(space, demand)) <= most_work and space.diversity(demand.chosen) < bracket.bound:
            allowance -= work
            yield demand


def _work(space: Space, demand: Demand) -> float:
    size = len(demand.rows)
    return _traversal_work(space, demand) if space.is_metric else size * size * (space.cost + RANKING_WORK)


def _traversal_work(space: Space, demand: Demand) -> float:
    return TRAVERSAL_WORK + len(demand.rows) * (ROW_WORK + space.query_cost(demand.least)) + demand.least * CENTRE_WORK


def _demand_bound(space: Space, demand: Demand, run: Run) -> float:
    return _covering_bound(space, demand, run) if space.is_metric else _degree_bound(space, demand, run)


def _covering_bound(space: Space, demand: Demand, run: Run) -> float:
    """Fewer than `least` balls cover the rows, so two chosen rows share a ball."""
    radii = Traversal(space, demand.rows, run=run).extend(demand.least, until=run).radii[: demand.least]
    return path_bound(space, 2 * float(radii[-1])) if len(radii) else math.inf


def _degree_bound(space: Space, demand: Demand, run: Run) -> float:
    """`least` rows must each have `least - 1` others at the optimum or beyond. This holds for any dissimilarity."""
    rows, least, _ = demand
    room = np.empty(len(rows))
    step = max(1, int(min(BLOCK_PAIRS, LEAST_WORK / space.cost)) // len(rows))
    for start in range(0, len(rows), step):
        if run.expired():
            return math.inf
        distances = space.pairwise(rows[start : start + step], rows)
        np.fill_diagonal(distances[:, start:], np.inf)
        room[start : start + step] = np.partition(distances, -least, axis=1)[:, -least]
    return float(np.partition(room, -least)[-least])
