"""Max-min on data that is not held: solve a pool of its rows, scan for better ones, and prove a bound for all.

What `solve` proves and promises holds for the pool alone. The bound here rests only on radii that a pass measured.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from .._bounds.margins import path_bound, record
from .._distances import Traversal
from .._problem import Bracket
from .._runtime import Run
from .._search import Budget
from .._sources import OutOfTimeError, Pool, Source
from .._sources.passes import Cover
from .._sources.scan import Scan
from .growing_pool import GrowingPool
from .guarantee_by_passes import secure_guarantee_by_passes
from .max_min import solve, warn_of_open_promise
from .settings import Settings

# A dear scan is repeated only if it raised the diversity by this factor.
SCANS, WORTHWHILE_GAIN = 2, 1.02
# A scan counts the blockers of this many rows for each that it draws.
TRIED_PER_DRAWN = 16
# The groups whose covering radii are measured may cost a row this many times the distances to the selection.
GROUP_COVER_WORK = 1.0
# A cover has as many centres as this work allows, but need not have fewer than these.
COVER_WORK, LEAST_CENTRES = 1e9, 1000


def solve_source(source: Source, settings: Settings, run: Run, target: float = math.inf) -> tuple[Bracket, Pool]:
    """Return a bracket of the max-min optimum over all of the source's rows, and the pool that numbers its rows.

    The work ends early once the diversity reaches `target`.
    """
    pool = source.first_pool(run)
    if source.is_all_in(pool):
        return solve(pool.problem, settings, run, counts=source.counts, target=target), pool
    state = GrowingPool(source, pool, settings, run, target)
    with suppress(OutOfTimeError):
        _search(state)
        if not state.bracket.is_on_target:
            secure_guarantee_by_passes(state)
    if not state.bracket.is_on_target:
        state.spread()
    warn_of_open_promise(state.bracket, settings, run)
    return state.bracket, state.pool


def _search(state: GrowingPool) -> None:
    """Solve, scan and solve again. The first pass also measures the radii of the cheap bounds."""
    bracket, problem = state.bracket, state.pool.problem
    record(bracket, problem.diversity(problem.forced_among(state.source.sizes)))
    state.improve(share=1.0)
    covers = [_demand_cover(state)] if problem.space.is_metric else []
    for _ in range(SCANS):
        scans = [_scan(state)] if state.settings.effort > 0 and not bracket.is_done else []
        if bracket.is_closed or not (covers or scans):
            return
        found = state.read(*covers, *scans)
        if covers:
            radii, _ = found[0]
            record(bracket, path_bound(problem.space, 2 * float(radii.min())))
        if scans:
            before = bracket.diversity
            state.add(found[-1].rows)
            if _is_dear(state) and bracket.diversity < WORTHWHILE_GAIN * before:
                return
        covers = []


def _is_dear(state: GrowingPool) -> bool:
    """Whether a scan is more work than a search of the pool."""
    problem = state.pool.problem
    work = state.source.sizes.sum() * problem.space.query_cost(problem.k)
    return bool(work > Budget.of(problem, state.settings.effort).total)


def _scan(state: GrowingPool) -> Scan:
    source, size, problem, rows = state.source, state.source.pool_size, state.pool.problem, state.bracket.rows
    weights = problem.profile_counts(rows) + source.quotas.k / len(source.sizes)
    share = np.minimum(1.0, TRIED_PER_DRAWN * size * weights / weights.sum() / source.sizes)
    threshold = problem.space.above(state.bracket.diversity)
    return Scan(source.view, state.pool.take(rows), threshold, size, share, state.draw_seed())


def _demand_cover(state: GrowingPool) -> Cover:
    """If m rows of a set must be chosen and m - 1 balls cover it, two chosen rows share a ball."""
    quotas, sizes = state.source.quotas, state.source.sizes
    group_sizes = quotas.group_counts(sizes)
    groups = np.flatnonzero((quotas.low >= 2) & (group_sizes < sizes.sum()))
    demands = [(np.arange(len(sizes)), quotas.k), *((quotas.profiles_of(int(g)), quotas.low[g]) for g in groups)]
    # Fewer balls prove a bound too, and among many columns one that is nearly as good.
    most = max(LEAST_CENTRES, int(COVER_WORK / (sizes.sum() * state.source.view.metric.cost)))
    nets = [_net(state, profiles, min(least, most)) for profiles, least in demands]
    # The radius in the pool is a floor for that in the data, so the groups with the least come first.
    order = 1 + np.argsort([net.radii[-1] for net in nets[1:]], kind="stable")
    work = np.cumsum((group_sizes * quotas.low.astype(np.float64))[groups[order - 1]])
    measured = [0, *order[work <= GROUP_COVER_WORK * quotas.k * sizes.sum()].tolist()]
    sets_of_profile: list[list[int]] = [[] for _ in sizes]
    for number, demand in enumerate(measured):
        for profile in demands[demand][0]:
            sets_of_profile[profile].append(number)
    return Cover(state.source.view, [state.pool.take(nets[demand].order[:-1]) for demand in measured], sets_of_profile)


def _net(state: GrowingPool, profiles: np.ndarray, size: int) -> Traversal:
    problem = state.pool.problem
    rows = np.concatenate([problem.profile_rows[profile] for profile in profiles])
    return Traversal(problem.space, rows, clearance=problem.clearance_of(rows), run=state.run).extend(int(size))
