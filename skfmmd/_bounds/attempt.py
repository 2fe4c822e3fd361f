"""One relaxation at one limit: find a solution beyond the limit, or prove that there is none."""

from __future__ import annotations

import numpy as np

from .._runtime import Run
from .._runtime.integer_program import Verdict
from .cells import COARSE_PIECES, FINE_PIECES, MOST_PLAIN_ROWS, Cells
from .portfolio import Portfolio
from .relaxations import Relaxation

SPLITS_AT_ONCE = 32


class Attempt:
    """Search the graph of the cells; while its solutions are none of the rows', split the cells that they use.

    `best` is the most diverse solution met so far, `best_diversity` its diversity, and `latest` the last one. With an
    `rng`, the swap search takes part too. A graph of more than `most_cells` is never built.
    """

    def __init__(self, relaxation: Relaxation, most_cells: int, rng: np.random.Generator | None) -> None:
        self.relaxation = relaxation
        self.best, self.best_diversity = np.zeros(0, dtype=np.intp), -np.inf
        self.latest: np.ndarray | None = None
        self._most_cells, self._rng = most_cells, rng
        self._cells: Cells | None = None
        self._portfolio: Portfolio | None = None
        self._hint = np.zeros(0, dtype=np.intp)
        self.limit, self.spent, self.entry_work = np.inf, 0.0, np.inf

    def aim(self, limit: float) -> None:
        if self._cells is not None and self.is_too_large and limit > self.limit:
            self._cells = None  # Coarser cells may do at a higher limit.
        self.limit, self.spent, self._portfolio = limit, 0.0, None
        if self._cells is not None:
            self._cells.aim(limit)
        self.entry_work = self._guess_entry_work()

    @property
    def is_too_large(self) -> bool:
        if self._cells is not None:
            return len(self._cells) > self._most_cells
        relaxation = self.relaxation
        return (relaxation.quotas.k if relaxation.space.is_metric else len(relaxation.rows)) > self._most_cells

    def _guess_entry_work(self) -> float:
        """A guess at the work of a first graph."""
        size, space = len(self.relaxation.rows), self.relaxation.space
        if self._cells is not None and np.isfinite(self._cells.radius).all():
            size = len(self._cells)
        elif space.is_metric and size > MOST_PLAIN_ROWS:
            return size * (1000 + min(size, 10 * self.relaxation.quotas.k) * (space.cost + 4))
        return 3e5 + size * size * (0.6 * space.cost + 4)

    @property
    def bound(self) -> float:
        """What an IMPOSSIBLE verdict proves that nothing beats. It may be well below the limit."""
        assert self._cells is not None
        return self._cells.least_limit()

    def step(self, work: float, run: Run) -> Verdict:
        """Take one short step, of about `work` at most if it is one of searching."""
        if self._cells is None:
            self._cells = Cells(self.relaxation)
            self._cells.aim(self.limit)
            return Verdict.UNKNOWN
        cells, before = self._cells, self._cells.spent
        verdict = Verdict.UNKNOWN
        if self._portfolio is not None:
            verdict = self._search(cells, self._portfolio, work, run)
        elif len(wide := cells.too_wide()):
            cells.split(wide[: 1 if len(cells) < SPLITS_AT_ONCE else SPLITS_AT_ONCE], COARSE_PIECES)
        elif not cells.is_linked:
            cells.link_some()
        else:
            self._portfolio = Portfolio(*cells.graph(), self._hint, self._rng, run)
            self.spent += self._portfolio.spent
        self.spent += cells.spent - before
        return verdict

    def _search(self, cells: Cells, portfolio: Portfolio, work: float, run: Run) -> Verdict:
        before = portfolio.spent
        verdict = portfolio.advance(work, run)
        self.spent += portfolio.spent - before
        if verdict is not Verdict.FOUND:
            return verdict
        cells.discard(portfolio.refuted)
        self._hint, self._portfolio = portfolio.solution, None
        centres = self.latest = cells.centre[self._hint]
        diversity = self.relaxation.diversity(centres)
        self.spent += 1e5 + len(centres) ** 2 * self.relaxation.space.cost
        if diversity > self.best_diversity:
            self.best, self.best_diversity = centres, diversity
        coarse = self._hint[cells.radius[self._hint] > 0]
        if diversity > self.limit or not len(coarse):
            # Rounding may put the diversity of an exact solution a hair below the limit.
            self.best_diversity = max(self.best_diversity, np.nextafter(self.limit, np.inf))
            cells.aim(self.limit)  # Frees the graph.
            return Verdict.FOUND
        cells.split(coarse, FINE_PIECES)
        return Verdict.UNKNOWN
