"""Max-min beside rows that the user already has, against brute force."""

from itertools import combinations

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist, pdist, squareform

from skfmmd import FairMaxMinSampler, FairMaxMinSelector, MinDistanceError
from skfmmd._sources import source


def least_distance(X, rows, avoid, metric="euclidean"):
    rows = list(rows)
    return min(pdist(X[rows], metric).min(initial=np.inf), cdist(X[rows], avoid, metric).min())


def small_case(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(13, 2)) if seed % 2 else rng.integers(1, 6, size=(13, 2)).astype(float)
    avoid = np.repeat(rng.normal(size=(2, 2)) + 2 * (seed % 2 == 0), 2, axis=0)  # Their own distances do not count.
    groups, k, include = np.arange(13) % 3, 1 + seed % 5, [0] * (seed % 3 == 0)
    quotas = {0: (min(1, k - 1), 2), 1: (0, 2)}
    metric = ["euclidean", "cityblock", "sqeuclidean"][seed % 3]
    feasible = (
        rows
        for rows in combinations(range(13), k)
        if set(include) <= set(rows)
        and all(low <= (groups[list(rows)] == g).sum() <= high for g, (low, high) in quotas.items())
    )
    optimum = max(least_distance(X, rows, avoid, metric) for rows in feasible)
    return (
        X,
        {"n_select": k, "quotas": quotas, "metric": metric},
        {"groups": groups, "include": include, "avoid": avoid},
        optimum,
    )


@pytest.mark.parametrize("params", [{}, {"effort": 0}, {"solver": "certificate"}, {"solver": "exact", "effort": 0}])
def test_against_brute_force(params):
    for seed in range(30):
        X, own, given, optimum = small_case(seed)
        fitted = FairMaxMinSelector(**own, **params, random_state=seed).fit(X, **given)
        assert fitted.diversity_ == pytest.approx(least_distance(X, fitted.indices_, given["avoid"], own["metric"]))
        assert optimum <= fitted.upper_bound_ * (1 + 1e-11)
        assert fitted.upper_bound_ <= (36 if own["metric"] == "sqeuclidean" else 6) * fitted.diversity_
        if not params or params.get("solver") == "exact":
            assert fitted.diversity_ == pytest.approx(optimum)


def test_by_passes_against_brute_force(monkeypatch):
    for name, value in {"POOL_ROWS": 0, "ROWS_PER_CHOSEN": 1, "LEAST_ROWS_PER_CHOSEN": 1}.items():
        monkeypatch.setattr(source, name, value)
    for seed in range(0, 30, 3):
        X, own, given, optimum = small_case(seed)
        fitted = FairMaxMinSelector(**own, random_state=seed).fit(da.from_array(X, chunks=(5, 2)), **given)
        assert fitted.diversity_ == pytest.approx(least_distance(X, fitted.indices_, given["avoid"]))
        assert optimum * (1 - 1e-11) <= fitted.upper_bound_ <= 6 * fitted.diversity_


def test_every_form_of_x_gives_the_same_rows():
    rng = np.random.default_rng(0)
    X, avoid = rng.normal(size=(25, 3)), rng.normal(size=(6, 3))
    table = pd.DataFrame(X, columns=list("abc")).assign(g="x")

    def fit(X, avoid, **params):
        return (
            FairMaxMinSelector(4, solver="exact", random_state=0, **params).fit(X, exclude=[3], avoid=avoid).diversity_
        )

    found = [
        fit(sparse.csr_array(X), avoid),
        fit(X, sparse.coo_array(avoid)),
        fit(X.tolist(), avoid.tolist()),
        fit(squareform(pdist(X)), cdist(avoid, X), metric="precomputed"),
        fit(table, pd.DataFrame(avoid, columns=list("abc")), group_columns="g"),
        fit(table, pd.DataFrame(avoid, columns=list("abc")).assign(g="new"), group_columns="g"),
    ]
    assert found == pytest.approx([fit(X, avoid)] * 6)
    assert fit(X, avoid[:0]) == fit(X, None) > fit(X, avoid)


def test_the_closest_pair_is_none_if_an_avoided_row_is_nearer():
    sampler = FairMaxMinSampler(2, random_state=0)
    rows, _ = sampler.fit_resample([[0], [1], [20]], ["a"] * 3, avoid=[[3]])
    assert (rows, sampler.diversity_, sampler.closest_pair_) == ([[0], [20]], 3, None)


@pytest.mark.parametrize(
    ("avoid", "message"),
    [
        (np.ones((2, 3)), "avoid must have the columns of X, but has 3"),
        (pd.DataFrame({"u": [1], "v": [2]}), "but has columns .u., .v."),
        ([[1, np.nan]], "avoid must hold rows.*NaN"),
        ([1, 2], "avoid must hold rows"),
    ],
)
def test_bad_rows(avoid, message):
    with pytest.raises(ValueError, match=message):
        FairMaxMinSelector(2).fit(pd.DataFrame({"a": [0, 1, 2], "b": [3, 5, 4]}), avoid=avoid)


def test_included_rows_come_first_and_radii_follow_the_order():
    X = np.random.default_rng(1).normal(size=(200, 2))
    fitted = FairMaxMinSelector(12, metric="sqeuclidean", effort=0, random_state=0).fit(X, include=[7, 3, 150])
    assert sorted(fitted.order_[:3]) == [3, 7, 150]
    distances = squareform(pdist(X[fitted.order_], "sqeuclidean"))
    expected = [np.inf, *(distances[at, :at].min() for at in range(1, 12))]
    assert fitted.radii_ == pytest.approx(expected)
    del fitted.radii_  # As in a pickle from before that attribute.
    assert fitted.radii_ == pytest.approx(expected)


def test_a_floor_with_a_number_of_rows():
    X = np.arange(10)[:, None] / 10
    fitted = FairMaxMinSelector(4, min_distance=0.3, random_state=0).fit(X)
    assert (fitted.indices_.tolist(), fitted.min_distance_) == ([0, 3, 6, 9], 0.3)
    assert fitted.diversity_ >= 0.3
    with pytest.raises(MinDistanceError, match="proven") as caught:
        FairMaxMinSelector(4, min_distance=0.31, random_state=0).fit(X)
    assert caught.value.is_proven
    assert caught.value.best_distance == pytest.approx(0.3)
