"""Leaving out isolated rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from sklearn.exceptions import ConvergenceWarning

from skfmmd import FairMaxMinSelector

from .brute_force import mixed_instance

pytestmark = pytest.mark.filterwarnings("error")

X = np.random.default_rng(0).normal(size=(160, 4))
GROUPS = np.arange(160) % 8 < 3


def selector(k=6, trim=0.1, **params):
    return FairMaxMinSelector(k, trim=trim, effort=0, random_state=0, **params)


@pytest.mark.parametrize(
    ("data", "metric", "reference"),
    [
        *((X, name, name) for name in ("euclidean", "cosine", "chebyshev", "braycurtis", "mahalanobis")),
        (sparse.csr_array(X), "manhattan", "cityblock"),
        (squareform(pdist(X)), "precomputed", "euclidean"),
        (X, lambda a, b: abs(a - b).sum(), "cityblock"),
    ],
)
def test_each_group_loses_the_rows_farthest_from_their_tenth_neighbour(data, metric, reference):
    fitted = selector(metric=metric).fit(data, groups=GROUPS)
    distances = squareform(pdist(X, reference))
    for rows in (np.flatnonzero(GROUPS), np.flatnonzero(~GROUPS)):
        isolation = np.sort(distances[np.ix_(rows, rows)])[:, 10]
        assert set(rows[~fitted.eligible_[rows]]) == set(rows[isolation.argsort()[-len(rows) // 10 :]])
    assert fitted.eligible_[fitted.indices_].all()


def test_a_sample_of_neighbours_finds_the_outliers_for_every_n_jobs():
    rng = np.random.default_rng(0)
    data = np.vstack([rng.random((4950, 2)), rng.uniform(3, 1000, (50, 2))])
    serial, parallel = (selector(trim=0.02, n_jobs=n_jobs).fit(data).eligible_ for n_jobs in (1, 2))
    assert (~serial).sum() == 100
    assert not serial[4950:].any()
    assert (serial == parallel).all()


def test_included_rows_stay_and_excluded_ones_do_not_count():
    outlier = np.flatnonzero(~selector().fit(X).eligible_)[-1]
    assert selector().fit(X, include=[outlier]).support_[outlier]
    assert (selector().fit(X, exclude=range(60)).eligible_[60:] == selector().fit(X[60:]).eligible_).all()


def test_the_least_isolated_rows_come_back_when_the_quotas_need_them():
    fitted = selector(60, trim=0.5, quotas={True: 54}).fit(X, groups=GROUPS)
    assert (fitted.eligible_[GROUPS] == selector().fit(X, groups=GROUPS).eligible_[GROUPS]).all()
    assert fitted.eligible_[~GROUPS].sum() == 50
    assert selector(150, trim=0.5, quotas={}).fit(X, groups=GROUPS).eligible_.sum() == 150


@pytest.mark.parametrize("seed", range(40))
def test_feasible_quotas_stay_feasible(seed):
    case = mixed_instance(seed)
    fitted = selector(case.k, trim=0.8, quotas=case.quotas, metric=case.metric)
    fitted.fit(case.X, groups=case.groups, include=case.include)
    assert case.is_feasible(fitted.indices_)
    assert fitted.eligible_[fitted.indices_].all()
    best = max(case.diversity(rows) for rows in case.selections if fitted.eligible_[rows].all())
    assert best <= fitted.upper_bound_ * (1 + 1e-9)


def test_max_time_ends_the_trimming():
    with pytest.warns(ConvergenceWarning) as caught:
        assert selector(max_time=0).fit(X).eligible_.all()
    assert "during trim" in str(caught[0].message)


def test_overlapping_groups_with_tiny_profiles():
    rng = np.random.default_rng(0)
    data = np.vstack([rng.random((590, 2)), rng.uniform(5, 500, (10, 2))])
    table = pd.DataFrame(rng.integers(0, 3, (600, 6)))
    assert table.value_counts().max() < 10
    eligible = selector(12, quota_slack=0.5).fit(data, groups=table).eligible_
    assert not eligible[590:].any()
    assert 50 <= (~eligible).sum() <= 60
