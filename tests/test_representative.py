"""objective="representative", against the energy distance as SciPy's distances give it."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.exceptions import ConvergenceWarning

from skfmmd import FairMaxMinSampler, FairMaxMinSelector, MinDistanceError
from skfmmd._representative import choosing, limits

from .brute_force import mixed_instance

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
CLASSES = RNG.choice(3, 400, p=[0.6, 0.3, 0.1])
X = RNG.normal(size=(400, 4)) + CLASSES[:, None]
SEX = np.where(X[:, 1] + RNG.normal(size=400) > 2, "F", "M")
ALL = np.arange(400)


def selector(k=30, **params):
    return FairMaxMinSelector(k, **{"objective": "representative", "effort": 0.2, "random_state": 0} | params)


def energy(summary, data, metric="euclidean"):
    means = (cdist(a, b, metric).mean() for a, b in ((summary, data), (summary, summary), (data, data)))
    return np.dot([2, -1, -1], list(means))


def energy_in_strata(rows, strata, data=X):
    return np.mean([energy(data[rows[strata[rows] == own]], data[strata == own]) for own in strata[rows]])


def random_energy(k, data=X, metric="euclidean"):
    """The mean energy distance of k rows that are drawn without replacement."""
    return pdist(data, metric).mean() * (1 / k - 1 / len(data))


def energies(instance, selections):
    distances = instance.distances
    within = distances[selections[:, :, None], selections[:, None, :]].mean(axis=(1, 2))
    return 2 * distances.mean(axis=1)[selections].mean(axis=1) - within - distances.mean()


def fit_instance(instance, **params):
    fitted = selector(instance.k, quotas=instance.quotas, metric=instance.metric, **params)
    return fitted.fit(instance.X, groups=instance.groups, include=instance.include)


@pytest.fixture
def small_searches(monkeypatch):
    """Searches of 16 candidates and no enumeration, so that small data is sampled, cut into parts and repaired."""
    monkeypatch.setattr(limits, "MOST_CANDIDATES", 16)
    for module in (limits, choosing):
        monkeypatch.setattr(module, "LEAST_CANDIDATES", 8)
    monkeypatch.setattr(choosing, "is_enumerable", lambda *args: False)


@pytest.mark.parametrize("seed", range(30))
def test_small_instances_are_solved(seed):
    instance = mixed_instance(seed, "none", non_metric=False, offset=False)
    fitted = fit_instance(instance, diversity_share=seed % 3 / 2)
    apart = [rows for rows in instance.selections if instance.diversity(rows) >= fitted.min_distance_ * (1 - 1e-9)]
    assert fitted.is_optimal_
    assert fitted.objective_ == pytest.approx(energies(instance, np.array(apart)).min(), abs=1e-9)
    assert fitted.objective_ == pytest.approx(energies(instance, fitted.indices_[None])[0], abs=1e-9)


def test_the_search_finds_most_optima(monkeypatch):
    monkeypatch.setattr(choosing, "is_enumerable", lambda *args: False)
    instances = [mixed_instance(seed, "none", non_metric=False, offset=False) for seed in range(20)]
    gaps = [fit_instance(i, min_distance=0).objective_ - energies(i, i.selections).min() for i in instances]
    assert min(gaps) > -1e-9
    assert np.count_nonzero(np.array(gaps) > 1e-9) <= 1


@pytest.mark.parametrize("is_searched", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_quotas_and_floor_hold_on_small_instances(seed, is_searched, request):
    if is_searched:
        request.getfixturevalue("small_searches")
    instance = mixed_instance(seed)
    floor = instance.diversity(instance.start) * (1 - 1e-9) if seed % 3 else None
    fitted = fit_instance(instance, min_distance=floor, effort=0.05)
    assert instance.is_feasible(fitted.indices_)
    assert instance.diversity(fitted.indices_) >= fitted.min_distance_ * (1 - 1e-6)
    assert fitted.upper_bound_ >= instance.optimum * (1 - 1e-6)
    if floor is None and instance.metric != "precomputed":
        assert fitted.upper_bound_ <= 6 * fitted.diversity_


@pytest.mark.parametrize("share", [None, 1.0])
@pytest.mark.parametrize("quotas", ["proportional", "equal"])
@pytest.mark.parametrize("columns", [["sex"], ["sex", "side"]])
def test_quotas_and_floor_hold_across_parts(small_searches, columns, quotas, share):
    groups = pd.DataFrame({"sex": SEX, "side": np.digitize(X[:, 0], [0, 1]).astype(str)})[columns]
    fitted = selector(quotas=quotas, diversity_share=share, effort=0.02, trim=0.05)
    rows = fitted.fit(X, CLASSES, groups=groups, include=[3, 200], exclude=ALL[300:]).indices_
    assert len(set(rows)) == 30
    assert {3, 200} <= set(rows) <= set(np.flatnonzero(fitted.eligible_[:300]))
    assert all(low <= fitted.group_counts_[group] <= high for group, (low, high) in fitted.quotas_.items())
    assert pdist(X[rows]).min() >= fitted.min_distance_ * (1 - 1e-9) > 0


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev", "canberra", "braycurtis", "jaccard"])
def test_the_objective_is_the_energy_distance(metric):
    data = RNG.random((400, 12)) < 0.4 if metric == "jaccard" else abs(X)
    fitted = selector(metric=metric).fit(data)
    assert fitted.objective_ == pytest.approx(energy(data[fitted.indices_], data, metric), abs=1e-12)
    assert fitted.objective_ < 0.6 * random_energy(30, data, metric)
    assert fitted.objective_bound_ == (-np.inf if metric == "chebyshev" else 0)
    assert not fitted.is_optimal_


def test_cosine_and_squares_use_the_metric_underneath():
    units = X / np.linalg.norm(X, axis=1, keepdims=True)
    for metric, data in (("cosine", units), ("sqeuclidean", X)):
        fitted = selector(metric=metric).fit(X)
        assert fitted.objective_ == pytest.approx(energy(data[fitted.indices_], data))


def test_every_form_of_the_distances_gives_the_same_rows():
    fits = [
        selector(10, min_distance=0.5, metric=metric).fit(data, CLASSES[:80])
        for metric, data in [
            ("euclidean", X[:80]),
            ("euclidean", sparse.csr_array(X[:80])),
            ("euclidean", np.pad(X[:80], ((0, 0), (0, 200)))),
            ("precomputed", squareform(pdist(X[:80]))),
            (lambda a, b: np.sqrt(np.square(a - b).sum()), X[:80]),
        ]
    ]
    assert len({tuple(fitted.indices_) for fitted in fits}) == 1


@pytest.mark.parametrize("params", [{}, {"quotas": None}])
@pytest.mark.parametrize("groups", [None, SEX])
def test_each_class_is_summarised(groups, params):
    fitted = selector(**params).fit(X, CLASSES, groups=groups)
    assert abs(np.bincount(CLASSES[fitted.indices_]) - np.bincount(CLASSES) * 30 / 400).max() < 1
    assert fitted.objective_ == pytest.approx(energy_in_strata(fitted.indices_, CLASSES))


def test_equal_quotas_summarise_each_group():
    fitted = selector(quotas="equal").fit(X, groups=SEX)
    assert fitted.group_counts_ == {"F": 15, "M": 15}
    assert fitted.objective_ == pytest.approx(energy_in_strata(fitted.indices_, SEX))
    assert fitted.objective_ < 0.5 * random_energy(15)


def test_a_regression_target_is_matched():
    y = RNG.normal(size=(400, 1))
    rows = selector().fit(X, y).indices_
    assert energy(y[rows], y) < 0.3 * random_energy(30, y)
    assert energy(X[rows], X) < 0.5 * random_energy(30)
    assert selector().fit(X, 1e6 * y[:, 0] + 0.5).indices_.tolist() == rows.tolist()


def test_excluded_rows_are_no_part_of_the_data():
    fitted = selector().fit(X, exclude=X[:, 0] > 1)
    assert fitted.objective_ == pytest.approx(energy(X[fitted.indices_], X[X[:, 0] <= 1]))


@pytest.mark.parametrize("k", [1, 20])
def test_avoided_rows_are_part_of_the_summary(k):
    owned = X[X[:, 0] < 0][:20] + 0.01
    fitted = selector(k).fit(X, avoid=owned)
    assert fitted.objective_ == pytest.approx(energy(np.vstack([X[fitted.indices_], owned]), X))
    assert np.mean(X[fitted.indices_, 0] > 0) > 0.9
    assert cdist(X[fitted.indices_], owned).min() >= fitted.min_distance_ > 0
    on_distances = selector(k, metric="precomputed", min_distance=fitted.min_distance_)
    on_distances.fit(cdist(X, X), avoid=cdist(owned, X))
    assert on_distances.objective_ == pytest.approx(fitted.objective_, rel=0.2)


def test_the_floor():
    assert selector(min_distance=0).fit(X).min_distance_ == 0
    assert pdist(X[selector(min_distance=1.7).fit(X).indices_]).min() >= 1.7
    widest = selector(objective="max-min").fit(X).diversity_
    assert selector(diversity_share=0.8).fit(X).min_distance_ == pytest.approx(0.8 * widest)
    with pytest.raises(MinDistanceError):
        selector(min_distance=10).fit(X)
    with pytest.raises(ValueError, match="Set n_select"):
        selector(None, min_distance=1).fit(X)


@pytest.mark.parametrize("k", [1, 2, 39, 40])
@pytest.mark.parametrize("data", [np.zeros((40, 2)), np.repeat(X[:4], 10, axis=0), X[:40] * 1e-30])
@pytest.mark.parametrize("y", [None, np.arange(40).astype(str), np.full(40, 0.5)])
def test_degenerate_data(data, y, k):
    fitted = selector(k, quotas=None, effort=0.02).fit(data, y)
    assert len(set(fitted.indices_)) == k
    assert 0 <= fitted.objective_ < np.inf


def test_large_data_is_sampled_in_parts_whatever_the_threads():
    data = RNG.normal(size=(30_000, 3))
    selector(5).fit(data[:500])
    tracemalloc.start()
    fitted = selector(500).fit(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e8
    assert selector(500, n_jobs=2).fit(data).indices_.tolist() == fitted.indices_.tolist()
    # Projected on a line, the energy distance is an integral of the squared gap between two distribution functions.
    grid = np.linspace(-4, 4, 400)
    below = [(rows[:, :, None] < grid).mean(axis=0) for rows in (data, data[fitted.indices_])]
    assert np.square(below[0] - below[1]).sum() < 0.3 * (below[0] * (1 - below[0])).sum() / 500
    assert 0 < fitted.objective_ < 0.3 * random_energy(500, data[:2000])


def test_more_effort_gives_a_lower_energy_distance():
    assert selector(effort=1).fit(X).objective_ < selector(effort=0).fit(X).objective_ < 0.5 * random_energy(30)


def test_no_time_still_meets_the_quotas_and_the_floor(capsys):
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        fitted = selector(quotas="equal", max_time=0, verbose=1).fit(X, CLASSES, groups=SEX)
    assert fitted.group_counts_ == {"F": 15, "M": 15}
    assert pdist(X[fitted.indices_]).min() >= fitted.min_distance_ > 0
    assert "100%" in "".join(capsys.readouterr())


def test_the_sampler_chooses_as_the_selector_does():
    sampler = FairMaxMinSampler(**selector().get_params())
    chosen, _ = sampler.fit_resample(X, CLASSES, sensitive_features=SEX)
    np.testing.assert_array_equal(chosen, selector().fit_transform(X, CLASSES, groups=SEX))
