"""`solver="exact"`: lower the bound and raise the diversity until they meet."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._distances import Space, make_space
from .._problem import Bracket
from .._runtime import Run
from .._runtime.integer_program import Verdict
from .cells import MOST_PLAIN_ROWS
from .primal_heuristic import PrimalHeuristic
from .prover import Prover
from .relaxations import likely_parts, remainder

MOST_GROUPS = 100
SLOW_COST, MOST_TABLE_ROWS = 1000, 5000
# The fast search gets this much work for each unit that a threshold gets.
HEURISTIC_SHARE = 0.35
SHORTEST_ROUND, LONGEST_ROUND = 1e7, 1e9
# The descent gives up a threshold that has taken this much work, this share of all its work so far, and the
# work of building its smallest graph this many times.
LEAST_PATIENCE, PATIENCE_SHARE, PATIENCE_GRAPHS = 5e8, 0.25, 4
LONGEST_STRIDE, SHORTEST_STRIDE = 0.5, 1e-3
# From this close to the diversity, a descent that is going well steps right down to it.
LAST_STEP = 1.002
# With no time limit: a warning once this much work has left the bound this far above the diversity.
FAR_FROM_PROOF = ((1e9, 1.15), (2e9, 1.05), (6e9, 1.01), (3e10, 1.0))
# With no time limit, and no room for the graph that a proof needs: the work that may still go into the bound.
LAST_WORK = 2e9

TOO_LARGE = (
    "solver='exact' cannot prove this selection optimal: the conflict graph that it needs would not fit in "
    "memory. upper_bound_ is still a true bound. Use solver='auto', or fewer rows."
)
FAR_BEYOND_PROOF = (
    "solver='exact' is far from a proof: the optimum lies between {low:.6g} and {high:.6g}, and closing that gap "
    "may take longer than anyone can wait. Interrupt the fit and set max_time to get the best bound in that time."
)


def prove_optimum(bracket: Bracket, run: Run, rng: np.random.Generator, warn: Callable[[str], None]) -> None:
    """Work on two thresholds side by side, until the bracket closes or the run expires.

    One is the diversity itself, where a proof ends the fit and a solution improves it. The other steps down
    from the bound, so that there is a useful one whenever time runs out.
    """
    if (whole := remainder(bracket, run)) is None:
        return
    whole = replace(whole, space=_tabulated(whole.space, run))
    parts = likely_parts(bracket, whole, MOST_GROUPS)
    stepping, closing = (Prover(whole, parts, stream) for stream in rng.spawn(2))
    heuristic = PrimalHeuristic(bracket, rng, run)
    descent, last_work, has_warned = Descent(), math.inf, False
    while not (bracket.is_done or run.expired()):
        if closing.threshold != bracket.diversity:
            closing.learn(bracket.rows, run)
            closing.aim(bracket.diversity)
        stepping.share_solutions(closing)
        descent.steer(stepping, bracket)
        work = min(max(min(stepping.spent, closing.spent) / 2, SHORTEST_ROUND), LONGEST_ROUND)
        stepping, closing = run.map_jobs(partial(Prover.advance, work=work, run=run), [stepping, closing])
        descent.spent += work
        for prover in (stepping, closing):
            prover.report(bracket)
        for prover in (stepping, closing):
            heuristic.work(HEURISTIC_SHARE * work, prover.whole)
        if bracket.is_closed or closing.threshold != bracket.diversity:
            continue
        is_stalled = not closing.open_attempts()
        if (is_stalled or closing.whole.is_too_large) and math.isinf(last_work):
            last_work = descent.spent + LAST_WORK
        if (is_stalled and descent.stride < SHORTEST_STRIDE) or (run.max_time is None and descent.spent > last_work):
            break
        if run.max_time is None and math.isinf(last_work) and not has_warned and _is_far(bracket, descent.spent):
            to_user = bracket.problem.space.to_user
            warn(FAR_BEYOND_PROOF.format(low=to_user(bracket.diversity), high=to_user(bracket.bound)))
            has_warned = True
    if math.isfinite(last_work) and not bracket.is_done:
        warn(TOO_LARGE)


def _tabulated(space: Space, run: Run) -> Space:
    """The same distances from a table, if they are slow and every threshold would need all of them."""
    size = space.n_rows
    if space.cost < SLOW_COST or space.metric.noise or size > (MOST_PLAIN_ROWS if space.is_metric else MOST_TABLE_ROWS):
        return space
    table = np.zeros((size, size))
    for row in range(1, size):
        if run.expired():
            return space
        table[row, :row] = table[:row, row] = space.pairwise(np.array([row]), np.arange(row))[0]
    return make_space(table, "precomputed", assume_metric=space.is_metric)


def _is_far(bracket: Bracket, spent: float) -> bool:
    return any(spent >= work and bracket.bound > ratio * bracket.diversity for work, ratio in FAR_FROM_PROOF)


class Descent:
    """Thresholds that step down from the bound by `stride`, a share of the gap that shrinks when they get hard."""

    def __init__(self) -> None:
        self.stride = LONGEST_STRIDE
        self.spent = 0.0

    def steer(self, prover: Prover, bracket: Bracket) -> None:
        """Give the prover its next threshold, unless it should stay on this one."""
        attempts = prover.open_attempts()
        entry_work = min((attempt.entry_work for attempt in attempts), default=0.0)
        patience = max(LEAST_PATIENCE, PATIENCE_SHARE * self.spent, PATIENCE_GRAPHS * entry_work)
        if prover.verdict is Verdict.UNKNOWN and bracket.diversity <= prover.threshold < bracket.bound:
            if prover.spent < patience and attempts:
                return
            self.stride /= 2
        elif prover.spent < patience / 4:
            self.stride = min(LONGEST_STRIDE, 1.5 * self.stride)
        top = bracket.bound if math.isfinite(bracket.bound) else _long_distance(bracket)
        is_last = self.stride == LONGEST_STRIDE and top <= LAST_STEP * bracket.diversity
        prover.aim(bracket.diversity if is_last else top - self.stride * (top - bracket.diversity))


def _long_distance(bracket: Bracket) -> float:
    """A place to start from while there is no bound."""
    some = bracket.rows[:64]
    return max(2 * bracket.diversity, float(bracket.problem.space.pairwise(some, some).max()))
