"""The k rows with the greatest sum of scores that keep the floor."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from .._packing import Packing, Remainder, prove_best
from .._runtime import Run
from .._sources import OutOfTimeError, Pool, Source
from .._sources.score_passes import Gainers, Heaviest
from .floor import find_floor
from .growing_pool import read_checked
from .room import Room, warn_of_open_proof
from .settings import Goal, Result, Settings

# After the pass for the best scores, this many look for rows that are worth more than those in their way.
SCANS = 3


def best_scores(source: Source, goal: Goal, settings: Settings, run: Run) -> Result:
    with run.progress.stage("finding the floor", 0.3):
        floor = find_floor(source, goal, settings, run)
    pool, start = floor.pool, floor.bracket.rows
    if source.is_all_in(pool):
        room, packing = _solve(pool, start, floor.threshold, None, settings, run)
    else:
        pool, room, packing = _solve_by_passes(source, pool, start, floor.threshold, settings, run)
    objective = room.objective(packing)
    warn_of_open_proof(objective, settings, run)
    return Result(pool, room.selection(packing), floor.bracket.bound, packing.n_iter, floor.distance, objective)


def _solve(
    pool: Pool, start: np.ndarray, threshold: float, outside: Remainder | None, settings: Settings, run: Run
) -> tuple[Room, Packing]:
    problem = pool.problem
    room = Room.of(problem, pool.target, threshold, run, outside)
    solver = room.solver(problem.k, settings, run)
    packing = solver.solve(room.ranges(problem.quotas, problem.k), room.start(start))
    if settings.solver == "exact":
        with run.progress.stage("proving", 1.0):
            prove_best(solver, packing)
    return room, packing


def _solve_by_passes(
    source: Source, pool: Pool, start: np.ndarray, threshold: float, settings: Settings, run: Run
) -> tuple[Pool, Room, Packing]:
    """Solve on a pool that only grows. The bound takes each profile's other rows to be as good as its best outside."""
    included = pool.take(pool.problem.included)
    limits = np.ceil(source.pool_size * (source.counts + 0.5) / (source.counts + 0.5).sum()).astype(np.int64)
    # This pass makes the first selection by score, so it is always completed.
    heaviest = Heaviest(source.view, included, threshold, limits)
    rows, outside = read_checked(source, pool, start, [heaviest], run, timed=False)[0]
    pool = source.extended(pool, rows)
    room, packing = _solve(pool, start, threshold, outside, settings, run)
    with suppress(OutOfTimeError):
        for _ in range(SCANS if settings.effort > 0 else 0):
            if packing.is_closed:
                break
            start, value = room.selection(packing), packing.value
            gainers = Gainers(source.view, pool.take(start), included, threshold, source.pool_size)
            larger = source.extended(pool, read_checked(source, pool, start, [gainers], run)[0].rows)
            if larger.problem.n_rows == pool.problem.n_rows:
                break
            pool, (room, packing) = larger, _solve(larger, start, threshold, outside, settings, run)
            if packing.value <= value:
                break
    return pool, room, packing
