"""train_test_split, beside scikit-learn's."""

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn import model_selection

from skfmmd import FairMaxMinSelector, train_test_split

from .test_representative import ALL, CLASSES, SEX, X, energy, random_energy

pytestmark = pytest.mark.filterwarnings("error")


def max_min(*args, **params):
    return FairMaxMinSelector(*args, effort=0, random_state=0, **params)


@pytest.mark.parametrize("selector", [None, max_min()])
@pytest.mark.parametrize(
    "sizes", [{}, {"test_size": 0.33}, {"train_size": 0.33}, {"test_size": 7}, {"train_size": 0.5, "test_size": 3}]
)
def test_sizes_are_scikit_learn_s(sizes, selector):
    arrays = X[:23], CLASSES[:23], ALL[:23]
    parts = train_test_split(*arrays, selector=selector, **sizes)
    assert [part.shape for part in parts] == [part.shape for part in model_selection.train_test_split(*arrays, **sizes)]
    assert not set(parts[4]) & set(parts[5])
    for at, part in enumerate(parts):
        np.testing.assert_array_equal(part, arrays[at // 2][parts[4 + at % 2]])


@pytest.mark.parametrize("container", [np.ndarray.tolist, sparse.csr_array, pd.DataFrame, pl.DataFrame])
def test_containers_are_kept(container):
    data, y = container(X[:12]), pd.Series(CLASSES[:12])
    parts = train_test_split(data, y)
    assert list(map(type, parts)) == [type(data), type(data), pd.Series, pd.Series]
    assert parts[3].index.tolist() == train_test_split(X[:12], CLASSES[:12], ALL[:12])[5].tolist()


def test_the_smaller_part_is_representative():
    test, train = train_test_split(X, test_size=0.1)[1], train_test_split(X, train_size=0.1)[0]
    np.testing.assert_array_equal(test, train)
    assert energy(test, X) < 0.4 * random_energy(40)


def test_classes_and_groups_are_split_in_proportion():
    _, _, _, classes, _, sex = train_test_split(X, CLASSES, SEX, groups=SEX)
    assert abs(np.bincount(classes) - np.bincount(CLASSES) / 4).max() < 1
    assert abs(np.sum(sex == "F") - np.sum(SEX == "F") / 4) < 1


def test_counts_are_a_regression_target():
    y = np.random.default_rng(0).geometric(0.07, 400)
    assert len(set(y)) < 100
    assert train_test_split(X, y)[3].mean() == pytest.approx(y.mean(), rel=0.05)


def test_a_selector_chooses_the_training_part():
    expected = max_min(300).fit_transform(X)
    for params in ({"selector": max_min()}, {"selector": max_min(300)}, {"selector": max_min(0.75), "test_size": 100}):
        np.testing.assert_array_equal(train_test_split(X, **params)[0], expected)
        assert not hasattr(params["selector"], "indices_")
    assert len(train_test_split(X, selector=max_min(quotas={"F": 5, "M": 7}), groups=SEX)[0]) == 12


def test_rows_that_are_left_out_follow_the_selector_s_metric():
    params = {"train_size": 20, "test_size": 10}
    train, test = train_test_split(X[:60], ALL[:60] / 7, selector=max_min(), **params)[2:]
    parts = train_test_split(cdist(X[:60], X[:60]), ALL[:60] / 7, selector=max_min(metric="precomputed"), **params)
    assert (parts[2].tolist(), parts[3].tolist()) == (train.tolist(), test.tolist())


@pytest.mark.parametrize(
    ("arrays", "params", "message"),
    [
        ((), {}, "at least one array"),
        ((X, CLASSES, ALL[1:]), {}, r"arrays\[2\] has 399"),
        ((da.from_array(X),), {}, "takes data in memory"),
        ((X,), {"test_size": 1.0}, "test_size must be"),
        ((X,), {"train_size": True}, "train_size must be"),
        ((X,), {"test_size": 400}, "0 for training"),
        ((X,), {"test_size": 0.6, "train_size": 0.6}, "cannot be split"),
        ((X[:1],), {}, "cannot be split"),
        ((X,), {"selector": max_min(400)}, "0 for testing"),
        ((X,), {"selector": max_min(10), "test_size": 0.5}, "one of the two places"),
        ((X,), {"selector": "max-min"}, "must be a FairMaxMinSelector"),
    ],
)
def test_bad_requests(arrays, params, message):
    with pytest.raises((TypeError, ValueError), match=message):
        train_test_split(*arrays, **params)
