"""Every back end against SciPy and scikit-learn."""

import pickle
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics import pairwise_distances

from skfmmd import FairMaxMinSelector
from skfmmd._distances import Space, Traversal, make_metric, make_space, products
from skfmmd._distances import space as space_module
from skfmmd._distances.farthest import buckets
from skfmmd._runtime import Run

BOOLEAN = ["jaccard", "dice", "rogerstanimoto", "sokalsneath", "russellrao", "yule"]
NUMERIC = [
    *["euclidean", "l2", "l1", "manhattan", "cityblock", "chebyshev", "sqeuclidean", "cosine", "correlation"],
    *["canberra", "braycurtis", "hamming", "matching", "minkowski", "seuclidean", "mahalanobis"],
]


def data(metric, n=150, width=5, seed=0):
    rng = np.random.default_rng(seed)
    if metric in BOOLEAN:
        X = rng.random((n, width)) < 0.4
        X[:, 0] |= ~X.any(axis=1)
        return X
    X = rng.integers(0, 4, (n, width)) * (1.0 if metric in {"hamming", "matching"} else rng.random((n, width)))
    X[:, 0] += 4
    return X


def user_matrix(space):
    rows = np.arange(space.n_rows)
    return np.vectorize(space.to_user)(space.pairwise(rows, rows))


def assert_queries_agree(space):
    """`nearest`, `within` and `closest_pair` have kernels of their own."""
    rows = np.arange(space.n_rows)
    matrix = space.pairwise(rows, rows)
    centres = rows[3:]
    distances, positions = space.nearest(rows[:3], centres)
    assert_allclose(distances, matrix[:3, 3:].min(axis=1), rtol=1e-12)
    assert_allclose(distances, matrix[rows[:3], centres[positions]], rtol=1e-12)
    radius = np.median(matrix) * (1 + 1e-9)
    first, second, found = space.within(rows, rows, radius)
    assert sorted(zip(first, second, strict=True)) == list(zip(*np.nonzero(matrix < radius), strict=True))
    assert_allclose(found, matrix[first, second], rtol=1e-12)
    least, i, j = space.closest_pair(rows)
    assert i < j
    assert_allclose([least, matrix[i, j]], matrix[np.triu_indices(len(rows), 1)].min(), rtol=1e-12)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("width", [5, 70])
@pytest.mark.parametrize("metric", NUMERIC + BOOLEAN)
def test_named_metric(metric, width, container):
    X = data(metric, width=width)
    params = {"seuclidean": {"V": X.var(axis=0, ddof=1)}}.get(metric, {})
    params = {"VI": np.linalg.inv(np.cov(X.T))} if metric == "mahalanobis" else params
    name = {"l2": "euclidean", "l1": "cityblock", "manhattan": "cityblock", "matching": "hamming"}.get(metric, metric)
    space = make_space(container(X), metric)
    assert_allclose(user_matrix(space), np.nan_to_num(cdist(X, X, name, **params)), rtol=1e-9, atol=1e-13)
    assert_queries_agree(space)


@pytest.mark.parametrize("metric", [*BOOLEAN, "hamming"])
def test_rows_with_few_bits(metric):
    # Some rows share more bits than a byte can count, and one has none.
    X = np.random.default_rng(0).random((300, 700)) < np.repeat([0.0, 0.9, 0.04], [1, 5, 294])[:, None]
    X[0, 0] = metric == "dice"  # It is undefined for an empty row.
    space = make_space(X, metric)
    assert type(space.metric).__name__ == "FewBitSets"
    assert_allclose(user_matrix(space)[1:], np.nan_to_num(cdist(X[1:], X, metric)), rtol=1e-9, atol=1e-13)
    assert_queries_agree(space)


@pytest.mark.parametrize(
    ("metric", "params", "is_metric"),
    [
        ("minkowski", {"p": 1}, True),
        ("minkowski", {"p": 3}, True),
        ("minkowski", {"p": np.inf}, True),
        ("minkowski", {"p": 0.5}, False),
        ("minkowski", {"p": 2, "w": np.arange(5.0)}, True),
        ("euclidean", {"squared": True}, True),
        ("seuclidean", {"V": np.arange(1.0, 6.0)}, True),
        ("mahalanobis", {"VI": np.eye(5) + 1}, True),
        ("braycurtis", {}, False),
        (lambda a, b, power: abs(a - b).sum() ** power, {"power": 2}, False),
    ],
)
def test_metric_params(metric, params, is_metric):
    X = data("euclidean", n=40)
    space = make_space(X, metric, params)
    assert space.is_metric == is_metric
    assert_allclose(user_matrix(space), pairwise_distances(X, metric=metric, **params), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    "metric", ["sqeuclidean", "hamming", "jaccard", "dice", "rogerstanimoto", "sokalmichener", "sokalsneath", "yule"]
)
def test_whole_weights_are_repeated_columns(metric):
    X, weights = data(metric, n=40, width=5), np.array([3, 1, 1, 2, 5])
    weighted, repeated = make_space(X, metric, {"w": weights}), make_space(X.repeat(weights, axis=1), metric)
    assert weighted.is_metric == (metric != "yule")
    rows = np.arange(len(X))
    assert weighted.pairwise(rows, rows).max() <= weighted.metric.diameter == repeated.metric.diameter
    assert_allclose(weighted.pairwise(rows, rows), repeated.pairwise(rows, rows), rtol=1e-12, atol=1e-15)
    assert_allclose(user_matrix(weighted), user_matrix(repeated), rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev", "hamming"])
def test_identical_rows_are_at_plus_zero(metric):
    assert not np.signbit(make_space(np.full((5, 2), 2.0), metric).gaps(np.arange(5))[0]).any()


@pytest.mark.parametrize("metric", NUMERIC + BOOLEAN)
def test_a_space_that_claims_the_triangle_inequality_obeys_it(metric):
    space = make_space(data(metric, n=40), metric)
    matrix = space.pairwise(np.arange(40), np.arange(40))
    obeys = (matrix[:, None, :] <= matrix[:, :, None] + matrix[None, :, :] + 1e-12).all()
    assert space.is_metric == (metric not in {"braycurtis", "russellrao", "yule"})
    assert obeys or not space.is_metric


def test_haversine():
    X = np.random.default_rng(0).uniform([-np.pi / 2, -np.pi], [np.pi / 2, np.pi], (300, 2))
    space = make_space(X, "haversine")
    assert_allclose(user_matrix(space), pairwise_distances(X, metric="haversine"), rtol=1e-9)
    assert_queries_agree(space)


def test_nan_euclidean_is_a_metric_only_without_gaps():
    X = data("euclidean")
    assert make_space(X, "nan_euclidean").is_metric
    X[::3, 1] = X[::4, 2] = np.nan
    space = make_space(X, "nan_euclidean")
    assert not space.is_metric
    assert_allclose(user_matrix(space), pairwise_distances(X, metric="nan_euclidean"), atol=1e-6)


def test_precomputed_extract_leaves_the_matrix_behind():
    matrix = cdist(*[data("euclidean")] * 2)
    space = make_space(matrix, "precomputed", rows=np.arange(10, 150))
    assert_queries_agree(space)
    stored = pickle.dumps(space.extract(np.array([4, 2, 9])))
    assert len(stored) < 2000
    assert_array_equal(user_matrix(pickle.loads(stored)), matrix[np.ix_([14, 12, 19], [14, 12, 19])])


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("width", [1, 60])
def test_close_rows_far_from_the_origin_keep_their_digits(width, container):
    rng = np.random.default_rng(0)
    X = rng.random((60, width)) + 1.7e9 * rng.integers(-1, 2, (60, 1))
    assert_allclose(user_matrix(make_space(container(X))), cdist(X, X), rtol=1e-12)


@pytest.mark.parametrize("shared", [0, 5, 11])
def test_close_sparse_rows_with_different_columns_keep_their_digits(shared):
    rng = np.random.default_rng(0)
    X = rng.random((60, 12)) * (rng.random((60, 12)) < 0.3)
    X[:, shared] += 1.7e9
    assert_allclose(user_matrix(make_space(sparse.csr_array(X))), cdist(X, X), rtol=1e-12)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("width", [3, 60])
@pytest.mark.parametrize("scale", [1e-250, 1e-30, 1e30, 1e250])
def test_extreme_scales(scale, width, metric):
    X = data("euclidean", n=30, width=width)
    expected = cdist(X, X, metric) * (scale if metric == "euclidean" else 1)
    assert_allclose(user_matrix(make_space(X * scale, metric)), expected, rtol=1e-6, atol=1e-14 * expected.max())


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("row", [0, 1], ids=["sampled", "unsampled"])
@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "nan_euclidean"])
def test_a_huge_value_keeps_the_other_distances_or_is_refused(metric, row, container):
    X = data("euclidean", n=600) * 1e-30
    X[row, 0] = -1e139
    expected = cdist(X[:9], X[:9], metric.removeprefix("nan_"))
    assert_allclose(user_matrix(make_space(container(X), metric).view(np.arange(9))), expected, rtol=1e-12)
    X[row, 0] = np.finfo(np.float64).min
    with pytest.raises(ValueError, match=r"size 1.8e\+308 beside .* missing data"):
        make_space(container(X), metric)


def test_a_sample_of_several_chunks_is_refused_if_no_scale_suits_it():
    with pytest.raises(ValueError, match="cannot square both"):
        make_metric(np.array([[1e300], [1.0]]), "euclidean", None, whole=False)


@pytest.mark.parametrize(("sampled", "unsampled"), [(1e-300, 1.0), (0.0, 1e-250), (0.0, 1e250)])
def test_the_scale_follows_rows_outside_the_sample(sampled, unsampled):
    X = np.full((2000, 1), sampled)
    X[1:3, 0] = unsampled, 3 * unsampled
    space = make_space(X)
    assert space.to_user(space.diversity(np.array([1, 2]))) == pytest.approx(2 * unsampled, rel=1e-12, abs=0)


@pytest.mark.parametrize("metric", ["cosine", "correlation", "canberra"])
def test_a_metric_that_ignores_scale_takes_the_largest_floats(metric):
    X = np.random.default_rng(0).uniform(-1, 1, (20, 4))
    assert_allclose(user_matrix(make_space(X * np.finfo(np.float64).max, metric)), cdist(X, X, metric), atol=1e-14)


def test_squared_nan_euclidean_undoes_the_rescaling():
    X = data("euclidean", n=9) * 1e120
    assert_allclose(user_matrix(make_space(X, "nan_euclidean", {"squared": True})), cdist(X, X, "sqeuclidean"))


@pytest.mark.parametrize("weights", [None, np.arange(5.0)])
@pytest.mark.parametrize(("p", "scale"), [(100, 1e-4), (100, 1e4), (3, 1e-120), (2, 1e-200), (2, 1e200)])
def test_minkowski_powers_beyond_the_range_of_float64(p, scale, weights):
    X = data("euclidean", n=20)
    space = make_space(X * scale, "minkowski", {"p": p, "w": weights})
    assert_allclose(user_matrix(space), scale * cdist(X, X, "minkowski", p=p, w=weights), rtol=1e-12)


@pytest.mark.parametrize("n_outliers", [1, 40])
@pytest.mark.parametrize(("metric", "params"), [("seuclidean", None), ("mahalanobis", {"VI": np.eye(1)})])
def test_a_far_outlier_does_not_make_any_selection_optimal(metric, params, n_outliers):
    X = np.append(np.full(n_outliers, 1e20), np.arange(13.0))[:, None]
    optimum = 3 / (X.std(ddof=1) if params is None else 1)
    for effort in 0, 1:
        selector = FairMaxMinSelector(6, metric=metric, metric_params=params, effort=effort, random_state=0).fit(X)
        assert selector.upper_bound_ >= optimum * (1 - 1e-11)
    assert selector.diversity_ == pytest.approx(optimum, rel=1e-11, abs=0)


def test_a_huge_entry_does_not_excuse_an_asymmetric_matrix():
    matrix = cdist(*[data("euclidean", n=20)] * 2)
    matrix[0, 1], matrix[1, 0] = 1e9, 1e9 + 64
    make_space(matrix, "precomputed")
    matrix[3, 2] /= 2
    with pytest.raises(ValueError, match=r"symmetric, but X\[2, 3\]"):
        make_space(matrix, "precomputed")


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "jaccard"])
@pytest.mark.parametrize("width", [4, 70])
def test_data_too_large_to_encode_gives_the_same_distances(monkeypatch, metric, width):
    X = np.asfortranarray(data(metric, width=width), dtype=np.float32)
    X.flags.writeable = False
    rows = np.arange(1, 150, 2)
    expected = user_matrix(make_space(X[rows], metric))
    monkeypatch.setattr(space_module, "ENCODED_BYTES", 0)
    assert_allclose(user_matrix(make_space(X, metric).view(rows)), expected, rtol=1e-12)


@pytest.mark.parametrize(("n", "width", "levels"), [(50, 2, 3), (30_000, 2, 10**6), (30_000, 3, 12), (5000, 50, 3)])
@pytest.mark.parametrize("n_seeds", [0, 3])
def test_traversal_always_takes_a_farthest_row(n, width, levels, n_seeds):
    X = np.random.default_rng(0).integers(0, levels, (n, width)).astype(float)
    with Run(2).active() as run:
        traversal = Traversal(make_space(X), np.arange(n_seeds, n), np.arange(n_seeds), run=run)
        traversal.extend(7).extend(300)
    assert len(set(traversal.order)) == min(300, n - n_seeds)
    gap = cdist(X, X[:n_seeds]).min(axis=1, initial=np.inf)
    for row, radius in zip(traversal.order, traversal.radii, strict=True):
        assert_allclose([gap[row], gap.max()], radius, rtol=1e-12)
        gap = np.minimum(gap, cdist(X, X[[row]]).ravel())


@pytest.mark.parametrize("metric", ["manhattan", "chebyshev", "haversine", "cosine"])
def test_traversal_by_buckets_and_by_waiting_agree(monkeypatch, metric):
    # A higher power gives ties under chebyshev, which the two may break differently.
    space = make_space(np.random.default_rng(0).random((20_000, 2)) ** 3, metric)
    by_buckets = Traversal(space, np.arange(20_000), first=7).extend(200)
    monkeypatch.setattr(buckets, "MOST_BYTES", 0)
    by_waiting = Traversal(space, np.arange(20_000), first=7).extend(200)
    assert by_buckets.order[0] == 7
    assert_allclose(by_buckets.radii, by_waiting.radii, rtol=1e-12)


@pytest.mark.parametrize("metric", [*BOOLEAN, "cosine", "correlation", "hamming"])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_no_distance_exceeds_the_diameter(metric, container):
    X = np.array(list(product([0.0, 1.0], repeat=4))[1:-1])
    for rows in X, X - 0.25 * (metric == "cosine"):
        space = make_space(container(rows), metric)
        assert space.pairwise(np.arange(14), np.arange(14)).max() <= space.above(space.metric.diameter) < 2.1


@pytest.mark.parametrize("width", [2, 12])
def test_limited_traversal_keeps_its_counts(width):
    rng = np.random.default_rng(0)
    X, label = rng.random((20_000, width)), rng.choice(3, 20_000, p=[0.98, 0.01, 0.01])
    least, most = np.array([0, 30, 0]), np.array([90, 40, 0])
    order = Traversal(make_space(X), np.arange(20_000)).limit(label, least, most, 100).extend(100).order
    assert_array_equal(np.bincount(label[order], minlength=3), [70, 30, 0])


@pytest.mark.parametrize("kind", ["plain", "offset", "tiny", "outliers", "ties", "few rows"])
def test_pairs_that_are_screened_on_principal_axes_are_all_found(kind, monkeypatch):
    monkeypatch.setattr(products, "LEAST_PROJECTED_WORK", 0)
    rng = np.random.default_rng(0)
    X = rng.normal(size=(20 if kind == "few rows" else 400, 8)) @ rng.normal(size=(8, 100))
    X = np.vstack([X, X + rng.normal(size=X.shape) * rng.uniform(0, 0.6, (len(X), 1))])
    X = {"offset": X + 1e9, "tiny": X * 1e-60, "ties": X.round()}.get(kind, X)
    if kind == "outliers":
        X[::50] *= 1e18
    distances = cdist(X, X)
    # The radius lies a hair above the distance of a pair, which the screen must not lose.
    radius = np.sort(distances[np.tril_indices(len(X), -1)])[len(X) // 4] * (1 + 1e-9)
    space = Space(X, make_metric(X, "euclidean", None))
    screening = space.metric.for_pairs(lambda n: space.block(np.arange(len(X))), len(X), radius)
    assert isinstance(screening, products.ProjectedProducts) or kind in ("outliers", "few rows")
    first, second, found = space.close_pairs(np.arange(len(X)), radius)
    assert sorted(zip(first, second, strict=True)) == list(map(tuple, np.argwhere(np.tril(distances < radius, -1))))
    np.testing.assert_allclose(found, distances[first, second], rtol=1e-12)
