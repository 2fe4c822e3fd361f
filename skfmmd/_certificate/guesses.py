"""The search over guesses of OPT. A failed guess proves that OPT is lower, so bisection replaces the paper's list."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._problem import Bracket, Problem
from .._runtime import Run
from .crowded_groups import crowded_parts
from .nets import Nets
from .one_guess import Outcome, Trial, decide
from .witness import FACTOR, Witness, rounded_up
from .work_cap import GUESS_WORK, MOST_PROFILES, TOO_MANY_PROFILES, Budget

ROUND_SIZE = 4
# The cap on all rounds together. A round costs something even if its certificates are all short.
TOTAL_WORK, ROUND_WORK = 6 * GUESS_WORK, GUESS_WORK / 4
# Bisection for a better selection ends when a failed guess is within this ratio of a successful one.
RESOLUTION = 1.02
# Above the rounding of a distance, so that the factor survives the conversion to the user's units.
STEP = 1e-9
# Under this guess only identical rows are close, and nets are the distinct rows. It decides whether OPT is 0.
LEAST_GUESS = FACTOR * sys.float_info.min


def has_guarantee(bracket: Bracket) -> bool:
    """Whether the bound is at most 6 times the diversity, with room for rounding, or the selection is optimal."""
    diversity = bracket.diversity * (1 - STEP) - bracket.problem.space.metric.noise
    return bracket.is_closed or bracket.bound <= FACTOR * diversity


def decisive_guess(diversity: float) -> float:
    """The guess that either gives more than `diversity`, or fails and so proves the guarantee for it."""
    return max(FACTOR * diversity * (1 + STEP), LEAST_GUESS)


def decide_guess(problem: Problem, guess: float, run: Run, *, capped: bool = True) -> Outcome:
    """Decide one positive guess for a problem. Rows are the problem's, and hold the included ones.

    A witness is a proof only if the space is a metric. The outcome is unknown if the cap or the run ends first.
    """
    if capped and problem.quotas.n_profiles > MOST_PROFILES:
        return Outcome(obstacle=TOO_MANY_PROFILES)
    return _decide_round(Nets(problem, run), [guess], None, TOTAL_WORK if capped else math.inf, run)[0]


def search_guesses(bracket: Bracket, run: Run) -> None:
    """Run the paper's algorithm alone: bisect for its best selection, then prove the guarantee with no cap."""
    if bracket.is_closed:
        return
    nets = _start(bracket, run)
    _bisect(bracket, nets, run)
    if bracket.problem.space.is_metric:
        _prove(bracket, nets, math.inf, run)


def secure_guarantee(bracket: Bracket, run: Run) -> Witness | None:
    """Decide guesses until the guarantee holds or a limit is reached, which is then the bracket's `obstacle`.

    Return the strongest witness met.
    """
    if not bracket.problem.space.is_metric or has_guarantee(bracket) or run.expired():
        return None
    with run.progress.stage("proving the factor of 6", 0.3):
        if bracket.problem.quotas.n_profiles > MOST_PROFILES:
            bracket.obstacle = TOO_MANY_PROFILES
            return _fail_on_part(bracket, decisive_guess(bracket.diversity), run)[0]
        witnesses = _prove(bracket, _start(bracket, run), TOTAL_WORK, run)
    return min(witnesses, key=lambda witness: witness.bound(bracket.problem.space), default=None)


def _start(bracket: Bracket, run: Run) -> Nets:
    nets = Nets(bracket.problem, run)
    bracket.tighten(rounded_up(bracket.problem.space, nets.included_diversity))
    return nets


def _bisect(bracket: Bracket, nets: Nets, run: Run) -> None:
    """Look for the highest guess that succeeds. No promise rests on these guesses, so each is capped."""
    if bracket.diversity == 0 and not bracket.is_closed:
        _play(bracket, nets, [LEAST_GUESS], GUESS_WORK, run)
    high = FACTOR * _ceiling(bracket, run)
    while bracket.diversity > 0 and not bracket.is_closed and not run.expired():
        low, high = decisive_guess(bracket.diversity), min(high, FACTOR * bracket.bound)
        if high <= low * RESOLUTION:
            return
        guesses = np.geomspace(low, high, ROUND_SIZE + 2)[1:-1].tolist()
        outcomes = _play(bracket, nets, guesses, GUESS_WORK, run)
        unmet = [guess for guess, outcome in zip(guesses, outcomes, strict=True) if outcome.rows is None]
        high = min([guess for guess in unmet if guess > FACTOR * bracket.diversity], default=high)


def _prove(bracket: Bracket, nets: Nets, limit: float, run: Run) -> list[Witness]:
    """Close in on the guarantee. A round mostly begins with the decisive guess, which fails if the selection is good.

    Under a `limit`, any shortcut will do: the first guess is tried on the crowded groups alone, and guesses may swap.
    """
    guesses, high, spent, is_capped = [decisive_guess(bracket.diversity)], math.inf, 0.0, math.isfinite(limit)
    witnesses: list[Witness] = []
    while not has_guarantee(bracket) and not run.expired() and spent < limit:
        witness, work = _fail_on_part(bracket, guesses[0], run) if is_capped else (None, 0.0)
        witnesses += [witness] if witness else []
        if has_guarantee(bracket):
            break
        outcomes = _play(bracket, nets, guesses, limit - spent, run, may_swap=is_capped)
        witnesses += [outcome.witness for outcome in outcomes if outcome.witness is not None]
        if has_guarantee(bracket) or guesses[0] == decisive_guess(bracket.diversity):
            bracket.obstacle = outcomes[0].obstacle
            break
        unmet = [guess for guess, outcome in zip(guesses, outcomes, strict=True) if outcome.rows is None]
        spent += ROUND_WORK + work + sum(max(outcome.work, GUESS_WORK * outcome.is_unknown) for outcome in outcomes)
        run.progress.advance(spent / limit)
        # Guesses above an unmet one are seldom easier.
        low = decisive_guess(bracket.diversity)
        high = min(guess for guess in [*unmet, high, math.inf] if guess > low)
        guesses = _next_guesses(bracket, low, high, run)
    return witnesses


def _next_guesses(bracket: Bracket, low: float, high: float, run: Run) -> list[float]:
    """Guesses from `low` to below `high`, the least that was not met. At first, only the bound: a success is final."""
    final = (bracket.bound + FACTOR * bracket.problem.space.metric.noise) * (1 + 3 * STEP)
    top = min(final, FACTOR * _ceiling(bracket, run))
    if math.isinf(high) and low < top == final:
        return [final]
    high = min(high, top) if top > low else high
    return np.geomspace(low, high, ROUND_SIZE + 1)[:-1].tolist() if math.isfinite(high) else [low]


def _fail_on_part(bracket: Bracket, guess: float, run: Run) -> tuple[Witness | None, float]:
    """Try a guess on the quotas of the most crowded groups. Return its witness if it fails, and the work."""
    problem, work = bracket.problem, 0.0
    for part in crowded_parts(bracket, decisive_guess(bracket.diversity), run):
        if part.quotas.n_profiles > MOST_PROFILES:
            break
        (outcome,) = _decide_round(Nets(part.relax(problem), run), [guess], None, GUESS_WORK - work, run, may_swap=True)
        work += outcome.work
        if outcome.witness is not None:
            bracket.tighten(outcome.witness.bound(problem.space))
            return replace(outcome.witness, part=part), work
        if outcome.is_unknown:
            break
    return None, work


def _ceiling(bracket: Bracket, run: Run) -> float:
    """Twice the largest distance from one row, which no distance of a metric exceeds. It only places guesses."""
    space = bracket.problem.space
    return min(
        2 * float(space.nearest(np.arange(space.n_rows), bracket.rows[:1], run)[0].max()), sys.float_info.max / 8
    )


def _play(
    bracket: Bracket, nets: Nets, guesses: Sequence[float], first_limit: float, run: Run, may_swap: bool = False
) -> list[Outcome]:
    """Decide a round of guesses, and record what they found and proved. The first has its own cap."""
    problem = bracket.problem
    counts = problem.profile_counts(bracket.rows) - problem.profile_counts(problem.included)
    outcomes = _decide_round(nets, guesses, counts, first_limit, run, may_swap)
    for outcome in outcomes:
        if outcome.rows is not None:
            bracket.offer(outcome.rows)
        elif outcome.witness is not None and problem.space.is_metric:
            bracket.tighten(outcome.witness.bound(problem.space))
    return outcomes


def _decide_round(
    nets: Nets,
    guesses: Sequence[float],
    counts: np.ndarray | None,
    first_limit: float,
    run: Run,
    may_swap: bool = False,
) -> list[Outcome]:
    """Decide `guesses` through joblib. Their nets are nested, so one copy of their rows serves them all."""
    problem = nets.problem
    outcomes, open_nets = dict.fromkeys(guesses, Outcome()), {}
    limits = dict.fromkeys(guesses, GUESS_WORK) | {guesses[0]: first_limit}
    for guess in guesses:
        if guess / FACTOR > nets.included_diversity:
            no_cover = np.zeros(problem.quotas.n_profiles, dtype=bool)
            witness = Witness(problem.included[:0], no_cover, nets.included_diversity, 0.0, guess)
            outcomes[guess] = Outcome(witness=witness)
        elif nets.rest.k == 0:
            outcomes[guess] = Outcome(rows=problem.included)
        elif net := nets.at(guess, Budget(limits[guess]).most_net_rows(problem.space)):
            open_nets[guess] = net
    if open_nets:
        rows = np.unique(np.concatenate([net.rows for net in open_nets.values()]))
        pool = nets.rest.restrict(rows)
        trials = [
            Trial(
                guess,
                net,
                pool,
                np.searchsorted(rows, net.rows),
                problem.included,
                counts,
                limits[guess],
                run,
                may_swap,
            )
            for guess, net in open_nets.items()
        ]
        outcomes.update(zip(open_nets, run.map_jobs(decide, trials), strict=True))
    return [outcomes[guess] for guess in guesses]
