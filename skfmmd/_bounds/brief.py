"""The tightening that `solver="auto"` can afford."""

from __future__ import annotations

import math

from .._problem import Bracket
from .._runtime import Run
from .._runtime.integer_program import Verdict
from .prover import Prover
from .relaxations import likely_parts, remainder

# With less than this, not even a tiny problem is decided.
LEAST_WORK = 4e6
# What it takes to set up the problem, and each of its parts: for each row, and whatever the size.
ROW_WORK, PART_ROW_WORK, PART_WORK = 30, 4, 4e5
# The share of the work that may go into setting up single groups, and of what is left into one threshold.
GROUP_SHARE, THRESHOLD_SHARE = 0.1, 0.55
LEAST_STEP = 1e-3


def tighten_briefly(bracket: Bracket, work: float, run: Run) -> None:
    """Try to prove the selection optimal, then bisect for a lower bound, with about this much work."""
    problem = bracket.problem
    work = max(work, LEAST_WORK) - problem.n_rows * (ROW_WORK + len(problem.included) * problem.space.cost)
    work -= 3 * problem.k * problem.space.query_cost(problem.k)
    if work <= 0 or (whole := remainder(bracket, run, work / 2)) is None:
        return
    part_work = PART_WORK + PART_ROW_WORK * problem.n_rows
    parts = likely_parts(bracket, whole, 1 + int(GROUP_SHARE * work / part_work))
    prover = Prover(whole, parts, None)
    prover.learn(bracket.rows, run)
    _bisect(prover, bracket, work - len(parts) * part_work, run)


def _bisect(prover: Prover, bracket: Bracket, work: float, run: Run) -> None:
    """Search between the bound and a floor, below which the relaxations have solutions or are too hard.

    Every other threshold is a floor that some solution found, so that a relaxation's optimum can be met exactly.
    """
    threshold = floor = bracket.diversity
    is_floor_untried = False
    while work > 0 and not (bracket.is_closed or run.expired()):
        prover.aim(threshold)
        allowance = THRESHOLD_SHARE * work
        prover.advance(allowance, run, strict=True).report(bracket)
        work -= prover.spent + PART_WORK / 4
        was_floor = threshold == floor
        if prover.verdict is not Verdict.IMPOSSIBLE:
            is_floor_untried = prover.spent < allowance
            floor = prover.least_found() if is_floor_untried else threshold
        is_near = bracket.bound <= floor * (1 + LEAST_STEP)
        if bracket.bound <= floor or (is_near and not is_floor_untried):
            return
        if is_floor_untried and (is_near or not was_floor):
            threshold, is_floor_untried = floor, False
        else:
            threshold = (floor + bracket.bound) / 2 if math.isfinite(bracket.bound) else 2 * floor
