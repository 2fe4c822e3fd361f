"""Max-min on rows at hand: a greedy start, cheap bounds, the fast search, the guarantee, and the exact proof."""

from __future__ import annotations

import math

import numpy as np

from .._bounds import cheap_bounds, prove_optimum, tighten_briefly
from .._certificate import OUT_OF_WORK, Witness, has_guarantee, search_guesses, secure_guarantee
from .._problem import Bracket, Problem
from .._runtime import Run
from .._search import Budget, Search, first_selection, random_start, spread_rest, start_work
from .settings import Settings

# The share of the progress bar for the start and the search, which is all that most fits spend time on.
SHOWN_SHARE = 0.9
# Shares of the budget: for the cheap bounds, for each of two attempts at a tighter one, and for the rows past a
# bottleneck.
BOUNDS_SHARE = 0.1
TIGHTENING_SHARE = 0.04
SPREADING_SHARE = 0.07
# A search that a proof ends early leaves those rows what it has not spent of this share.
UNSPENT_SHARE = 0.7
# A bound within this many times the metric's own rounding error cannot be brought much lower.
NOISE_LEVEL = 100


def solve(
    problem: Problem,
    settings: Settings,
    run: Run,
    start: np.ndarray | None = None,
    counts: np.ndarray | None = None,
    target: float = math.inf,
) -> Bracket:
    """Solve a feasible problem. `run` must be active.

    The caller passes feasible rows to `start` from, or else feasible `counts` per profile. The work ends
    early once the diversity reaches `target`.
    """
    rng, budget = np.random.default_rng(settings.seed), Budget.of(problem, settings.effort)
    diversity = radius = None
    if start is None:
        assert counts is not None
        if settings.solver == "certificate":
            start = random_start(problem, np.arange(problem.n_rows), problem.included, counts, rng)
        else:
            work = start_work(problem, run)
            with run.progress.stage("greedy start", SHOWN_SHARE * work / (work + budget.total)):
                start, diversity, radius = first_selection(problem, counts, rng, run)
    bracket = Bracket(problem, start, settings.on_change, target, diversity)
    if settings.solver == "certificate":
        with run.progress.stage("guarantee", 1.0):
            search_guesses(bracket, run)
    else:
        cheap_bounds(bracket, run, radius, BOUNDS_SHARE * budget.total)
        _search_and_prove(bracket, budget, settings, rng, run)
    warn_of_open_promise(bracket, settings, run)
    return bracket


def _search_and_prove(bracket: Bracket, budget: Budget, settings: Settings, rng: np.random.Generator, run: Run) -> None:
    share = SHOWN_SHARE * budget.total / (start_work(bracket.problem, run) + budget.total)
    with run.progress.stage("search", share / (2 if settings.solver == "exact" else 1)):
        spent = run_search(bracket, budget, rng, run)
    if bracket.is_on_target:
        return
    searched = bracket.diversity
    with run.progress.stage("guarantee", (1 - SHOWN_SHARE) / 2):
        secure_or_search(bracket, settings.effort, rng, run)
        if bracket.diversity > searched:  # The paper's rows are only just apart, but in a better place.
            run_search(bracket, budget, rng, run)
    if settings.solver == "exact":
        # The proof may use up the time, so the rows are spread before it, and again only if it replaces them.
        spread_selection(bracket, budget, spent, rng, run)
        searched = bracket.diversity
        with run.progress.stage("proof", share / 2):
            prove_optimum(bracket, run, rng, settings.warn)
        if bracket.diversity == searched:
            return
    spread_selection(bracket, budget, spent, rng, run)


def secure_or_search(bracket: Bracket, effort: float, rng: np.random.Generator, run: Run) -> Witness | None:
    """Prove the guarantee. If that is too hard, search with the default effort, and try again on a better selection."""
    before, witness = bracket.diversity, secure_guarantee(bracket, run)
    if not bracket.problem.space.is_metric or has_guarantee(bracket) or run.expired():
        return witness
    if effort < 1:
        run_search(bracket, Budget.of(bracket.problem, 1.0), rng, run)
    return (secure_guarantee(bracket, run) if bracket.diversity > before else None) or witness


def run_search(bracket: Bracket, budget: Budget, rng: np.random.Generator, run: Run) -> float:
    """Run the fast search until it or a proof is finished. Return its work."""
    problem = bracket.problem
    if budget.total == 0 or bracket.is_done or len(problem.included) == problem.k:
        return 0.0
    search = Search(problem, bracket.rows, problem.included, budget.total, rng, run, bracket.diversity)
    has_tightened, most = False, problem.diversity(problem.included, run)
    for improved in search.generations(budget.patience):
        run.progress.advance(search.work / budget.total)
        if improved:
            bracket.offer(search.best.rows, min(search.best.level, most))
        elif not has_tightened:  # At the first stall, the selection may be provably optimal.
            tighten_briefly(bracket, TIGHTENING_SHARE * budget.total, run)
            has_tightened = True
        if bracket.is_done:
            return search.work
    tighten_briefly(bracket, TIGHTENING_SHARE * search.work, run)
    return search.work


def spread_selection(bracket: Bracket, budget: Budget, spent: float, rng: np.random.Generator, run: Run) -> None:
    if budget.total > 0 and bracket.problem.k > 2:
        work = max(SPREADING_SHARE * budget.patience, UNSPENT_SHARE * budget.patience - spent, SPREADING_SHARE * spent)
        if (rows := spread_rest(bracket.problem, bracket.rows, budget, work, rng, run)) is not bracket.rows:
            bracket.offer(rows)


def warn_of_open_promise(bracket: Bracket, settings: Settings, run: Run) -> None:
    if bracket.is_on_target:
        return
    space = bracket.problem.space
    figures = (
        f"The selection meets its quotas and has diversity {space.to_user(bracket.diversity):.6g}; "
        f"the optimum is at most {space.to_user(bracket.bound):.6g}."
    )
    if settings.solver == "exact" and not bracket.is_closed and run.expired():
        settings.warn(f"max_time ended before optimality was proven. {figures}")
    elif space.is_metric and not has_guarantee(bracket):
        cause, mend = ("max_time ended", "Raise max_time") if run.expired() else bracket.obstacle or OUT_OF_WORK
        if bracket.bound < NOISE_LEVEL * space.metric.noise:
            cause, mend = "The metric's rounding error was reached", "The rows nearly coincide, so choose fewer"
        settings.warn(f"{cause} before the factor of 6 was proven. {figures} {mend}.")
