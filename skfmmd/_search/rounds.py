"""One round of one walker: draw a pool around its selection, build the conflict graph, and swap."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._problem import Problem
from .._runtime import Run
from .._runtime.ranking import smallest
from . import conflicts, pools
from .blockers import find_blockers
from .effort import (
    CANDIDATE_POOLS,
    CANDIDATE_ROUNDS,
    PAIR_WORK,
    ROUND_WORK,
    RoundSizes,
    join_work,
    most_pairs,
    scan_work,
)
from .pair_list import PairList
from .swap_graph import Outcome, SwapGraph

# What each blocker costs a row in the draw of a pool, and in that of the candidates, which must outlast the selection.
POOL_ODDS, CANDIDATE_ODDS = 8.0, 2.5
# The most used rows of a round stay for the next, up to this share of a pool.
RECENT_SHARE = 0.4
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
    is_restart: bool = False
    candidates: np.ndarray | None = None
    listed: PairList | None = None  # The pairs of `recent`, if they are kept.
    age: int = 0
    stalls: int = 0


@dataclass(frozen=True)
class Rounds:
    """What all rounds of a search share. The `fixed` rows stay, and pairs of two of them do not count."""

    problem: Problem
    fixed: np.ndarray
    sizes: RoundSizes
    run: Run

    def walker(self, rows: np.ndarray, level: float | None = None) -> Walker:
        rows = np.concatenate([self.fixed, np.setdiff1d(rows, self.fixed)])
        weights = self.problem.profile_counts(rows[len(self.fixed) :]) + self._least_weights(rows)
        if level is None:
            level = float(self.problem.gaps(rows, self.run)[len(self.fixed) :].min())
        return Walker(rows, level, rows, rows[:0], weights)

    def take(self, walker: Walker, rng: np.random.Generator) -> tuple[Walker, float]:
        """Return the walker after one round, and the work. It is infinite if no graph fits in memory."""
        walker, drawn, work = self._draw(walker, rng)
        pool = _appended(walker.recent, np.concatenate([walker.start, drawn]))
        while True:
            listed, graph, cost = self._graph(walker, pool)
            work += cost
            if listed is not None and graph is not None:
                break
            extra = np.setdiff1d(pool, walker.start)
            if not len(extra) or self.run.expired():
                return self._stalled(walker), math.inf
            extra = rng.choice(extra, len(extra) // 2 if len(extra) > self.problem.k // 4 else 0)
            walker, pool = replace(walker, listed=None), _appended(walker.start, extra)
        outcome = self._swap(graph, _positions(pool, walker.start), rng)
        return self._after(walker, listed, outcome), work + outcome.work

    def _draw(self, walker: Walker, rng: np.random.Generator) -> tuple[Walker, np.ndarray, float]:
        """The walker with its candidate rows, the rows to add to its pool, and the work."""
        problem, sizes = self.problem, self.sizes
        if sizes.pool_size == problem.n_rows:
            return walker, np.arange(problem.n_rows), 0.0
        if walker.is_restart:
            return walker, walker.recent, 0.0

        def draw(rows: np.ndarray, size: int, odds: float) -> tuple[np.ndarray, float]:
            if size >= len(rows) and not sizes.grows:
                return rows, 0.0
            blockers = find_blockers(problem, rows, walker.start, walker.level, walker.stalls > 0, rng, self.run)
            drawn = pools.draw_rows(problem, blockers, size, walker.weights, odds, rng)
            return drawn, scan_work(problem, len(rows))

        if sizes.grows:
            n_held = len(walker.recent)
            n_scanned, size = sizes.to_draw(n_held)
            sample = pools.sample_rows(problem, n_scanned, walker.weights, rng)
            return walker, *draw(np.setdiff1d(sample, walker.recent if n_held else walker.start), size, POOL_ODDS)
        candidates, scan_cost = walker.candidates, 0.0
        if candidates is None or walker.age % CANDIDATE_ROUNDS == 0:
            sample = pools.sample_rows(problem, sizes.scan_size, walker.weights, rng)
            candidates, scan_cost = draw(sample, CANDIDATE_POOLS * sizes.pool_size, CANDIDATE_ODDS)
        drawn, work = draw(candidates, sizes.pool_size, POOL_ODDS)
        return replace(walker, candidates=candidates), drawn, work + scan_cost

    def _graph(self, walker: Walker, pool: np.ndarray) -> tuple[PairList | None, SwapGraph | None, float]:
        """The pairs of `pool` and its graph, unless those are too large, and the work."""
        problem, known = self.problem, walker.listed
        limit, work = most_pairs(problem), join_work(problem.space, len(pool))
        span = conflicts.KEPT if self.sizes.grows else conflicts.RESTART if walker.is_restart else conflicts.RENEWED
        floor, cutoff = conflicts.thresholds(problem, pool, walker.level, span)
        if known is None:
            known = PairList.empty(cutoff)
        else:
            work -= join_work(problem.space, len(known.rows))
        listed = known.extended(problem.space, pool, limit, self.run)
        if listed is None:
            return None, None, work
        graph = conflicts.conflict_graph(problem, listed, self.fixed, floor, cutoff)
        work += PAIR_WORK * (len(listed.first) - len(known.first))
        return listed, graph, work + ROUND_WORK + PAIR_WORK * graph.n_pairs

    def _swap(self, graph: SwapGraph, start: np.ndarray, rng: np.random.Generator) -> Outcome:
        """A growing pool has one walker, so two threads search its graph, and the better one counts."""

        def search(rng: np.random.Generator) -> Outcome:
            return graph.search(start, len(self.fixed), self.sizes.swap_work, rng, self.run)

        outcomes = self.run.map_shared(search, rng.spawn(2) if self.sizes.grows else [rng])
        best = max(outcomes, key=lambda outcome: outcome.n_cleared)
        return best._replace(work=sum(outcome.work for outcome in outcomes))

    def _after(self, walker: Walker, listed: PairList, outcome: Outcome) -> Walker:
        if outcome.best is None and walker.is_restart:
            return self._stalled(walker)
        problem, pool, removals = self.problem, listed.rows, outcome.removals
        rows, level, is_tied = walker.rows, walker.level, walker.start is not walker.rows
        if outcome.best is not None:
            rows = pool[outcome.best]
            gaps = self._gaps(listed, rows)
            level = float(gaps.min())
            is_tied = int(np.count_nonzero(gaps < problem.space.above(level))) > MOST_TIED_ROWS
        start = pool[outcome.last] if is_tied else rows
        used = np.flatnonzero(removals)
        if not self.sizes.grows:
            used = used[smallest(-removals[used], int(RECENT_SHARE * self.sizes.pool_size))]
        trouble = np.bincount(problem.profile[pool], removals, problem.quotas.n_profiles)
        if self.sizes.grows and self.sizes.pool_size < problem.n_rows:
            listed = listed.among(np.union1d(used, _positions(pool, start)))
        keeps_pool = self.sizes.grows or len(pool) == problem.n_rows
        return Walker(
            rows=rows,
            level=level,
            start=start,
            recent=listed.rows if keeps_pool else pool[used],
            weights=(walker.weights + problem.k * trouble / max(trouble.sum(), 1)) / 2 + self._least_weights(rows),
            candidates=walker.candidates,
            listed=listed if keeps_pool and problem.space.above(level) < listed.ceiling else None,
            age=0 if walker.is_restart else walker.age + 1,
            stalls=0 if outcome.best is not None else walker.stalls + 1,
        )

    def _stalled(self, walker: Walker) -> Walker:
        return replace(walker, start=walker.rows, recent=walker.rows[:0], listed=None, is_restart=False)

    def _gaps(self, listed: PairList, rows: np.ndarray) -> np.ndarray:
        """The gaps of the rows that are not fixed. The least is exact; those past the ceiling may be too high."""
        problem, n_fixed = self.problem, len(self.fixed)
        if self.sizes.grows:
            gaps = listed.gaps(_positions(listed.rows, rows))[n_fixed:]
            if problem.clearance is not None:
                gaps = np.minimum(gaps, problem.clearance[rows[n_fixed:]])
            if gaps.min() < listed.ceiling:
                return gaps
        return problem.gaps(rows, self.run)[n_fixed:]

    def _least_weights(self, rows: np.ndarray) -> np.ndarray:
        """Give every profile a small sampling weight, with a cap on their sum."""
        return 0.005 * (self.problem.profile_counts(rows) + min(1.0, 10 * len(rows) / self.problem.quotas.n_profiles))


def _appended(rows: np.ndarray, more: np.ndarray) -> np.ndarray:
    """`rows`, then the distinct rows of `more` that they lack."""
    more = np.sort(more)
    return np.concatenate([rows, more[(np.diff(more, prepend=-1) > 0) & ~np.isin(more, rows)]])


def _positions(pool: np.ndarray, rows: np.ndarray) -> np.ndarray:
    order = np.argsort(pool)
    return order[np.searchsorted(pool, rows, sorter=order)]
