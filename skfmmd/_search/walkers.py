"""The fast search: two walkers take rounds side by side, and start afresh when they stall."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .._problem import Problem
from .._runtime import Run
from . import pools
from .effort import RoundSizes
from .greedy import random_start
from .rounds import Rounds, Walker

# With fewer rounds than these in the budget, a walker that falls behind could not catch up.
ROUNDS_TO_EXPLORE = 30
# The rounds without progress after which a walker restarts, and after which the best one does.
STALLS, BEST_STALLS = 2, 6
# The walkers meet after this share of the budget at most.
LONGEST_TURN = 0.14


class Search:
    """Raises the least distance among `rows`, of which `fixed` stay. Pairs of two fixed rows do not count.

    `level` is that distance at the start, if the caller knows it.
    """

    def __init__(
        self,
        problem: Problem,
        rows: np.ndarray,
        fixed: np.ndarray,
        budget: float,
        rng: np.random.Generator,
        run: Run,
        level: float | None = None,
    ) -> None:
        self._problem, self._budget, self._rng, self._run = problem, budget, rng, run
        sizes = RoundSizes.of(problem, budget)
        self._rounds = Rounds(problem, fixed, sizes, run)
        self._explores = sizes.n_rounds >= ROUNDS_TO_EXPLORE
        self.best = self._rounds.walker(rows, level)
        self._walkers = [self.best] * (1 if sizes.grows else 2)
        self._net: np.ndarray | None = None
        self.work = 0.0

    def generations(self, patience: float) -> Iterator[bool]:
        """Yield after each turn of all walkers whether `best` improved, until the budget or `patience` ends."""
        record_work = self.work
        while self.work < self._budget and self.work - record_work < patience and not self._run.expired():
            if self._net is None and self._may_restart():
                self._net = self._spread_rows()
            # Turns of equal work keep the threads busy. They begin short, so that an easy search ends soon.
            left = min(self._budget - self.work, patience - (self.work - record_work))
            turn = min(self.work, left, LONGEST_TURN * self._budget) / len(self._walkers)
            tasks = zip(self._walkers, self._rng.spawn(len(self._walkers)), strict=True)
            results = self._run.map_shared(partial(self._take_turn, turn), tasks)
            self._walkers = [last for last, _, _ in results]
            self.work += min(sum(work for _, _, work in results), self._budget)
            best = max((best for _, best, _ in results), key=lambda walker: walker.level)
            improved = best.level > self._problem.space.above(self.best.level)
            if improved:
                self.best, record_work = best, self.work
            yield improved

    def _may_restart(self) -> bool:
        stalls = max(walker.stalls for walker in self._walkers)
        return not self._rounds.sizes.grows and stalls >= (1 if self._explores else STALLS)

    def _take_turn(self, turn: float, task: tuple[Walker, np.random.Generator]) -> tuple[Walker, Walker, float]:
        """Take rounds for about this much work. Return the last walker, the best, and the work."""
        (walker, rng), best, work = task, self.best, 0.0
        while True:
            walker, cost = self._rounds.take(self._successor(walker, best, rng), rng)
            best, work = (walker if walker.level > best.level else best), work + cost
            if work + cost / 2 > turn or self._run.expired():
                return walker, best, work

    def _successor(self, walker: Walker, best: Walker, rng: np.random.Generator) -> Walker:
        problem = self._problem
        is_best = problem.space.above(walker.level) >= best.level
        if not (is_best or self._explores):
            return best
        # A walk that goes on from round to round is still making its way.
        is_patient = walker.start is not walker.rows or (is_best and self._explores)
        if self._net is None or walker.stalls < (BEST_STALLS if is_patient else STALLS):
            return walker
        candidates = np.concatenate([self._net, best.rows])
        start = random_start(problem, candidates, self._kept(best), problem.profile_counts(best.rows), rng)
        if best.listed is None:
            best = replace(best, recent=self._net)
        return replace(best, start=start, is_restart=True, candidates=walker.candidates, stalls=0)

    def _kept(self, best: Walker) -> np.ndarray:
        """The rows that a restart keeps: the fixed ones, and those of profiles with less than their share of conflicts.

        The net has few rows of such a profile, too few to mend a random start.
        """
        fixed = self._rounds.fixed
        free = best.rows[len(fixed) :]
        is_easy = best.weights < self._problem.profile_counts(free)
        return np.concatenate([fixed, free[is_easy[self._problem.profile[free]]]])

    def _spread_rows(self) -> np.ndarray:
        problem, sizes, weights = self._problem, self._rounds.sizes, self.best.weights
        if sizes.pool_size == problem.n_rows:
            return np.arange(problem.n_rows)
        rows = pools.sample_rows(problem, sizes.scan_size, weights, self._rng)
        self.work += len(rows) * problem.space.query_cost(sizes.pool_size)
        return pools.spread_rows(problem, rows, sizes.pool_size, weights, self._run)
