"""The factor of 6 for data that is not held: a guess fails on the pool, and a pass carries that over to all rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._certificate import Part, Witness, decide_guess, decisive_guess, has_guarantee, net_spacing
from .._problem import Bracket
from .._sources.passes import Cover, Spread
from .._sources.row_block import Rows
from .growing_pool import GrowingPool
from .max_min import secure_or_search

# The cap on the passes that check a failed guess.
PROOF_PASSES = 4
OUT_OF_PASSES = "The limit on passes over the data was reached", "Data in memory has no such limit"


def secure_guarantee_by_passes(state: GrowingPool) -> None:
    witness = None
    for _ in range(PROOF_PASSES):
        if not state.pool.problem.space.is_metric or has_guarantee(state.bracket):
            return
        witness = witness or _fail_on_pool(state)
        if witness is None or has_guarantee(state.bracket):
            return
        if (uncovered := _verify(state, witness)) is None:
            return
        witness = _extend(state, witness, uncovered)
    state.bracket.obstacle = OUT_OF_PASSES


def _fail_on_pool(state: GrowingPool) -> Witness | None:
    inner = Bracket(state.pool.problem, state.bracket.rows)
    inner.tighten(state.bracket.bound)
    witness = secure_or_search(inner, state.settings.effort, state.rng, state.run)
    state.bracket.obstacle = inner.obstacle
    if state.bracket.offer(inner.rows):
        state.improve()
    return witness


def _verify(state: GrowingPool, witness: Witness) -> Rows | None:
    """Measure the radius that the witness rests on. Return rows that it leaves out, if covering them would help."""
    source, bracket, part = state.source, state.bracket, _part_of(state, witness)
    problem = part.relax(state.pool.problem)
    covered = np.flatnonzero(witness.needs_cover)
    if not len(covered):
        bracket.tighten(witness.bound(problem.space, 0.0))
        return None
    nets = [np.union1d(witness.rows[problem.profile[witness.rows] == p], problem.included) for p in covered]
    number = np.cumsum(witness.needs_cover) - 1
    sets_of_profile = [[int(number[p])] if witness.needs_cover[p] else [] for p in part.merged]
    # A net of 2k rows needs no cover, so no profile has use for many more.
    most = np.full(len(source.sizes), 4 * problem.k)
    spread = Spread(source.view, source.sizes, most, most, total=source.pool_size)
    allowed = witness.cover_allowed(problem.space, decisive_guess(bracket.diversity))
    radius = float(np.clip(allowed, 0.0, net_spacing(witness.guess)))
    ((radii, uncovered),) = state.read(
        Cover(source.view, [*map(state.pool.take, nets)], sets_of_profile, radius, spread)
    )
    bracket.tighten(witness.bound(problem.space, float(radii.max())))
    return None if has_guarantee(bracket) or witness.cover > allowed else uncovered


def _extend(state: GrowingPool, witness: Witness, uncovered: Rows) -> Witness | None:
    """Decide the guess again on its nets and the rows that they leave out. Nets built anew would leave new gaps."""
    state.add(uncovered)
    problem = _part_of(state, witness).relax(state.pool.problem)
    added = np.flatnonzero(np.isin(state.pool.in_x(np.arange(problem.n_rows)), uncovered.positions))
    rows = np.unique(np.concatenate([witness.rows, problem.included, added]))
    outcome = decide_guess(problem.restrict(rows), witness.guess, state.run)
    if outcome.rows is not None and witness.part is None:
        state.bracket.offer(rows[outcome.rows])
    return outcome.witness and replace(outcome.witness, rows=rows[outcome.witness.rows], part=witness.part)


def _part_of(state: GrowingPool, witness: Witness) -> Part:
    return witness.part or Part.whole(state.source.quotas)
