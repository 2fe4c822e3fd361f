"""The factor of 6 where a few of many groups decide, and the warning where a limit keeps it unproven."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from sklearn.exceptions import ConvergenceWarning

from skfmmd import FairMaxMinSelector
from skfmmd._bounds import cheap_bounds
from skfmmd._certificate import Part, decide_guess, guesses, has_guarantee, one_guess, secure_guarantee, work_cap
from skfmmd._plans import growing_pool, max_min
from skfmmd._problem import Bracket
from skfmmd._runtime import Run
from skfmmd._search.greedy import random_start
from skfmmd._search.start import Start

from .brute_force import KINDS, Instance, mixed_instance, random_instance
from .built_instances import NONE, competing_groups

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "none"])
def test_every_feasible_selection_holds_one_that_meets_a_part_of_the_quotas(kind):
    n_smaller = 0
    for seed in range(12):
        problem = random_instance(seed, kind, n_rows=8, k=4, include=seed % 2 == 1).problem
        selections = [rows for rows in combinations(range(8), 4) if problem.is_feasible(np.array(rows))]
        n_groups = len(problem.quotas.low)
        for groups in [*combinations(range(n_groups), 1), *combinations(range(n_groups), 2)]:
            relaxed = Part.of(problem, np.array(groups)).relax(problem)
            n_smaller += 0 < relaxed.k < problem.k
            for rows in selections[::3]:
                assert any(relaxed.is_feasible(np.array(some, dtype=int)) for some in combinations(rows, relaxed.k))
    assert n_smaller >= 10


def test_nets_that_were_cut_to_save_memory_give_true_bounds(monkeypatch):
    n_short = 0
    for seed in range(40):
        instance = mixed_instance(seed, non_metric=False, clusters=True)
        space = instance.problem.space
        monkeypatch.setattr(work_cap, "MOST_NET_BYTES", (3 + seed % 5) * space.metric.row_bytes)
        outcome = decide_guess(instance.problem, max(instance.optimum, 1e-9), Run())
        if outcome.witness is not None:
            n_short += outcome.obstacle == work_cap.OUT_OF_MEMORY
            assert instance.optimum <= outcome.witness.bound(space)
    assert n_short >= 5


def crowded(n_rows, width, n_groups, n_crowded, n_spots):
    """Normal rows in random groups, of which the first few are shrunk onto spots that they share."""
    rng = np.random.default_rng(0)
    X, groups = rng.normal(size=(n_rows, width)), rng.integers(n_groups, size=n_rows)
    rows = np.flatnonzero(groups < n_crowded)
    X[rows] = X[rows] / 1000 + rng.normal(size=(n_spots, width))[rng.integers(n_spots, size=len(rows))]
    return X, groups


def check_factor(selector, X):
    assert selector.upper_bound_ <= 6 * pdist(X[selector.indices_]).min()


@pytest.mark.parametrize("quotas", ["equal", dict.fromkeys(range(150), (0, 1))], ids=["counts", "upper limits"])
def test_two_crowded_groups_among_many_are_proven_by_passes(quotas):
    da = pytest.importorskip("dask.array")
    X, groups = crowded(30_000, 2, 150, 2, 1)
    selector = FairMaxMinSelector(150, quotas=quotas, effort=0, random_state=0)
    check_factor(selector.fit(da.from_array(X, chunks=(15_000, 2)), groups=groups), X)
    assert max(np.linalg.norm(X[groups == 0] - row, axis=1).max() for row in X[groups == 1]) <= selector.upper_bound_


@pytest.mark.parametrize(
    ("limit", "name", "value"), [(work_cap, "MOST_NET_BYTES", 10**5), (guesses, "MOST_PROFILES", 9)]
)
def test_three_crowded_groups_are_proven_though_all_groups_are_past_a_limit(limit, name, value, monkeypatch):
    monkeypatch.setattr(limit, name, value)
    X, groups = crowded(3000, 40, 50, 3, 2)
    check_factor(FairMaxMinSelector(50, effort=0, random_state=0).fit(X, groups=groups), X)


def test_a_poor_selection_is_mended_on_nets_that_were_cut_to_save_memory(monkeypatch):
    instance = competing_groups(4, 2, 200)
    monkeypatch.setattr(work_cap, "MOST_NET_BYTES", 40 * instance.problem.space.metric.row_bytes)
    bracket = Bracket(instance.problem, instance.start)
    bracket.tighten(60_000.0)  # Eight rows on a line of 199,000 are at most 28,500 apart.
    secure_guarantee(bracket, Run())
    assert has_guarantee(bracket) and bracket.diversity >= 4000


def test_swaps_reach_the_factor_on_overlapping_quotas_where_certificates_take_too_long(monkeypatch):
    rng = np.random.default_rng(1)
    X, columns = rng.normal(size=(10_000, 2)), []
    for n_values in (2, 5, 8, 10):
        values = np.minimum(rng.geometric(0.5, size=len(X)), n_values) - 1
        X += 5 * rng.normal(size=(n_values, 2))[values]
        columns.append(values[:, None] == np.arange(n_values))
    members, start = np.hstack(columns), np.arange(1000)
    quotas = dict(enumerate(members[start].sum(axis=0).tolist()))
    problem = Instance(X, "euclidean", members, quotas, len(start), NONE, start).problem

    def secured():
        bracket = Bracket(problem, start)
        cheap_bounds(bracket, Run())
        secure_guarantee(bracket, Run())
        return bracket

    def too_long(*args, **kwargs):
        raise work_cap.OutOfBudgetError

    monkeypatch.setattr(one_guess, "find_certificate", too_long)
    bracket = secured()
    assert bracket.bound <= 6 * pdist(X[bracket.rows]).min()
    monkeypatch.setattr(one_guess, "repair_by_swaps", lambda *args: None)
    assert not has_guarantee(secured())


@pytest.mark.parametrize("by_passes", [False, True])
def test_a_fit_of_no_effort_searches_if_certificates_cannot_reach_the_factor(by_passes, monkeypatch):
    rng = np.random.default_rng(0)
    X, tags = rng.normal(size=(8000, 2)), rng.random((8000, 3)) < 0.3
    data = pytest.importorskip("dask.array").from_array(X, chunks=(4000, 2)) if by_passes else X

    def poor_start(problem, counts, rng, run):
        rows = random_start(problem, np.arange(problem.n_rows), problem.included, counts, rng)
        return Start(rows, problem.diversity(rows))

    monkeypatch.setattr(guesses, "MOST_PROFILES", 0)
    monkeypatch.setattr(growing_pool if by_passes else max_min, "first_selection", poor_start)
    check_factor(FairMaxMinSelector(40, effort=0, random_state=0).fit(data, groups=tags), X)


@pytest.mark.parametrize(
    ("limit", "name", "cause"),
    [
        (guesses, "MOST_PROFILES", "combinations of groups"),
        (work_cap, "MOST_NET_BYTES", "memory limit"),
        (work_cap, "MOST_CLOSE_PAIRS", "memory limit"),
    ],
)
def test_past_a_limit_the_warning_names_it_and_the_bound_stays_true(limit, name, cause, monkeypatch):
    # Each group is spread out alone, but the three compete for two places.
    X, groups = np.array([0, 0.01, 0.02, 100, 100.01, 100.02, 500])[:, None], [0, 1, 2, 0, 1, 2, 3]
    selector = FairMaxMinSelector(quotas={0: 1, 1: 1, 2: 1, 3: 0}, effort=0, random_state=0)
    check_factor(selector.fit(X, groups), X)
    monkeypatch.setattr(limit, name, 1)
    monkeypatch.setattr(max_min, "tighten_briefly", lambda *args: None)  # It would decide so small a problem.
    with pytest.warns(ConvergenceWarning, match=cause):
        selector.fit(X, groups)
    assert selector.upper_bound_ > 6 * selector.diversity_
