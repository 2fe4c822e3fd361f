"""The state of a max-min fit by passes."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._problem import Bracket
from .._runtime import Run
from .._search import Budget, first_selection
from .._sources import OutOfTimeError, Pool, Source
from .._sources.comparison import are_same
from .._sources.passes import Fetch, Pass, Together
from .._sources.row_block import Rows
from .._sources.source import changed_error
from .max_min import run_search, spread_selection
from .settings import Settings

# Only the first search of the pool has the whole effort. Later ones start from a good selection.
LATER_EFFORT = 0.5


class GrowingPool:
    """A `pool` that only grows, so that the rows of the `bracket` keep their numbers. Its bound is for all rows."""

    def __init__(self, source: Source, pool: Pool, settings: Settings, run: Run, target: float) -> None:
        self.source, self.pool, self.settings, self.run = source, pool, settings, run
        self.rng = np.random.default_rng(settings.seed)
        start = first_selection(pool.problem, source.counts, self.rng, run)
        self.bracket = Bracket(pool.problem, start.rows, settings.on_change, target, start.diversity)

    def improve(self, share: float = LATER_EFFORT) -> None:
        """Search the pool for a better selection, with this share of the effort. Its bounds would not hold outside."""

        def follow(inner: Bracket) -> None:
            self.bracket.offer(inner.rows, inner.diversity)

        problem, outer = self.pool.problem, self.bracket
        inner = Bracket(problem, outer.rows, follow, outer.target, outer.diversity)
        inner.tighten(outer.bound)
        run_search(inner, Budget.of(problem, share * self.settings.effort), self.rng, self.run)

    def spread(self) -> None:
        """Spread the rows of the pool past the selection's bottlenecks."""
        budget = Budget.of(self.pool.problem, LATER_EFFORT * self.settings.effort)
        spread_selection(self.bracket, budget, 0.0 if self.bracket.is_closed else budget.total, self.rng, self.run)

    def add(self, rows: Rows) -> None:
        """Put `rows` in the pool, and search it again."""
        self.pool = self.source.extended(self.pool, rows)
        self.bracket.problem = self.pool.problem
        self.improve()

    def read(self, *passes: Pass[Any]) -> list[Any]:
        return read_checked(self.source, self.pool, self.bracket.rows, list(passes), self.run)

    def draw_seed(self) -> int:
        return int(self.rng.integers(2**31))


def read_checked(
    source: Source, pool: Pool, rows: np.ndarray, passes: list[Pass[Any]], run: Run, timed: bool = True
) -> list[Any]:
    """Make the passes as one, and check on the way that these `rows` of the pool are still where they were."""
    if timed and run.expired():
        raise OutOfTimeError
    chosen = pool.take(rows[np.argsort(pool.in_x(rows))])
    again, *found = source.read(Together([Fetch(chosen.positions), *passes]), run, timed=timed)
    if (chosen.profile != again.profile).any() or not are_same(chosen.values, again.values):
        raise changed_error("other rows are now at the chosen positions")
    return found
