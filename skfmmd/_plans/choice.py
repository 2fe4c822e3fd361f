"""Which plan serves a fit."""

from __future__ import annotations

from .._problem import QuotaRule, Quotas
from .._runtime import Run
from .._sources import Data, Source
from .at_distance import fill_at_distance
from .best_scores import best_scores
from .by_passes import solve_source
from .floor import find_floor
from .representative import represent
from .settings import Goal, Result, Settings


def run_plan(data: Data, rule: QuotaRule, goal: Goal, settings: Settings, run: Run) -> tuple[Result, Quotas]:
    """Return the selection, and the quotas of all groups as they were enforced."""
    if goal.min_distance is not None and not rule.fixes_k:
        _check_without_k(goal, settings)
        return fill_at_distance(data, rule, goal, settings, run)
    quotas, counts = rule.resolve()
    source = data.open(quotas, counts, settings.seed, run)
    plan = {"max-min": _max_min, "representative": represent, "score": best_scores}[goal.objective]
    return plan(source, goal, settings, run), quotas


def _max_min(source: Source, goal: Goal, settings: Settings, run: Run) -> Result:
    if goal.min_distance is None:
        bracket, pool = solve_source(source, settings, run)
        return Result(pool, bracket.rows, bracket.bound, bracket.n_iter)
    floor = find_floor(source, goal, settings, run)
    return Result(floor.pool, floor.bracket.rows, floor.bracket.bound, floor.bracket.n_iter, floor.distance)


def _check_without_k(goal: Goal, settings: Settings) -> None:
    if goal.objective == "representative":
        raise ValueError("objective='representative' with min_distance needs a number of rows. Set n_select.")
    if settings.solver == "certificate":
        raise ValueError("solver='certificate' needs a number of rows. Set n_select, or use solver='auto'.")
