"""The whole plan, through the estimator."""

import subprocess
import sys

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from skfmmd import FairMaxMinSelector

from .brute_force import KINDS, OPTIONS, random_instance


@pytest.mark.parametrize("params", [{}, {"effort": 0}, {"solver": "certificate"}], ids=["auto", "greedy", "paper"])
@pytest.mark.parametrize("kind", KINDS)
def test_against_brute_force(kind, params):
    for seed, option in enumerate(OPTIONS * 2):
        instance = random_instance(seed, kind, **{option: True})
        selector = FairMaxMinSelector(
            instance.k, quotas=instance.quotas, metric=instance.metric, random_state=seed, **params
        ).fit(instance.X, groups=instance.groups, include=instance.include)
        assert instance.is_feasible(selector.indices_)
        assert selector.diversity_ == pytest.approx(instance.diversity(selector.indices_), rel=1e-11)
        assert instance.optimum <= selector.upper_bound_ * (1 + 1e-11)
        assert option == "non_metric" or selector.upper_bound_ <= 6 * selector.diversity_
        assert params or selector.diversity_ == pytest.approx(instance.optimum, rel=1e-11)


def larger_case(name):
    rng = np.random.default_rng(0)
    labels = rng.integers(4, size=6000)
    return {
        "narrow": (rng.random((6000, 3)), rng.random((6000, 4)) < 0.3, "euclidean"),
        "wide": (rng.random((6000, 64), dtype=np.float32), labels, "euclidean"),
        "bits": (rng.random((6000, 200)) < 0.1, labels, "jaccard"),
        "sparse": (sparse.random_array((6000, 300), density=0.1, rng=rng, format="csr"), labels, "cosine"),
    }[name]


@pytest.mark.parametrize("name", ["narrow", "wide", "bits", "sparse"])
def test_one_seed_gives_one_result_for_every_n_jobs(name):
    X, groups, metric = larger_case(name)

    def fit(n_jobs):
        return FairMaxMinSelector(40, metric=metric, effort=0.1, n_jobs=n_jobs, random_state=3).fit(X, groups=groups)

    serial, threaded = fit(1), fit(2)
    with joblib.parallel_config(backend="loky", n_jobs=3):
        configured = fit(None)
    for other in threaded, configured:
        assert_array_equal(other.indices_, serial.indices_)
        assert other.upper_bound_ == serial.upper_bound_


def test_more_effort_buys_a_better_selection():
    X = np.random.default_rng(0).normal(size=(5000, 5))
    found = [FairMaxMinSelector(100, effort=effort, random_state=0).fit(X).diversity_ for effort in (0, 0.005, 0.3)]
    assert found[0] < found[1] < found[2]


def test_a_selection_at_the_metrics_diameter_is_optimal():
    selector = FairMaxMinSelector(5, metric="cosine", effort=0).fit(sparse.eye_array(3000, format="csr"))
    assert selector.is_optimal_
    assert selector.upper_bound_ == pytest.approx(1)


def test_python_exits_only_after_a_call_that_max_time_abandoned():
    script = """
import time
from skfmmd._runtime import Run, integer_program
integer_program.EXIT_SECONDS = 600
assert integer_program._await(lambda: time.sleep(1) or print("ended"), Run(max_time=0)) is None
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["ended"]
