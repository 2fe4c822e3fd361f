"""As many rows as fit at a given distance, or any number of them with the greatest sum of scores."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._bounds import cheap_bounds
from .._bounds.margins import path_bound
from .._packing import Packing, Ranges, Solver, best_of_any_size, prove_best
from .._problem import Bracket, Problem, QuotaRule, Quotas
from .._problem.fewest import fewest_rows
from .._runtime import Run
from .._sources import Data
from .floor import MinDistanceError, included_too_close, unmet_error
from .max_min import solve
from .room import Room, warn_of_open_proof
from .settings import Goal, Result, Settings

# Past this work, the bound on the diversity rests on what the search already knows, if that is enough.
COVERING_WORK = 1e9
N_PROBES = 64


def fill_at_distance(data: Data, rule: QuotaRule, goal: Goal, settings: Settings, run: Run) -> tuple[Result, Quotas]:
    assert goal.min_distance is not None
    fewest, counts = fewest_rows(rule)
    pool = data.open_whole(fewest, counts, settings.seed, run)
    problem = pool.problem
    threshold = problem.space.metric.threshold(goal.min_distance)
    if (distance := problem.diversity(problem.included)) < threshold:
        distance = float(problem.space.to_user(distance))
        raise included_too_close(distance, goal.min_distance, distance)
    room = Room.of(problem, pool.target, threshold, run)
    solver = room.solver(problem.n_rows, settings, run)
    packing = _pack(room, solver, rule, room.rows[:0], settings)
    if packing.violation:
        # The max-min search is the better one at meeting lower quotas, and finds the best distance if it fails too.
        bracket = solve(problem, replace(settings, warn=lambda message: None), run, counts=counts, target=threshold)
        if bracket.diversity < threshold:
            raise _unmet_error(bracket, packing, rule, goal.min_distance, threshold, run)
        packing = _pack(room, solver, rule, room.start(bracket.rows), settings)
    rows, objective = room.selection(packing), room.objective(packing)
    warn_of_open_proof(objective, settings, run)
    quotas = rule.bounds(len(rows))
    with run.progress.stage("bounding", 1.0):
        bound = _diversity_bound(replace(problem, quotas=quotas), rows, packing, run)
    return Result(pool, rows, bound, max(packing.n_iter, 1), goal.min_distance, objective), quotas


def _pack(room: Room, solver: Solver, rule: QuotaRule, start: np.ndarray, settings: Settings) -> Packing:
    n_included, is_exact = len(room.problem.included), settings.solver == "exact"
    if rule.depends_on_k:

        def ranges_of(size: int) -> Ranges:
            return room.ranges(rule.bounds(n_included + size), n_included + size)

        return best_of_any_size(solver, ranges_of, room.problem.k - n_included, start, is_exact)
    quotas = rule.bounds(int(rule.supply.sizes.sum()))
    ranges, instance = room.ranges(quotas, 0), room.instance
    # A selection has a row, which needs saying only if none adds to the sum. Ranges with no lower end are easier.
    if not (instance.weight[ranges.profile_range[1][instance.profile] > 0] > 0).any():
        ranges = room.ranges(quotas, 1)
    packing = solver.solve(ranges, start)
    if is_exact:
        prove_best(solver, packing)
    return packing


def _unmet_error(
    bracket: Bracket, packing: Packing, rule: QuotaRule, floor: float, threshold: float, run: Run
) -> MinDistanceError:
    """`bracket` is for the fewest rows that the quotas allow."""
    # Under fixed quotas on disjoint groups, every selection holds one of that size.
    holds_for_all = not (rule.depends_on_k or rule.groups.overlap)
    is_proven = packing.is_closed or (holds_for_all and (bracket.is_closed or bracket.bound < threshold))
    return unmet_error("rows", floor, bracket, is_proven, "Lower min_distance or the quotas", run)


def _diversity_bound(problem: Problem, rows: np.ndarray, packing: Packing, run: Run) -> float:
    """No selection of as many rows that meets the same quotas is more diverse than this."""
    space, threshold = problem.space, packing.instance.threshold
    is_dear = 1 < len(rows) < problem.n_rows and problem.n_rows * space.query_cost(len(rows)) > COVERING_WORK
    if is_dear and packing.is_maximal and space.is_metric:
        # Balls around the chosen rows cover all that might be chosen. So any as many rows have two in one ball,
        # or else one in each, and so in the balls of any two chosen rows.
        probes = rows[:: max(2, len(rows) // N_PROBES)]
        pair = float(space.nearest(probes, np.setdiff1d(rows, probes), run)[0].min())
        return min(space.metric.diameter, path_bound(space, 2 * threshold + pair))
    bracket = Bracket(problem, rows)
    cheap_bounds(bracket, run)
    return bracket.bound
