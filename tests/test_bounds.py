"""The three entry points of the bounds, against brute force. SKFMMD_BOUND_SEEDS sets the number of instances."""

import os
from itertools import islice

import joblib
import numpy as np
import pytest
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from skfmmd import FairMaxMinSelector
from skfmmd._bounds import (
    attempt,
    cells,
    cheap_bounds,
    exact,
    portfolio,
    prove_optimum,
    prover,
    relaxations,
    tighten_briefly,
)
from skfmmd._distances import make_space
from skfmmd._problem import Bracket, Problem, Quotas
from skfmmd._runtime import Run

from .brute_force import mixed_instance

N_SEEDS = int(os.environ.get("SKFMMD_BOUND_SEEDS", 60))
METRICS = ("euclidean", "cityblock", "chebyshev", "sqeuclidean", "cosine", "euclidean", "canberra")


def instances(first):
    for seed in range(first * N_SEEDS, (first + 1) * N_SEEDS):
        metric = METRICS[seed % len(METRICS)]
        # Under a large offset, SciPy's cosine is all rounding.
        yield seed, mixed_instance(seed, metric=metric, **({"offset": False} if metric == "cosine" else {}))


def check(bracket, instance, seed, closed=False):
    bound = instance.problem.space.to_user(bracket.bound)
    slack = 1e-11 * instance.optimum + (1e-15 if instance.metric == "cosine" else 0)
    assert instance.is_feasible(bracket.rows), seed
    assert instance.optimum <= bound + slack, seed
    assert bracket.is_closed or not closed, seed
    assert not bracket.is_closed or instance.diversity(bracket.rows) >= instance.optimum - slack, seed


@pytest.fixture(params=["plain", "as_if_large"])
def size_class(request, monkeypatch):
    """Tiny instances, optionally sent down the paths of large ones: cells, parts and the swap search."""
    if request.param == "plain":
        return 0
    monkeypatch.setattr(cells, "MOST_PLAIN_ROWS", 0)
    monkeypatch.setattr(cells, "SAMPLE", 6)
    monkeypatch.setattr(cells, "OUTERMOST", 2)
    monkeypatch.setattr(cells, "LINK_WORK", 100)
    monkeypatch.setattr(attempt, "COARSE_PIECES", 2)
    monkeypatch.setattr(relaxations, "MOST_UNDIVIDED_ROWS", 0)
    monkeypatch.setattr(portfolio, "FIRST_TURN", 100)
    return 1


def test_cheap_bounds_are_true_and_finite():
    for first in range(4):
        for seed, instance in instances(first):
            bracket = Bracket(instance.problem, instance.start)
            cheap_bounds(bracket, Run())
            check(bracket, instance, seed)
            assert np.isfinite(bracket.bound), seed


@pytest.mark.parametrize("work", [4e6, 1e9])
def test_brief_bounds_are_true(size_class, work):
    for seed, instance in instances(4 + size_class + 2 * (work < 1e9)):
        bracket = Bracket(instance.problem, instance.start)
        cheap_bounds(bracket, Run())
        tighten_briefly(bracket, work, Run())
        check(bracket, instance, seed, closed=work == 1e9)


@pytest.mark.parametrize("from_cheap_bounds", [False, True])
def test_exact_finds_and_proves_the_optimum(size_class, from_cheap_bounds):
    for seed, instance in instances(8 + size_class + 2 * from_cheap_bounds):
        bracket = Bracket(instance.problem, instance.start)
        if from_cheap_bounds:
            cheap_bounds(bracket, Run())
        prove_optimum(bracket, Run(), np.random.default_rng(seed), pytest.fail)
        check(bracket, instance, seed, closed=True)


def line(values, k, labels=None, counts=None, included=()):
    """A problem on one column, with exact counts for the labels 0, 1, and so on."""
    space = make_space(np.array(values, dtype=float).reshape(len(values), -1))
    if labels is None:
        return Problem(space, np.zeros(len(values), dtype=np.intp), Quotas.free(k), np.array(included, dtype=np.intp))
    quotas = Quotas(k, sparse.eye_array(len(counts), dtype=np.int64, format="csr"), np.array(counts), np.array(counts))
    return Problem(space, np.array(labels), quotas, np.array(included, dtype=np.intp))


@pytest.mark.parametrize(
    ("problem", "rows", "optimum"),
    [
        (line([0, 1, 5], 1), [1], np.inf),
        (line([0, 1, 5], 3), [0, 1, 2], 1),
        (line([0, 0, 0, 1], 3), [0, 1, 3], 0),
        (line([2, 2, 2, 0, 9, 5], 4, [0, 0, 0, 1, 1, 1], [2, 2]), [0, 1, 3, 4], 0),
        (line([0, 1, 5, 9, 20], 3, included=[0, 1]), [0, 1, 3], 1),
        (line([9, 0, 4, 5], 2, included=[2]), [0, 2], 5),
        (line(1.7e9 + np.array([0, 1, 30, 50, 70]), 3, [0, 0, 1, 1, 1], [2, 1]), [0, 1, 3], 1),
    ],
)
def test_cheap_bounds_close_what_is_forced(problem, rows, optimum):
    bracket = Bracket(problem, np.array(rows))
    cheap_bounds(bracket, Run())
    assert bracket.is_closed
    assert bracket.bound == optimum


def test_a_known_greedy_radius_is_used():
    bracket = Bracket(line([0, 3, 4, 10], 3), np.array([0, 2, 3]))
    cheap_bounds(bracket, Run(), greedy_radius=4.0)
    assert bracket.bound == pytest.approx(8)


@pytest.mark.parametrize(("labels", "counts"), [([0, 0, 0, 0], [2, 8]), ([0, 0, 1, 1], [1, 1, 8])])
def test_brief_recognises_a_forced_pair_among_many_rows(labels, counts):
    values = np.append([0.0, 0.1, 0.2, 0.5], np.linspace(10, 1000, 50_000))
    problem = line(values, 10, np.append(labels, np.full(50_000, len(counts) - 1)), counts)
    bracket = Bracket(problem, np.append([0, 3], np.arange(4, 50_000, 6250)))
    tighten_briefly(bracket, 2e7, Run())
    assert bracket.is_closed
    assert bracket.bound == 0.5


def test_brief_finds_the_optimum_of_a_binding_group_that_the_selection_has_not_reached():
    values = np.append([0.0, 0.1, 0.2, 0.5], np.linspace(10, 1000, 50_000))
    problem = line(values, 10, np.append([0] * 4, np.ones(50_000, dtype=int)), [2, 8])
    others = np.arange(4, 50_000, 6250)
    bracket = Bracket(problem, np.append([0, 1], others))
    cheap_bounds(bracket, Run())
    tighten_briefly(bracket, 2e7, Run())
    bracket.offer(np.append([0, 3], others))
    assert bracket.is_closed


def fit_exact(X, k, groups=None, fit=(), **params):
    return FairMaxMinSelector(k, solver="exact", **{"random_state": 0} | params).fit(X, groups=groups, **dict(fit))


def test_the_estimator_with_include_and_exclude():
    for seed, instance in islice(instances(12), N_SEEDS // 2):
        spare = np.setdiff1d(np.arange(len(instance.X)), instance.start)
        excluded = np.random.default_rng(seed).permutation(spare)[:2]
        allowed = [rows for rows in instance.selections if not np.isin(rows, excluded).any()]
        optimum = max(map(instance.diversity, allowed))
        rows = {"include": instance.include, "exclude": excluded}
        params = {"quotas": instance.quotas, "metric": instance.metric, "effort": 0}
        selector = fit_exact(instance.X, instance.k, instance.groups, rows, **params)
        assert selector.is_optimal_, seed
        assert selector.upper_bound_ == selector.diversity_ == pytest.approx(optimum, rel=1e-9, abs=1e-15), seed


def test_a_slow_callable_is_proven_from_a_table():
    X = np.random.default_rng(0).normal(size=(40, 3))
    by_name = fit_exact(X, 6, metric="cityblock", effort=0)
    by_function = fit_exact(X, 6, metric=lambda a, b: abs(a - b).sum(), effort=0)
    assert by_function.is_optimal_
    assert by_function.diversity_ == pytest.approx(by_name.diversity_, rel=1e-12)


def test_a_lattice_with_a_known_optimum():
    """Nine points of a square are farthest apart on its three by three grid."""
    X = np.argwhere(np.ones((61, 61))) + 1e9
    selector = fit_exact(X, 9, effort=0)
    assert selector.is_optimal_
    assert selector.upper_bound_ == 30


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_the_result_is_the_same_for_every_n_jobs(backend):
    rng = np.random.default_rng(1)
    # On a grid, many selections are optimal.
    X, groups = rng.integers(12, size=(1800, 2)), rng.integers(3, size=1800)
    serial = fit_exact(X, 6, groups, effort=0, n_jobs=1)
    with joblib.parallel_config(backend=backend):
        parallel = fit_exact(X, 6, groups, effort=0, n_jobs=2)
    assert serial.is_optimal_
    np.testing.assert_array_equal(serial.indices_, parallel.indices_)


@pytest.mark.parametrize("metric", ["euclidean", "braycurtis"])
@pytest.mark.parametrize("max_time", [None, 1e6])
def test_a_graph_that_would_not_fit_is_never_built(monkeypatch, metric, max_time):
    X = np.random.default_rng(0).random((300, 12))
    optimum = fit_exact(X, 5, metric=metric).diversity_
    monkeypatch.setattr(prover, "MOST_CELLS", 50)
    monkeypatch.setattr(cells, "MOST_PLAIN_ROWS", 0)
    monkeypatch.setattr(exact, "LAST_WORK", 1e8)
    sizes, grow = [0], cells.Cells._grow
    monkeypatch.setattr(cells.Cells, "_grow", lambda self: (sizes.append(len(self)), grow(self)))
    with pytest.warns(ConvergenceWarning, match="would not fit in memory"):
        selector = fit_exact(X, 5, metric=metric, effort=0, max_time=max_time)
    assert max(sizes) <= 50
    assert not selector.is_optimal_
    assert selector.upper_bound_ >= optimum


def test_a_hopeless_proof_warns_once_and_can_be_cancelled(monkeypatch):
    monkeypatch.setattr(exact, "FAR_FROM_PROOF", ((2e7, 1.05),))
    bracket = Bracket(line(np.random.default_rng(0).random((1200, 8)), 80), np.arange(80))
    run, messages = Run(), []

    def warn(message):
        messages.append(message)
        run.cancelled = True

    prove_optimum(bracket, run, np.random.default_rng(0), warn)
    assert len(messages) == 1
    assert "set max_time" in messages[0]
    assert not bracket.is_closed


def test_an_expired_run_proves_nothing():
    bracket = Bracket(line(np.random.default_rng(0).random(50), 5), np.arange(5))
    run = Run(max_time=0)
    cheap_bounds(bracket, run)
    tighten_briefly(bracket, 1e9, run)
    prove_optimum(bracket, run, np.random.default_rng(0), pytest.fail)
    assert bracket.bound == np.inf


def test_the_ladder_waits_for_a_large_graph_to_be_built():
    X = np.random.default_rng(0).random((20_000, 3))
    problem = Problem(make_space(X, "braycurtis"), np.zeros(len(X), dtype=np.intp), Quotas.free(5))
    bracket = Bracket(problem, np.arange(5))
    stepping, descent = prover.Prover(relaxations.remainder(bracket, Run()), [], None), exact.Descent()
    descent.steer(stepping, bracket)
    threshold, stepping.spent = stepping.threshold, len(X) ** 2 * problem.space.cost
    descent.steer(stepping, bracket)
    assert stepping.threshold == threshold
