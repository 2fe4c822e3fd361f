"""FairMaxMinSelector on awkward data, and what it offers once fitted."""

import _thread
import math
import pickle
import pickletools
import subprocess
import sys
import tracemalloc
from itertools import combinations

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.metrics import pairwise_distances
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skfmmd import FairMaxMinSelector, diversity

from .brute_force import mixed_instance

pytestmark = pytest.mark.filterwarnings("error")

POINTS = np.random.default_rng(0).random((40, 3))
IRIS, SPECIES = load_iris(return_X_y=True)


def selector(k=5, **params):
    return FairMaxMinSelector(k, **{"random_state": 0} | params)


def column(*values):
    return np.array(values)[:, None]


@pytest.mark.parametrize(
    ("X", "k", "fit_params", "rows", "expected"),
    [
        (column(0, 0, 0, 1), 3, {}, None, 0),
        (np.ones((30, 2)), 7, {}, None, 0),
        (column(0, 5, 2), 3, {}, [0, 1, 2], 2),
        (column(0, 5, 2), 1, {}, None, math.inf),
        (column(4), None, {}, [0], math.inf),
        (column(0, 10, 1, 6), 2, {"groups": list("aabb")}, [1, 2], 9),
        (1.7e9 + column(0, 1, 3), 3, {}, [0, 1, 2], 1),
        (column(9, 0, 4, 5), 2, {"include": [2]}, [0, 2], 5),
        (column(9, 0, 4, 5), 2, {"include": [2, -1, 2]}, [2, 3], 1),
        (column(9, 0, 4, 5), 2, {"exclude": np.array([True, False, False, False])}, [1, 3], 5),
        (column(9, 0, 4, 5), 2, {"include": {2}, "exclude": [0]}, [1, 2], 4),
    ],
)
def test_small_cases(X, k, fit_params, rows, expected):
    fitted = selector(k).fit(X, **fit_params)
    assert len(set(fitted.indices_)) == (k or 1)
    assert rows is None or fitted.indices_.tolist() == rows
    assert fitted.diversity_ == expected <= fitted.upper_bound_
    assert sorted(fitted.order_) == fitted.indices_.tolist() == np.flatnonzero(fitted.support_).tolist()
    assert (fitted.closest_pair_ is None) == (expected == math.inf)


@pytest.mark.parametrize("solver", ["auto", "certificate", "exact"])
@pytest.mark.parametrize("seed", range(12))
def test_the_bracket_holds_with_include_and_exclude(seed, solver):
    case = mixed_instance(seed)
    exclude = np.setdiff1d(np.arange(len(case.X)), case.start)[:2]
    fitted = selector(case.k, quotas=case.quotas, metric=case.metric, solver=solver)
    fitted.fit(case.X, groups=case.groups, include=case.include, exclude=exclude)
    best = max(case.diversity(rows) for rows in case.selections if not np.isin(rows, exclude).any())
    assert case.is_feasible(fitted.indices_)
    assert np.flatnonzero(~fitted.eligible_).tolist() == exclude.tolist()
    assert fitted.eligible_[fitted.indices_].all()
    assert fitted.diversity_ == pytest.approx(case.diversity(fitted.indices_))
    assert fitted.diversity_ == pytest.approx(case.distances[fitted.closest_pair_])
    assert best <= fitted.upper_bound_ * (1 + 1e-9)
    assert case.metric == "precomputed" or fitted.upper_bound_ <= 6 * fitted.diversity_ * (1 + 1e-9)
    assert fitted.is_optimal_ == (fitted.upper_bound_ == fitted.diversity_)


@pytest.mark.parametrize(("n_select", "k"), [(None, 10), (0.25, 10), (1.0, 40), (1, 1), (0.001, 1), (np.int8(3), 3)])
def test_n_select(n_select, k):
    assert len(selector(n_select, effort=0).fit_transform(POINTS)) == k


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("n_select", value) for value in (0, -1, True, 1.5, 3.0, "3", math.nan)),
        *(("quotas", value) for value in ("even", [1, 2, 3], -3)),
        *(("max_time", value) for value in (-1, "1")),
        ("quota_slack", -0.1),
        ("group_columns", 1.5),
        ("metric", None),
        ("metric_params", [("p", 1)]),
        ("assume_metric", "yes"),
        ("solver", "fast"),
        ("effort", math.inf),
        ("trim", 1),
        ("n_jobs", 0),
        ("random_state", -1),
        ("verbose", "loud"),
    ],
)
def test_bad_parameters(name, value):
    with pytest.raises(ValueError, match=f"parameter {name} must be .* got {name}="):
        selector().set_params(**{name: value}).fit(POINTS)


@pytest.mark.parametrize(
    ("X", "params", "message"),
    [
        (column(1, 2, 3), {"n_select": 4}, "n_select=4 is more than the 3 rows"),
        (np.zeros((0, 2)), {}, "0 rows"),
        (np.arange(4), {}, "Reshape"),
        (column("a", "b"), {}, "column 0"),
        (np.ma.masked_equal(column(1, 2, 3), 2), {}, "masked"),
        (column(0, np.nan, 1), {}, "NaN, first in row 1"),
        (column(0, None, 1), {}, "NaN, first in row 1"),
        (column(0, 1, np.inf), {"metric": "jaccard"}, "infinity, first in row 2"),
        (np.array([[1, 5], [2, 5], [4, 5]]), {"metric": "seuclidean"}, "constant in column 1"),
        (np.array([[1, 5], [0, 0], [4, 5]]), {"metric": "cosine"}, "row 1"),
        (np.array([[1, 5], [0, 0], [4, 5]]), {"metric": "dice"}, "row 1"),
        (np.array([[1, 5], [3, 3], [4, 5]]), {"metric": "correlation"}, "row 1"),
        (np.array([[48.9, 2.4], [40.7, -74.0]]), {"metric": "haversine"}, "radians"),
        (pdist(POINTS), {"metric": "precomputed"}, "squareform"),
        (np.array([[0, 1], [2, 0]]), {"metric": "precomputed"}, "symmetric"),
        (np.array([[0, -1], [-1, 0]]), {"metric": "precomputed"}, "Negative"),
        (np.array([[1, 0.5], [0.5, 1]]), {"metric": "precomputed"}, "similarity"),
    ],
)
def test_bad_data(X, params, message):
    with pytest.raises(ValueError, match=message):
        selector(2).set_params(**params).fit(X)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"include": [40]}, "position 40, but X has 40 rows"),
        ({"exclude": [-41]}, "position -41"),
        ({"include": [1.5]}, "positions or a boolean mask"),
        ({"include": ["a"]}, "index.isin"),
        ({"exclude": [True, False]}, "X has 40 rows, but exclude has 2"),
        ({"exclude": [0, 1] * 20}, "astype"),
        ({"include": [1, 2], "exclude": [2]}, "both have row 2"),
        ({"exclude": range(40)}, "all 40 rows"),
        ({"exclude": range(37)}, "more than the 3 rows"),
    ],
)
def test_bad_include_and_exclude(rows, message):
    with pytest.raises(ValueError, match=message):
        selector().fit(POINTS, **rows)


def read_only(X, tmp_path):
    X = X.copy()
    X.flags.writeable = False
    return X


def memory_mapped(X, tmp_path):
    np.save(tmp_path / "X.npy", X)
    return np.load(tmp_path / "X.npy", mmap_mode="r")


@pytest.mark.parametrize(
    ("convert", "scale"),
    [
        (lambda X, _: X * 1e-30, 1e-30),
        (lambda X, _: (X * 1e30).astype(np.float32), 1e30),
        (lambda X, _: X.astype(np.uint8), 1),
        (lambda X, _: X.astype(">f8"), 1),
        (lambda X, _: X.astype(object), 1),
        (lambda X, _: X.tolist(), 1),
        (lambda X, _: np.asfortranarray(X), 1),
        (lambda X, _: sparse.csc_matrix(X), 1),
        (lambda X, _: sparse.coo_array(X), 1),
        (read_only, 1),
        (memory_mapped, 1),
    ],
)
def test_the_form_of_x_does_not_matter(convert, scale, tmp_path):
    plain = np.round(POINTS[:14] * 255)
    best = max(pdist(plain[list(rows)]).min() for rows in combinations(range(14), 4))
    X = convert(plain, tmp_path)
    before = pickle.dumps(X)
    fitted = selector(4).fit(X)
    assert fitted.diversity_ / scale == pytest.approx(best)
    chosen = fitted.transform(X)
    assert isinstance(X, type(chosen))
    assert getattr(chosen, "dtype", None) == getattr(X, "dtype", None)
    assert diversity(chosen) == fitted.diversity_
    assert pickle.dumps(X) == before


def test_nan_euclidean_allows_gaps():
    X = np.where(np.arange(120).reshape(40, 3) % 7, POINTS, np.nan)
    fitted = selector(metric="nan_euclidean").fit(X)
    distances = pairwise_distances(fitted.transform(X), metric="nan_euclidean")
    assert fitted.diversity_ == pytest.approx(squareform(distances, checks=False).min())


@pytest.mark.parametrize("metric", ["seuclidean", "mahalanobis"])
def test_variances_come_from_all_rows(metric):
    fitted = selector(metric=metric).fit(POINTS, exclude=range(10))
    distances = squareform(pdist(POINTS, metric))[:, fitted.indices_]
    assert fitted.diversity_ == pytest.approx(squareform(distances[fitted.indices_]).min())
    assert diversity(POINTS, fitted.indices_, metric=metric) == pytest.approx(fitted.diversity_)
    assert fitted.assign(POINTS[:7]).tolist() == distances[:7].argmin(axis=1).tolist()


def test_rows_for_which_the_metric_is_undefined_may_be_excluded():
    X = np.vstack([POINTS, np.zeros(3)])
    fitted = selector(metric="cosine").fit(X, exclude=[40])
    assert fitted.transform(X).shape == (5, 3)
    assert 0 <= fitted.assign(X)[40] < 5


def test_forced_twins_leave_the_other_rows_spread():
    X = np.vstack([column(0.0, 0.0), np.linspace(0, 100, 201)[:, None]])
    fitted = selector(7, quotas={"twin": 2}).fit(X, groups=["twin"] * 2 + ["other"] * 201)
    assert fitted.diversity_ == 0
    assert diversity(X, fitted.indices_[1:]) >= 0.95 * 20


@pytest.mark.parametrize(
    ("X", "metric"),
    [
        (np.random.default_rng(0).random((100_000, 2)), "euclidean"),
        (sparse.random_array((2000, 100_000), density=1e-4, format="csr", rng=0), "jaccard"),
    ],
)
def test_neither_all_distances_nor_a_dense_copy_are_allocated(X, metric):
    selector(metric=metric, effort=0).fit(X[:100])
    tracemalloc.start()
    try:
        fitted = selector(metric=metric, effort=0).fit(X)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100e6
    assert len(pickle.dumps(fitted)) < 5000


@pytest.mark.parametrize(
    ("shape", "params"),
    [((10**13, 2), {}), ((10**5, 10**9), {"n_select": 0.5}), ((5, 10**8), {"metric": "mahalanobis"})],
)
def test_a_fit_that_cannot_fit_in_memory_is_refused(shape, params):
    with pytest.raises(MemoryError, match=r"needs at least [\d,.]+ GB"):
        selector().set_params(**params).fit(np.broadcast_to(1.0, shape))


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_fit(n_jobs):
    calls = []

    def metric(a, b):
        calls.append(None)
        if len(calls) == 100:
            _thread.interrupt_main()
        return abs(a - b).sum()

    interrupted = selector(100, metric=metric, n_jobs=n_jobs)
    with pytest.raises(KeyboardInterrupt):
        interrupted.fit(np.random.default_rng(0).random((5000, 2)))
    assert len(calls) < 100_000
    with pytest.raises(NotFittedError):
        interrupted.get_support()


def test_a_diversity_within_rounding_names_that_as_the_cause():
    X = np.array([1, 0.3, 0.7]) + 1e-14 * np.random.default_rng(0).normal(size=(200, 3))
    with pytest.warns(ConvergenceWarning, match="rounding error.*nearly coincide"):
        selector(20, metric="cosine", solver="certificate").fit(X)


def test_max_time_leaves_a_feasible_selection_and_warns():
    with pytest.warns(ConvergenceWarning, match="max_time"):
        fitted = selector(30, solver="exact", max_time=0).fit(IRIS, SPECIES)
    assert np.bincount(SPECIES[fitted.indices_]).tolist() == [10, 10, 10]


def test_transform_needs_the_fitted_data():
    fitted = selector().fit(POINTS)
    with pytest.raises(ValueError, match=r"39 rows, but fit saw 40.*SubsetEstimator.*support_"):
        fitted.transform(POINTS[1:])
    for container in (np.array, sparse.csr_array):
        with pytest.warns(UserWarning, match=r"differ.*SubsetEstimator.*support_"):
            fitted.transform(container(POINTS[::-1]))
        assert fitted.transform(container(POINTS.astype(np.float32))).shape == (5, 3)
    with pytest.warns(UserWarning, match="differ"):
        selector().fit(POINTS + 1.7e9).transform(POINTS[::-1] + 1.7e9)


@pytest.mark.parametrize("step", [StandardScaler(), PCA(2)])
def test_in_a_pipeline(step):
    pipeline = make_pipeline(step, selector(9))
    chosen = pipeline.fit_transform(IRIS, SPECIES)
    assert pipeline[-1].group_counts_ == {0: 3, 1: 3, 2: 3}
    np.testing.assert_allclose(pipeline.fit(IRIS, SPECIES).transform(IRIS), chosen)


def test_precomputed_distances():
    distances = squareform(pdist(POINTS))
    fitted = selector(metric="precomputed", assume_metric=True).fit(distances)
    np.testing.assert_array_equal(fitted.transform(distances), distances[fitted.indices_])
    assert fitted.diversity_ == pytest.approx(pdist(POINTS[fitted.indices_]).min())
    new = POINTS[:6] + 0.1
    assert fitted.assign(cdist(new, POINTS)).tolist() == cdist(new, POINTS[fitted.indices_]).argmin(axis=1).tolist()
    with pytest.raises(ValueError, match="expecting 40 features"):
        fitted.assign(distances[:, :5])


def test_order_is_farthest_first():
    order = selector(12).fit(POINTS, exclude=[0, 1]).order_
    for taken in range(1, 12):
        assert cdist(POINTS[order[taken:]], POINTS[order[:taken]]).min(axis=1).argmax() == 0


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "cosine", "hamming", "jaccard", "canberra"])
@pytest.mark.parametrize("fitted_as", [np.array, sparse.csr_array])
@pytest.mark.parametrize("new_as", [np.array, sparse.csr_matrix])
def test_assign_finds_the_nearest_chosen_row(metric, fitted_as, new_as):
    rng = np.random.default_rng(0)
    X, new = rng.random((30, 50)) < 0.4, rng.integers(0, 3, (20, 50))
    fitted = pickle.loads(pickle.dumps(selector(metric=metric, effort=0).fit(fitted_as(X))))
    distances = cdist(new != 0 if metric == "jaccard" else new, X[fitted.indices_], metric)
    np.testing.assert_allclose(distances[np.arange(20), fitted.assign(new_as(new))], distances.min(axis=1))


def test_diversity_scores_any_subset():
    assert diversity(POINTS) == pytest.approx(pdist(POINTS).min())
    assert diversity(POINTS, np.arange(40) < 9) == pytest.approx(pdist(POINTS[:9]).min())
    expected = pdist(POINTS[[7, 2, 30]], "minkowski", p=3).min()
    assert diversity(POINTS, [7, 2, 30], metric="minkowski", metric_params={"p": 3}) == pytest.approx(expected)
    assert diversity(squareform(pdist(POINTS)), [7, 2], metric="precomputed") == pdist(POINTS[[7, 2]])[0]
    assert diversity(POINTS, [3]) == diversity(POINTS, []) == math.inf
    assert diversity(POINTS, [3, 5, 3]) == 0


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_a_pickle_holds_only_arrays_and_builtins(container):
    X = container(IRIS)
    fitted = selector(6, metric="seuclidean", trim=0.1).fit(X, np.array(list("abc"))[SPECIES], exclude=[3])
    data = pickle.dumps(fitted.__getstate__(), protocol=2)
    modules = {argument.split()[0] for code, argument, _ in pickletools.genops(data) if code.name == "GLOBAL"}
    assert {module.split(".")[0] for module in modules} <= {"numpy", "_codecs"}
    loaded = pickle.loads(pickle.dumps(fitted))
    assert str(loaded.summary()) == str(fitted.summary())
    assert (loaded.eligible_ == fitted.eligible_).all()
    assert loaded.transform(X).shape == (6, 4)


def test_pickles_of_other_releases():
    state = selector(trim=0.2).fit(POINTS).__getstate__()
    assert state["_state_version"] == 2
    loaded = FairMaxMinSelector.__new__(FairMaxMinSelector)
    loaded.__setstate__({name: value for name, value in state.items() if name != "trim"})
    assert loaded.get_params() == selector().get_params()
    with pytest.raises(ValueError, match="newer skfmmd"):
        loaded.__setstate__(state | {"_state_version": 3})


def test_a_refit_forgets_the_first_fit():
    fitted = selector().fit(IRIS, SPECIES, exclude=[0]).fit(POINTS)
    assert pickle.dumps(sorted(vars(fitted).items())) == pickle.dumps(sorted(vars(clone(fitted).fit(POINTS)).items()))
    with pytest.raises(ValueError, match="NaN"):
        fitted.fit(POINTS * np.nan)
    with pytest.raises(NotFittedError):
        fitted.transform(POINTS)


def test_summary_as_text_and_html():
    groups = ["<script>", "<script>", "a\nb", "a\nb"]
    summary = selector(2, quotas={"<script>": 1}).fit(column(0, 10, 1, 6), groups=groups).summary()
    assert str(summary).splitlines()[:4] == [
        "group     size   quota  chosen",
        "<script>     2       1       1",
        "'a\\nb'       2  0 to 2       1",
        "(all)        4       2       2",
    ]
    assert str(summary).splitlines()[4].startswith("diversity 9, upper bound")
    assert "<script>" not in summary._repr_html_()
    assert "<td>&lt;script&gt;</td><td>2</td>" in summary._repr_html_()


@pytest.mark.filterwarnings("ignore:IProgress")
def test_verbose_shows_one_bar(capsys):
    selector().fit(POINTS)
    assert capsys.readouterr() == ("", "")
    fitted = selector(verbose=1).fit(POINTS)
    shown = capsys.readouterr().err
    assert shown.count("\n") == 1
    assert f"diversity {fitted.diversity_:.6g}, bound {fitted.upper_bound_:.6g}" in shown.split("\r")[-1]


def test_optional_packages_are_not_imported():
    code = "import sys, skfmmd; print({'tqdm', 'imblearn', 'polars', 'matplotlib', 'dask'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
