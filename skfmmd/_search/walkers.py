"""The fast search: walkers take rounds of swaps side by side, each on a pool drawn around its selection."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._distances import Traversal
from .._problem import Problem
from .._runtime import Run
from . import pools

K = dict(
    pool=10,
    minpool=600,
    ratio=1.0,
    steps=3e4,
    scan=1.5,
    stall=2,
    head=0.7,
    net=1.0,
    keep=0.4,
    W=4,
    elite=1,
    restless=4,
    lstall=4,
)
ROUND_OVERHEAD = 600_000
LOG = []


@dataclass(frozen=True)
class Walker:
    """A feasible selection, its fixed rows first. `level` is the least distance from a row that is not fixed."""

    rows: np.ndarray
    level: float
    recent: np.ndarray  # The rows that its last round used most.
    heat: np.ndarray  # Per profile, how much of the trouble lay there.
    stalls: int = 0
    is_new: bool = False


class Search:
    """Raises the level of `rows`, of which `fixed` stay. Pairs of two fixed rows do not count."""

    def __init__(
        self,
        problem: Problem,
        rows: np.ndarray,
        fixed: np.ndarray,
        budget: float,
        rng: np.random.Generator,
        run: Run,
        restarts: bool = True,
    ) -> None:
        self._problem, self._fixed, self._rng, self._run = problem, fixed, rng, run
        rows = np.concatenate([fixed, np.setdiff1d(rows, fixed)])
        self.best = Walker(rows, self._level(rows), rows, problem.profile_counts(rows[len(fixed) :]) + 0.5)
        self.work = self.record_work = 0.0
        self._budget = budget
        self._plan(budget)
        if not restarts:
            self._n_walkers, self._may_restart = 2, False
        self._walkers = [self.best] * self._n_walkers
        self._net: np.ndarray | None = None

    def _plan(self, budget: float) -> None:
        problem, space = self._problem, self._problem.space
        size = max(K["minpool"], K["pool"] * problem.k)
        while size > 2 * problem.k and 0.6 * size * space.query_cost(size) > budget / 24:
            size = int(size * 0.9)
        self._pool_size = size = min(size, problem.n_rows)
        build = 0.6 * size * space.query_cost(size) + 30 * size * pools.PAIR_WORK
        row_work = space.query_cost(problem.k) + pools.ROW_WORK
        self._scan_size = min(problem.n_rows, max(3 * size, int(K["scan"] * max(build, 1e6) / row_work)))
        overhead = build + self._scan_size * row_work * (size < problem.n_rows) + ROUND_OVERHEAD
        self._swap_work = min(budget / 8, max(K["ratio"] * overhead, K["steps"] * problem.k))
        n_rounds = budget / (overhead + self._swap_work)
        self._n_walkers = 2 if n_rounds < 60 else K["W"]
        self._may_restart = n_rounds >= 30

    def generations(self, patience: float) -> Iterator[bool]:
        """Yield after each round of all walkers whether `best` improved, until the budget or `patience` ends."""
        while self.work < self._budget and self.work - self.record_work < patience and not self._run.expired():
            tasks = zip(self._walkers, self._rng.spawn(self._n_walkers), strict=True)
            self._walkers, works = map(list, zip(*self._run.map_shared(self._round, tasks), strict=True))
            self.work += sum(works)
            leader = max(self._walkers, key=lambda walker: walker.level)
            improved = leader.level > self._problem.space.above(self.best.level)
            if improved:
                self.best, self.record_work = leader, self.work
            LOG.append([w.level for w in self._walkers])
            self._walkers = [self._successor(walker) for walker in self._walkers]
            yield improved

    def _successor(self, walker: Walker) -> Walker:
        leads = walker.level >= self.best.level
        if not self._may_restart or self._budget - self.work < 0.1 * self._budget:
            return walker if leads else self.best
        if walker.stalls < (K["lstall"] if leads else K["stall"]):
            return walker
        if self._net is None:
            self._net = self._spread_rows()
        return replace(walker, stalls=0, is_new=True)

    def _spread_rows(self) -> np.ndarray:
        problem, size = self._problem, int(K["net"] * self._pool_size)
        if self._pool_size == problem.n_rows or not size:
            return np.zeros(0, dtype=np.intp)
        rows = pools.sample_rows(problem, 4 * self._scan_size, self.best.heat, self._rng)
        self.work += len(rows) * problem.space.query_cost(size)
        share = np.ceil(size * self.best.heat / self.best.heat.sum())
        traversal = Traversal(problem.space, rows, run=self._run).limit(problem.profile[rows], 0 * share, share, size)
        return traversal.extend(size, until=self._run).order

    def _round(self, task: tuple[Walker, np.random.Generator]) -> tuple[Walker, float]:
        walker, rng = task
        problem, work = self._problem, float(ROUND_OVERHEAD)
        start, level = walker.rows, walker.level
        if self._pool_size == problem.n_rows:
            extra = np.arange(problem.n_rows)
        elif walker.is_new and len(self._net):
            extra = self._net
        else:
            rows = pools.sample_rows(problem, self._scan_size, walker.heat, rng)
            threshold, heat = problem.space.above(level), walker.heat / (problem.profile_counts(start) + 0.5)
            extra = pools.draw_pool(problem, rows, start, threshold, self._pool_size, heat, rng)
            extra = np.concatenate([extra, walker.recent, self.best.rows if K["elite"] else start])
            work += len(rows) * (problem.space.query_cost(problem.k) + pools.ROW_WORK)
        if walker.is_new:
            start, level = self._shuffled(extra, rng), self.best.level
        while True:
            pool = _by_profile(problem, np.concatenate([start, extra]))
            graph, cost = pools.conflict_graph(problem, pool, self._fixed, level, K["head"] if walker.is_new else 1)
            work += cost
            if graph is not None:
                break
            if not len(extra):
                return walker, self._budget
            extra = rng.choice(extra, len(extra) // 3)
        by_row = np.argsort(pool)
        vertices = by_row[np.searchsorted(pool, start, sorter=by_row)]
        restless = rng.integers(K["restless"]) == 0
        outcome = graph.search(vertices, len(self._fixed), self._swap_work, rng, self._run, restless=restless)
        return self._after(walker, pool, outcome), work + outcome.work

    def _shuffled(self, candidates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Random rows with the best selection's fixed rows and profile counts."""
        problem, free = self._problem, self.best.rows[len(self._fixed) :]
        rows = rng.permutation(np.setdiff1d(np.concatenate([candidates, free]), self._fixed))
        rows = rows[np.argsort(problem.profile[rows], kind="stable")]
        profile = problem.profile[rows]
        rank = np.arange(len(rows)) - np.searchsorted(profile, profile)
        return np.concatenate([self._fixed, rows[rank < problem.profile_counts(free)[profile]]])

    def _after(self, walker: Walker, pool: np.ndarray, outcome) -> Walker:
        problem = self._problem
        if outcome.best is None and walker.is_new:
            return replace(self.best, stalls=0)
        rows = walker.rows if outcome.best is None else pool[outcome.best]
        level = walker.level if outcome.best is None else self._level(rows)
        used = np.flatnonzero(outcome.removals)
        used = used[np.argsort(-outcome.removals[used], kind="stable")[: int(K["keep"] * self._pool_size)]]
        trouble = np.bincount(problem.profile[pool], outcome.removals, problem.quotas.n_profiles)
        heat = (
            0.5 * walker.heat
            + 0.5 * problem.k * trouble / max(trouble.sum(), 1)
            + 0.005 * (problem.profile_counts(rows) + 1)
        )
        improved = walker.is_new or level > problem.space.above(walker.level)
        return Walker(rows, level, pool[used], heat, 0 if improved else walker.stalls + 1)

    def _level(self, rows: np.ndarray) -> float:
        return float(self._problem.space.gaps(rows)[0][len(self._fixed) :].min())


def _by_profile(problem: Problem, rows: np.ndarray) -> np.ndarray:
    """The distinct rows, by profile and then by position."""
    keys = np.sort(problem.profile[rows] * problem.n_rows + rows)
    return keys[np.diff(keys, prepend=-1) > 0] % problem.n_rows
