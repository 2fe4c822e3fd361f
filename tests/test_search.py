"""The swap search, its pools, and the spreading of rows past a bottleneck."""

from itertools import combinations

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist, pdist, squareform

from skfmmd import FairMaxMinSelector
from skfmmd._distances import make_space
from skfmmd._problem import Problem, Quotas
from skfmmd._runtime import Run
from skfmmd._search import Search, effort, find_independent_set, first_selection, pools, swap_graph, swaps

from .brute_force import KINDS, random_instance


def free_problem(X, k):
    return Problem(make_space(X), np.zeros(len(X), dtype=np.intp), Quotas.free(k))


def searched(problem, start, work):
    search = Search(problem, start, problem.included, work, np.random.default_rng(0), Run())
    for _ in search.generations(work):
        pass
    return search.best


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from(KINDS), st.booleans(), st.floats(0.05, 0.6))
def test_an_independent_set_is_found_exactly_when_there_is_one(seed, kind, include, density):
    instance = random_instance(seed, kind, include=include)
    problem, n = instance.problem, len(instance.X)
    adjacent = np.triu(np.random.default_rng(seed).random((n, n)) < density, 1)
    exists = any(not adjacent[np.ix_(rows, rows)].any() for rows in instance.selections)
    found = find_independent_set(
        *np.nonzero(adjacent), problem.profile, problem.quotas, problem.included, instance.start, 2e6, seed
    )
    assert (found is not None) == exists
    if exists:
        assert instance.is_feasible(found)
        assert not adjacent[np.ix_(found, found)].any()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("ties", [False, True])
def test_the_search_alone_reaches_small_optima(kind, ties):
    for seed in range(15):
        instance = random_instance(seed, kind, ties=ties, n_rows=16)
        best = searched(instance.problem, instance.start, 8e6)
        assert instance.is_feasible(best.rows)
        assert best.level == pytest.approx(instance.diversity(best.rows)) == pytest.approx(instance.optimum)


def test_the_search_does_not_depend_on_how_its_work_is_sliced(monkeypatch):
    problem = free_problem(np.random.default_rng(0).random((400, 3)), 30)
    whole = searched(problem, np.arange(30), 2e7)
    monkeypatch.setattr(swap_graph, "SLICE_WORK", 10_000)
    assert_array_equal(searched(problem, np.arange(30), 2e7).rows, whole.rows)


def test_the_kernel_returns_no_named_tuple():
    # numba runs Python code to build one, and crashes if that meets a pending Ctrl-C.
    searched(free_problem(np.arange(20.0)[:, None], 3), np.arange(3), 1e6)
    (signature,) = swaps.search.nopython_signatures
    assert not isinstance(signature.return_type, numba.types.BaseNamedTuple)


def test_an_enormous_effort_runs_until_max_time():
    X = np.random.default_rng(0).random((300, 8))
    assert len(FairMaxMinSelector(30, effort=1e308, max_time=0.3).fit(X).indices_) == 30


def test_exact_overlapping_quotas_are_crossed_by_breaking_them_on_the_way():
    # Only the two diagonals of a 2 by 2 table meet the quotas, and no single swap leads from one to the other.
    X = np.array([[0.0], [1.0], [-50.0], [50.0]])
    table = np.array([[1, 0, 1, 0], [0, 1, 0, 1], [1, 0, 0, 1], [0, 1, 1, 0]])
    quotas = Quotas(2, csr_array(table), np.ones(4, dtype=np.int64), np.ones(4, dtype=np.int64))
    assert searched(Problem(make_space(X), np.arange(4), quotas), np.array([0, 1]), 5e6).level == 100


def test_pools_find_a_planted_lattice_among_many_rows():
    # No 16 points of the unit square are farther apart than the 4 by 4 lattice.
    lattice = np.array([(x, y) for x in range(4) for y in range(4)]) / 3
    X = np.vstack([np.random.default_rng(0).random((8000, 2)), lattice])
    assert FairMaxMinSelector(16, random_state=0).fit(X).diversity_ == pytest.approx(1 / 3)


def test_a_large_k_gains_on_the_greedy_start():
    X = np.random.default_rng(0).random((20_000, 2))
    greedy, full = (FairMaxMinSelector(1000, effort=share, random_state=0).fit(X) for share in (0, 0.1))
    assert full.diversity_ == pytest.approx(pdist(X[full.indices_]).min())
    assert full.diversity_ > 1.1 * greedy.diversity_


def test_a_graph_with_too_many_pairs_is_cut_down_or_left(monkeypatch):
    problem = free_problem(np.random.default_rng(0).random((2000, 2)), 20)
    start = first_selection(problem, np.array([20]), np.random.default_rng(0), Run()).rows
    monkeypatch.setattr(effort, "MOST_PAIRS_PER_ROW", 0)
    monkeypatch.setattr(effort, "MOST_PAIRS", 1500)
    assert searched(problem, start, 1e8).level > problem.space.diversity(start)
    monkeypatch.setattr(effort, "MOST_PAIRS", 0)
    assert_array_equal(np.sort(searched(problem, start, 1e8).rows), np.sort(start))


def test_samples_follow_the_weights_as_far_as_sizes_allow():
    profile = np.repeat([0, 1, 2], [10, 5000, 5000])
    quotas = Quotas(3, csr_array((3, 0)), *[np.zeros(0)] * 2)
    problem = Problem(make_space(np.zeros((len(profile), 1))), profile, quotas)
    rows = pools.sample_rows(problem, 410, np.array([50.0, 3.0, 1.0]), np.random.default_rng(0))
    assert len(set(rows)) == len(rows)
    assert np.abs(np.bincount(profile[rows]) - [10, 300, 100]).max() <= 1


@pytest.mark.parametrize("width", [2, 50])
def test_close_pairs_lists_each_pair_once(width):
    X = np.random.default_rng(0).random((2500, width))
    distances, space, rows = squareform(pdist(X)), make_space(X), np.arange(2500)
    radius = np.quantile(distances, 0.01) * (1 + 1e-9)
    first, second, _ = space.close_pairs(rows, radius)
    assert sorted(zip(first, second, strict=True)) == list(
        zip(*np.nonzero(np.tril(distances < radius, -1)), strict=True)
    )
    assert space.close_pairs(rows, radius, limit=len(first) - 1) is None


def cluster(rng, width, size):
    return 5 + 50 * rng.random(2) + width * rng.random((size, 2))


@pytest.mark.parametrize(
    "bottlenecks",
    [
        [(0.0, 2, 2)],
        [(0.0, 2, 2), (0.0, 3, 2), (0.001, 2, 2), (0.02, 2, 2)],
        [(0.01, 100, 12), (0.1, 30, 4)],
    ],
    ids=["twins", "several pairs", "tight groups"],
)
def test_rows_past_bottlenecks_are_nearly_as_spread_as_without_them(bottlenecks):
    rng = np.random.default_rng(0)
    X = rng.random((1500, 2))
    alone = FairMaxMinSelector(20, effort=0.2, random_state=0).fit(X).diversity_
    parts = [X, *(cluster(rng, width, size) for width, size, _ in bottlenecks)]
    groups = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    quotas = dict(enumerate([20, *(count for *_, count in bottlenecks)]))
    rows = FairMaxMinSelector(quotas=quotas, effort=0.2, random_state=0).fit(np.vstack(parts), groups).indices_
    assert pdist(X[rows[rows < len(X)]]).min() >= 0.95 * alone


def test_a_row_that_merely_ties_with_a_bottleneck_moves_away():
    # Groups 1 and 2 are forced twins. Group 3 offers two copies of an outlier, which group 0 also holds.
    rng = np.random.default_rng(0)
    outlier = [9.0, 9.0]
    X = np.vstack([rng.random((300, 2)), [outlier], [[20, 0]] * 2, [[0, 20]] * 3, [outlier] * 2])
    groups = np.repeat([0, 1, 2, 3], [301, 2, 3, 2])
    for seed in range(4):
        rows = FairMaxMinSelector(quotas={0: 5, 1: 2, 2: 2, 3: 1}, random_state=seed).fit(X, groups).indices_
        assert 300 not in rows


def test_rows_beside_included_twins_are_as_far_apart_as_they_can_be():
    X = np.vstack([[[0.5, 0.5]] * 2, np.random.default_rng(0).random((18, 2))])
    rows = FairMaxMinSelector(6, random_state=0).fit(X, include=[0, 1]).indices_
    best = max(pdist(X[[1, *others]]).min() for others in combinations(range(2, 20), 4))
    assert min(pdist(X[rows[2:]]).min(), cdist(X[:1], X[rows[2:]]).min()) == pytest.approx(best)
