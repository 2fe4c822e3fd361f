"""Max-min on data that is not held: solve a pool of its rows, scan for better ones, and prove a bound for all.

What `solve` proves and promises holds for the pool alone. The bound here rests only on radii that a pass measured.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._bounds.margins import path_bound, record
from .._certificate import Witness, decide_guess, decisive_guess, has_guarantee, net_spacing, secure_guarantee
from .._distances import Traversal
from .._problem import Bracket
from .._runtime import Run
from .._search import greedy_start
from .._sources import OutOfTimeError, Pool, Source
from .._sources.comparison import are_same
from .._sources.passes import Cover, Fetch, Pass, Scan, Spread, Together
from .._sources.row_block import Rows
from .._sources.source import changed_error
from .max_min import Settings, solve, warn_of_open_promise

SCANS = 2
# Only the first search of the pool has the whole effort. Later ones start from a good selection.
LATER_EFFORT = 0.5
# A scan counts the blockers of this many rows for each that it draws.
TRIED_PER_DRAWN = 40
# The groups whose covering radii are measured may cost a row this many times the distances to the selection.
GROUP_COVER_WORK = 1.0
# The cap on the passes that check a failed guess.
PROOF_PASSES = 4
PASSES_AT_LIMIT = "The limit on passes or on certificates was reached", "Data in memory has no limit on passes"


def solve_by_passes(source: Source, pool: Pool, settings: Settings, run: Run) -> tuple[Bracket, Pool]:
    """Return a bracket of the optimum over all of the source's rows, and the grown `pool`, which numbers its rows."""
    plan = _Plan(source, pool, settings, run)
    with suppress(OutOfTimeError):
        plan.search()
        plan.secure_guarantee()
    warn_of_open_promise(plan.bracket, settings, run, at_limit=PASSES_AT_LIMIT)
    return plan.bracket, plan.pool


class _Plan:
    """A pool that only grows, so that the rows of the `bracket` keep their numbers."""

    def __init__(self, source: Source, pool: Pool, settings: Settings, run: Run) -> None:
        self._source, self.pool, self._settings, self._run = source, pool, settings, run
        self._rng = np.random.default_rng(settings.seed)
        start, _ = greedy_start(pool.problem, pool.problem.included, source.counts, self._rng, run)
        self.bracket = Bracket(pool.problem, start, settings.on_change)

    def search(self) -> None:
        """Solve, scan and solve again. The first pass also measures the radii of the cheap bounds."""
        forced = self.pool.problem.forced_among(self._source.sizes)
        record(self.bracket, self.pool.problem.space.diversity(forced))
        self._solve(share=1.0)
        covers = [self._demand_cover()] if self.pool.problem.space.is_metric else []
        for _ in range(SCANS):
            scans = [self._scan()] if self._settings.effort > 0 else []
            if self.bracket.is_closed or not (covers or scans):
                return
            found = self._read(*covers, *scans)
            if covers:
                radii, _ = found[0]
                record(self.bracket, path_bound(self.pool.problem.space, 2 * float(radii.min())))
            if scans:
                self._add(found[-1].rows)
            covers = []

    def secure_guarantee(self) -> None:
        """Find a guess that fails on the pool, and check by a pass that its failure carries over to all rows."""
        witness = None
        for _ in range(PROOF_PASSES):
            if not self.pool.problem.space.is_metric or has_guarantee(self.bracket):
                return
            witness = witness or self._fail_on_pool()
            if witness is None or has_guarantee(self.bracket):
                return
            if (uncovered := self._verify(witness)) is None:
                return
            witness = self._extend(witness, uncovered)

    def _fail_on_pool(self) -> Witness | None:
        inner = Bracket(self.pool.problem, self.bracket.rows)
        witness = secure_guarantee(inner, self._run)
        if self.bracket.offer(inner.rows):
            self._solve()
        return witness

    def _solve(self, share: float = LATER_EFFORT) -> None:
        def follow(inner: Bracket) -> None:
            if inner.diversity > self.bracket.diversity:
                self.bracket.offer(inner.rows)

        settings = Settings(effort=share * self._settings.effort, seed=self._seed(), on_change=follow)
        self.bracket.offer(solve(self.pool.problem, settings, self._run, start=self.bracket.rows).rows)

    def _add(self, rows: Rows) -> None:
        self.pool = self._source.extended(self.pool, rows)
        self.bracket.problem = self.pool.problem
        self._solve()

    def _read(self, *passes: Pass[Any]) -> list[Any]:
        """Make the passes as one, and check on the way that the chosen rows are still where they were."""
        if self._run.expired():
            raise OutOfTimeError
        chosen = self.pool.take(self.bracket.rows[np.argsort(self.pool.in_x(self.bracket.rows))])
        again, *found = self._source.read(Together([Fetch(chosen.positions), *passes]), self._run)
        if (chosen.profile != again.profile).any() or not are_same(chosen.values, again.values):
            raise changed_error("other rows are now at the chosen positions")
        return found

    def _scan(self) -> Scan:
        source, size = self._source, self._source.pool_size
        weights = self.pool.problem.profile_counts(self.bracket.rows) + source.quotas.k / len(source.sizes)
        share = np.minimum(1.0, TRIED_PER_DRAWN * size * weights / weights.sum() / source.sizes)
        threshold = self.pool.problem.space.above(self.bracket.diversity)
        return Scan(source.view, self.pool.take(self.bracket.rows), threshold, size, share, self._seed())

    def _demand_cover(self) -> Cover:
        """If m rows of a set must be chosen and m - 1 balls cover it, two chosen rows share a ball."""
        quotas, sizes = self._source.quotas, self._source.sizes
        group_sizes = quotas.group_counts(sizes)
        groups = np.flatnonzero((quotas.low >= 2) & (group_sizes < sizes.sum()))
        demands = [(np.arange(len(sizes)), quotas.k), *((quotas.profiles_of(int(g)), quotas.low[g]) for g in groups)]
        nets = [self._net(profiles, least) for profiles, least in demands]
        # The radius in the pool is a floor for that in the data, so the groups with the least come first.
        order = 1 + np.argsort([net.radii[-1] for net in nets[1:]], kind="stable")
        work = np.cumsum((group_sizes * quotas.low.astype(np.float64))[groups[order - 1]])
        measured = [0, *order[work <= GROUP_COVER_WORK * quotas.k * sizes.sum()].tolist()]
        sets_of_profile: list[list[int]] = [[] for _ in sizes]
        for number, demand in enumerate(measured):
            for profile in demands[demand][0]:
                sets_of_profile[profile].append(number)
        return Cover(
            self._source.view, [self.pool.take(nets[demand].order[:-1]) for demand in measured], sets_of_profile
        )

    def _net(self, profiles: np.ndarray, size: int) -> Traversal:
        rows = np.concatenate([self.pool.problem.profile_rows[profile] for profile in profiles])
        return Traversal(self.pool.problem.space, rows, run=self._run).extend(int(size))

    def _verify(self, witness: Witness) -> Rows | None:
        """Measure the radius that the witness rests on. Return rows that it leaves out, if covering them would help."""
        source, problem = self._source, self.pool.problem
        covered = np.flatnonzero(witness.needs_cover)
        if not len(covered):
            self.bracket.tighten(witness.bound(problem.space, 0.0))
            return None
        nets = [np.union1d(witness.rows[problem.profile[witness.rows] == p], problem.included) for p in covered]
        sets_of_profile = [
            [number] if witness.needs_cover[p] else [] for p, number in enumerate(np.cumsum(witness.needs_cover) - 1)
        ]
        # A net of 2k rows needs no cover, so no profile has use for many more.
        most = np.full(len(source.sizes), 4 * problem.k)
        spread = Spread(source.view, source.sizes, most, most, total=source.pool_size)
        allowed = witness.cover_allowed(problem.space, decisive_guess(self.bracket.diversity))
        radius = float(np.clip(allowed, 0.0, net_spacing(witness.guess)))
        ((radii, uncovered),) = self._read(
            Cover(source.view, [*map(self.pool.take, nets)], sets_of_profile, radius, spread)
        )
        self.bracket.tighten(witness.bound(problem.space, float(radii.max())))
        return None if has_guarantee(self.bracket) or witness.cover > allowed else uncovered

    def _extend(self, witness: Witness, uncovered: Rows) -> Witness | None:
        """Decide the guess again on its nets and the rows that they leave out. Nets built anew would leave new gaps."""
        self._add(uncovered)
        problem = self.pool.problem
        added = np.flatnonzero(np.isin(self.pool.in_x(np.arange(problem.n_rows)), uncovered.positions))
        rows = np.unique(np.concatenate([witness.rows, problem.included, added]))
        outcome = decide_guess(problem.restrict(rows), witness.guess, self._run)
        if outcome.rows is not None:
            self.bracket.offer(rows[outcome.rows])
        return outcome.witness and replace(outcome.witness, rows=rows[outcome.witness.rows])

    def _seed(self) -> int:
        return int(self._rng.integers(2**31))
