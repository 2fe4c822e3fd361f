"""The three entry points of the bounds, against brute force. SKFMMD_BOUND_SEEDS sets the number of instances."""

import os

import numpy as np
import pytest

from skfmmd._bounds import attempt, cells, cheap_bounds, decision, prove_optimum, relaxations, tighten_briefly
from skfmmd._problem import Bracket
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
    monkeypatch.setattr(decision, "FIRST_TURN", 100)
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
