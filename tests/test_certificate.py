"""The search over guesses, against brute force and on built instances."""

import math
from dataclasses import replace

import joblib
import numpy as np
import pytest

from skfmmd._certificate import (
    decide_guess,
    decisive_guess,
    guesses,
    has_guarantee,
    one_guess,
    search_guesses,
    secure_guarantee,
    work_cap,
)
from skfmmd._problem import Bracket
from skfmmd._runtime import Run
from skfmmd._runtime.integer_program import IntegerProgram, Verdict

from .brute_force import KINDS, Instance, mixed_instance, random_instance
from .built_instances import NONE, competing_groups, doubling_tree, formula, from_close_pairs, planted

ENTRY_POINTS = [search_guesses, secure_guarantee]


def solved(entry_point, instance, run=None):
    bracket = Bracket(instance.problem, instance.start)
    entry_point(bracket, run or Run())
    return bracket


def check_bracket(instance, bracket, factor=6, noise=0.0):
    space = instance.problem.space
    diversity, bound = space.to_user(bracket.diversity), space.to_user(bracket.bound)
    assert instance.is_feasible(bracket.rows)
    assert diversity == pytest.approx(instance.diversity(bracket.rows), rel=1e-9, abs=noise)
    assert instance.optimum <= bound + noise
    if space.is_metric:
        assert has_guarantee(bracket)
        assert bound <= factor * diversity or (bracket.is_closed and bound <= noise)


def check_guesses(instance):
    """No guess up to OPT fails, a failure proves less than its guess, and a success gives a sixth of it."""
    for ratio in (0.5, 1, 2, 3, 6, 6.000001):
        guess = ratio * instance.optimum or decisive_guess(0.0)
        outcome = decide_guess(instance.problem, guess, Run())
        if outcome.rows is None:
            assert instance.optimum <= outcome.witness.bound(instance.problem.space) < guess
        else:
            assert instance.is_feasible(outcome.rows)
            assert instance.diversity(outcome.rows) >= guess / 6 * (1 - 1e-12)


@pytest.mark.parametrize("entry_point", ENTRY_POINTS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_is_bracketed_within_a_factor_of_six(entry_point, kind):
    for seed in range(16):
        instance = mixed_instance(seed, kind, metric=["euclidean", "cityblock"][seed % 2])
        check_bracket(instance, solved(entry_point, instance))


@pytest.mark.parametrize("metric", ["sqeuclidean", "cosine", "correlation"])
def test_squared_metrics_keep_a_factor_of_36(metric):
    for seed in range(12):
        instance = mixed_instance(seed, metric=metric, offset=False, non_metric=False)
        check_bracket(instance, solved(secure_guarantee, instance), 36, 0.0 if metric == "sqeuclidean" else 1e-15)


@pytest.mark.parametrize("kind", KINDS)
def test_no_guess_up_to_the_optimum_fails(kind):
    for seed in range(15):
        check_guesses(mixed_instance(seed, kind, non_metric=False))
        if kind != "none":
            check_guesses(planted(seed, kind))


def on_a_grid():
    """At guess 6, the nets keep the rows at 2 and 3, which are close, and cover the others to within exactly 2."""
    X, groups = np.array([[2.0], [0.0], [3.0], [5.0]]), np.array([0, 0, 1, 1])
    return Instance(X, "euclidean", groups, {0: 1, 1: 1}, 2, NONE, np.array([0, 2]))


def test_the_factor_holds_where_the_papers_bound_is_exactly_six_times_the_diversity():
    instance = on_a_grid()
    bracket = solved(secure_guarantee, instance)
    assert (bracket.diversity, instance.optimum) == (1, 5)
    check_bracket(instance, bracket)


def test_a_failure_stands_if_the_search_with_shared_blockers_runs_out(monkeypatch):
    def find(*args, share_blockers, find=one_guess.find_certificate):
        if share_blockers:
            raise work_cap.OutOfBudgetError
        return find(*args, share_blockers=False)

    monkeypatch.setattr(one_guess, "find_certificate", find)
    instance = on_a_grid()
    bracket = solved(secure_guarantee, instance)
    assert instance.optimum <= bracket.bound == pytest.approx(6 * bracket.diversity, rel=1e-5)


def test_a_failure_allows_for_better_rows_that_share_a_blocker():
    # The optimum needs rows 6 and 7, which row 4 both blocks, so no certificate leads there.
    pairs = [(0, 1), (5, 2), (5, 3), (6, 4), (7, 4)]
    instance = from_close_pairs([0, 1, 2, 3, 4, 0, 2, 3, 4], pairs, [0, 1, 2, 3, 4])
    witness = decide_guess(instance.problem, decisive_guess(1.0), Run()).witness
    assert (witness.separation, witness.cover) == (instance.optimum, 0) == (2, 0)


@pytest.mark.parametrize("entry_point", ENTRY_POINTS)
@pytest.mark.parametrize(("values", "optimum"), [([0, 0, 0, 0, 1, 1], 0), ([0, 0, 0, 1, 1, 1e-100], 1e-100)])
def test_diversity_zero_is_proven_optimal_or_improved(entry_point, values, optimum):
    X, groups = np.array(values, dtype=float)[:, None], np.array([0, 1, 2, 0, 1, 2])
    bracket = solved(entry_point, Instance(X, "euclidean", groups, dict.fromkeys(range(3), 1), 3, NONE, np.arange(3)))
    assert bracket.diversity == optimum
    assert optimum <= bracket.bound <= 6 * optimum


@pytest.mark.parametrize("entry_point", ENTRY_POINTS)
@pytest.mark.parametrize(("k", "n_included"), [(1, 0), (1, 1), (3, 3), (8, 0), (8, 7)])
def test_selections_that_leave_no_choice(entry_point, k, n_included):
    instance = random_instance(0, "ranges", n_rows=8, k=k)
    instance = replace(instance, include=instance.start[:n_included])
    check_bracket(instance, solved(entry_point, instance))


def test_no_bound_is_claimed_without_the_triangle_inequality():
    n_improved = 0
    for seed in range(12):
        instance = random_instance(seed, KINDS[seed % 4], non_metric=True)
        bracket = solved(search_guesses, instance)
        n_improved += bracket.diversity > instance.diversity(instance.start)
        assert bracket.bound == math.inf
        assert solved(secure_guarantee, instance).rows.tolist() == instance.start.tolist()
    assert n_improved >= 6


def test_bisection_comes_near_the_best_over_all_guesses():
    ratios = []
    for seed in range(4):
        instance = random_instance(seed, "exact", n_rows=40, k=6)
        every_guess = [decide_guess(instance.problem, guess, Run()) for guess in np.unique(instance.distances)[1::20]]
        best = max(instance.diversity(outcome.rows) for outcome in every_guess if outcome.rows is not None)
        ratios.append(solved(search_guesses, instance).diversity / best)
    assert np.mean(ratios) > 0.9


@pytest.mark.parametrize("entry_point", ENTRY_POINTS)
def test_a_long_certificate_is_found(entry_point):
    assert solved(entry_point, doubling_tree(5)).diversity == 100


@pytest.mark.parametrize("slack", [0, 1])
@pytest.mark.parametrize(("n_groups", "quota"), [(3, 2), (12, 1), (5, 40)])
def test_groups_that_compete_for_places(n_groups, quota, slack):
    """With one place too few, two rows share one, though no group alone and no k rows are that crowded."""
    crowded = solved(secure_guarantee, competing_groups(n_groups, quota, n_groups * quota - 1, slack))
    assert n_groups - 1 <= crowded.bound <= 6 * crowded.diversity
    roomy = solved(secure_guarantee, competing_groups(n_groups, quota, n_groups * quota, slack))
    assert 1000 <= roomy.bound <= 6 * roomy.diversity


def test_a_witness_carries_over_to_rows_outside_the_pool():
    n_failed = 0
    for seed in range(60):
        instance = mixed_instance(seed, non_metric=False, clusters=True)
        problem = instance.problem
        pool = np.union1d(instance.start, np.arange(0, problem.n_rows, 2))
        guess = decisive_guess(instance.diversity(instance.start))
        if (witness := decide_guess(problem.restrict(pool), guess, Run()).witness) is None:
            continue
        n_failed += 1
        net, cover = pool[witness.rows], 0.0
        for row in np.flatnonzero(witness.needs_cover[problem.profile]):
            centres = np.append(net[problem.profile[net] == problem.profile[row]], problem.included)
            cover = max(cover, instance.distances[row, centres].min(initial=math.inf))
        assert instance.optimum <= witness.bound(problem.space, cover)
        allowed = witness.cover_allowed(problem.space, guess)
        assert witness.cover <= allowed and witness.bound(problem.space, allowed) <= guess
    assert n_failed >= 15


def test_the_cap_leaves_a_guess_unknown_and_only_the_automatic_solver_has_it(monkeypatch):
    instance = formula(0, 12)
    monkeypatch.setattr(guesses, "GUESS_WORK", 1.0)
    monkeypatch.setattr(guesses, "TOTAL_WORK", 1.0)
    assert decide_guess(instance.problem, 6.1, Run()).is_unknown
    assert not decide_guess(instance.problem, 6.1, Run(), capped=False).is_unknown
    assert solved(secure_guarantee, instance).bound == math.inf
    assert has_guarantee(solved(search_guesses, instance))


@pytest.mark.parametrize("limit", ["MOST_CLOSE_PAIRS", "MOST_NET_BYTES"])
def test_a_guess_that_needs_too_much_memory_proves_nothing_false(limit, monkeypatch):
    problem = competing_groups(3, 2, 6).problem
    monkeypatch.setattr(work_cap, limit, 1)
    outcome = decide_guess(problem, 60.0, Run())
    assert outcome.rows is None and outcome.obstacle == work_cap.OUT_OF_MEMORY
    assert outcome.is_unknown or outcome.witness.bound(problem.space) == math.inf
    assert decide_guess(problem, 60.0, Run(), capped=False).rows is not None


@pytest.mark.parametrize("entry_point", ENTRY_POINTS)
def test_an_undecided_program_or_an_expired_run_proves_nothing(entry_point, monkeypatch):
    instance = competing_groups(2, 2, 3, slack=1)
    assert solved(entry_point, instance, Run(max_time=0)).bound == math.inf
    monkeypatch.setattr(IntegerProgram, "solve", lambda *args, **kwargs: (Verdict.UNKNOWN, NONE))
    assert decide_guess(instance.problem, 6.1, Run()).is_unknown
    assert instance.is_feasible(solved(entry_point, instance).rows)


def test_nothing_is_done_if_the_guarantee_holds():
    instance = doubling_tree(3)
    bracket = Bracket(instance.problem, instance.start)
    bracket.tighten(5.9)
    secure_guarantee(bracket, Run())
    assert (bracket.diversity, bracket.bound) == (1, 5.9)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_the_result_is_the_same_for_every_backend(backend):
    for entry_point, kind in zip(ENTRY_POINTS, ["exact", "overlapping"], strict=True):
        instance = random_instance(3, kind, n_rows=200, k=12, include=True)
        serial = solved(entry_point, instance)
        with joblib.parallel_config(backend=backend), Run(2).active() as run:
            parallel = solved(entry_point, instance, run)
        assert (parallel.rows.tolist(), parallel.bound) == (serial.rows.tolist(), serial.bound)
