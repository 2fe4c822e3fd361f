"""Which plan serves a fit."""

from __future__ import annotations

from .._problem import Bracket
from .._runtime import Run
from .._sources import Pool, Source
from .by_passes import solve_by_passes
from .max_min import Settings, solve


def run_plan(source: Source, settings: Settings, run: Run) -> tuple[Bracket, Pool]:
    """Return a bracket of the optimum over all of the source's rows, and the pool that numbers its rows."""
    pool = source.first_pool(run)
    if source.is_all_in(pool):
        return solve(pool.problem, settings, run, counts=source.counts), pool
    return solve_by_passes(source, pool, settings, run)
