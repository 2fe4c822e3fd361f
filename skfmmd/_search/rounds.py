"""One round of one walker: draw a pool around its selection, build the conflict graph, and swap."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._problem import Problem
from .._runtime import Run
from . import conflicts, pools
from .effort import CANDIDATE_ROUNDS, ROUND_WORK, RoundSizes, scan_work
from .swap_graph import Outcome

# What each blocker costs a row in the draw of a pool, and in that of the candidates, which must outlast the selection.
POOL_ODDS, WIDE_POOL_ODDS, CANDIDATE_ODDS = 8.0, 3.0, 2.5
WIDE_SWAP_SHARE = 0.35
# The most used rows of a round stay for the next, up to this share of a pool.
RECENT_SHARE = 0.4
TABU_ONE_IN = 3
# With more rows than this at the level, the next one is a long way off, and worth several rounds of one walk.
MOST_TIED_ROWS = 4


@dataclass(frozen=True)
class Walker:
    """A feasible selection, its fixed rows first. `level` is the least distance from a row that is not fixed."""

    rows: np.ndarray
    level: float
    start: np.ndarray  # Where the next round begins: `rows`, or where the last one ended.
    recent: np.ndarray  # Rows for the next pool.
    weights: np.ndarray  # The sampling weight of each profile, which follows its share of the conflicts.
    span: conflicts.Span = conflicts.CLIMB
    candidates: np.ndarray | None = None
    is_wide: bool = False  # Some data lacks the right rows and some the right swaps; a stall tries the other.
    age: int = 0
    stalls: int = 0


@dataclass(frozen=True)
class Rounds:
    """What all rounds of a search share. The `fixed` rows stay, and pairs of two of them do not count."""

    problem: Problem
    fixed: np.ndarray
    sizes: RoundSizes
    run: Run

    def walker(self, rows: np.ndarray) -> Walker:
        rows = np.concatenate([self.fixed, np.setdiff1d(rows, self.fixed)])
        weights = self.problem.profile_counts(rows[len(self.fixed) :]) + self._least_weights(rows)
        return Walker(rows, float(self._gaps(rows).min()), rows, rows[:0], weights)

    def take(self, walker: Walker, rng: np.random.Generator) -> tuple[Walker, float]:
        """Return the walker after one round, and the work. It is infinite if no graph fits in memory."""
        walker, extra, work = self._draw(walker, rng)
        while True:
            pool = _by_profile(self.problem, np.concatenate([walker.start, extra]))
            graph, cost = conflicts.conflict_graph(self.problem, pool, self.fixed, walker.level, walker.span, self.run)
            work += cost
            if graph is not None:
                break
            if not len(extra) or self.run.expired():
                return self._stalled(walker), math.inf
            extra = rng.choice(extra, len(extra) // 2 if len(extra) > self.problem.k // 4 else 0)
        start = np.searchsorted(_keys(self.problem, pool), _keys(self.problem, walker.start))
        tabu = bool(rng.integers(TABU_ONE_IN) == 0)
        swap_work = self.sizes.swap_work * (WIDE_SWAP_SHARE if walker.is_wide else 1)
        outcome = graph.search(start, len(self.fixed), swap_work, rng, self.run, tabu=tabu)
        return self._after(walker, pool, outcome), work + outcome.work + ROUND_WORK

    def _draw(self, walker: Walker, rng: np.random.Generator) -> tuple[Walker, np.ndarray, float]:
        """The walker with its candidate rows, the rows to add to its selection, and the work."""
        problem, sizes = self.problem, self.sizes
        if sizes.pool_size == problem.n_rows:
            return walker, np.arange(problem.n_rows), 0.0
        if walker.span is conflicts.RESTART:
            return walker, walker.recent, 0.0

        def draw(rows: np.ndarray, size: int, odds: float) -> tuple[np.ndarray, float]:
            drawn = pools.draw_rows(
                problem, rows, walker.start, walker.level, size, walker.weights, odds, rng, self.run
            )
            return drawn, scan_work(problem, len(rows)) * (size < len(rows))

        candidates, scan_cost = walker.candidates, 0.0
        if candidates is None or walker.age % CANDIDATE_ROUNDS == 0:
            sample = pools.sample_rows(problem, sizes.scan_size, walker.weights, rng)
            candidates, scan_cost = draw(sample, sizes.n_candidates, CANDIDATE_ODDS)
        drawn, work = draw(
            candidates, *((sizes.wide_size, WIDE_POOL_ODDS) if walker.is_wide else (sizes.pool_size, POOL_ODDS))
        )
        return replace(walker, candidates=candidates), np.concatenate([drawn, walker.recent]), work + scan_cost

    def _after(self, walker: Walker, pool: np.ndarray, outcome: Outcome) -> Walker:
        if outcome.best is None and walker.span is conflicts.RESTART:
            return self._stalled(walker)
        problem, removals = self.problem, outcome.removals
        rows = walker.rows if outcome.best is None else pool[outcome.best]
        gaps = self._gaps(rows)
        level, used = float(gaps.min()), np.flatnonzero(removals)
        if len(used) > (n_recent := int(RECENT_SHARE * self.sizes.pool_size)):
            used = used[np.argpartition(-removals[used], n_recent)[:n_recent]]
        trouble = np.bincount(problem.profile[pool], removals, problem.quotas.n_profiles)
        is_tied = np.count_nonzero(gaps < problem.space.above(level)) > MOST_TIED_ROWS
        return Walker(
            rows=rows,
            level=level,
            start=pool[outcome.last] if is_tied else rows,
            recent=pool[used],
            weights=(walker.weights + problem.k * trouble / max(trouble.sum(), 1)) / 2 + self._least_weights(rows),
            span=conflicts.CLIMB if outcome.is_exhausted else conflicts.POLISH,
            candidates=walker.candidates,
            is_wide=not is_tied and self.sizes.pool_size < problem.n_rows and walker.is_wide != (outcome.best is None),
            age=0 if walker.span is conflicts.RESTART else walker.age + 1,
            stalls=0 if outcome.best is not None else walker.stalls + 1,
        )

    def _stalled(self, walker: Walker) -> Walker:
        return replace(walker, start=walker.rows, recent=walker.rows[:0], span=conflicts.POLISH)

    def _gaps(self, rows: np.ndarray) -> np.ndarray:
        return self.problem.gaps(rows)[len(self.fixed) :]

    def _least_weights(self, rows: np.ndarray) -> np.ndarray:
        """Give every profile a small sampling weight, with a cap on their sum."""
        return 0.005 * (self.problem.profile_counts(rows) + min(1.0, 10 * len(rows) / self.problem.quotas.n_profiles))


def _keys(problem: Problem, rows: np.ndarray) -> np.ndarray:
    return problem.profile.take(rows).astype(np.int64) * problem.n_rows + rows


def _by_profile(problem: Problem, rows: np.ndarray) -> np.ndarray:
    """The distinct rows, by profile and then by position."""
    keys = np.sort(_keys(problem, rows))
    return keys[np.diff(keys, prepend=-1) > 0] % problem.n_rows
