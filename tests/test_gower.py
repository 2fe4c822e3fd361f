"""Gower's and Tanimoto's distances, angles in degrees, and callables on any objects."""

import datetime as dt
import pickle
import pickletools
from decimal import Decimal
from itertools import combinations

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from sklearn.compose import make_column_selector
from sklearn.metrics.pairwise import haversine_distances

from skfmmd import FairMaxMinSelector, diversity
from skfmmd._distances import make_space, scales
from skfmmd._input import open_space, read_features

pytestmark = pytest.mark.filterwarnings("error")

SIZES = ["S", "M", "L", "XL"]


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def selector(k=6, **params):
    return FairMaxMinSelector(k, **{"metric": "gower", "effort": 0.1, "random_state": 0} | params)


def people(n=60, seed=0):
    """A table with every kind of column, and gaps in each."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "age": pd.array(rng.integers(18, 90, n), dtype="Int64"),
            "pay": rng.lognormal(10, 1, n),
            "job": rng.choice(["cook", "nurse", "clerk"], n),
            "zip": pd.Categorical(rng.choice([10115, 80331, 20095], n)),
            "size": pd.Categorical(rng.choice(SIZES[:3], n), SIZES, ordered=True),
            "member": pd.array(rng.random(n) < 0.5, dtype="boolean"),
            "joined": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 900, n), "D"),
            "stay": pd.to_timedelta(rng.integers(0, 5000, n), "s"),
        }
    )
    return table.mask(rng.random(table.shape) < 0.1)


def gower(rows, others, fitted=None, weights=None):
    """The definition, column by column."""
    fitted, parts = rows if fitted is None else fitted, []
    for name, column in fitted.items():
        if name == "size":
            a, b, known = (each[name].astype(object).map(SIZES.index, "ignore") for each in (rows, others, fitted))
        elif column.dtype.kind in "iufMm":
            a, b, known = rows[name], others[name], column
        else:
            a, b = (np.where(each[name].isna(), "(gap)", each[name].astype(object)) for each in (rows, others))
            parts.append(a[:, None] != b)
            continue
        if column.dtype.kind in "Mm":
            a, b, known = ((each - column.min()).dt.total_seconds() for each in (a, b, known))
        known = known.astype(float)
        a, b = (each.astype(float).fillna(known.median()).to_numpy() for each in (a, b))
        parts.append(np.minimum(abs(a[:, None] - b) / (known.max() - known.min()), 1))
    return np.average(parts, axis=0, weights=weights)


def matrix_of(X, metric="gower", params=None):
    features = read_features(X, metric=metric)
    rows = np.arange(features.n_rows)
    return open_space(features, metric, params, None)[0].pairwise(rows, rows)


def least(distances):
    return squareform(distances, checks=False).min()


def as_polars(table):
    ordered = {"size": pl.Enum(SIZES), "zip": pl.Categorical}
    return pl.from_pandas(table.astype({"zip": "string", "size": "string"})).cast(ordered)


CONTAINERS = {
    "pandas": lambda table: table,
    "objects": lambda table: table.astype(dict.fromkeys(["age", "pay", "job", "member", "joined", "stay"], object)),
    "arrow dtypes": lambda table: pa.table(table).to_pandas(types_mapper=pd.ArrowDtype),
    "time zone": lambda table: table.assign(joined=table.joined.dt.tz_localize("Asia/Tokyo").dt.as_unit("s")),
    "periods": lambda table: table.assign(joined=table.joined.dt.to_period("D")),
    "dates": lambda table: table.assign(joined=table.joined.dt.date, pay=table.pay.map(Decimal)),
    "clock": lambda table: table.assign(stay=(pd.Timestamp(0) + table.stay).dt.time),
    "polars": as_polars,
    "polars dates": lambda table: as_polars(table).cast({"joined": pl.Date}),
    "arrow": pa.table,
    "arrow batch": pa.RecordBatch.from_pandas,
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_gower_follows_its_definition_in_every_container(container):
    table = people()
    X, expected = CONTAINERS[container](table), gower(table, table)
    np.testing.assert_allclose(matrix_of(X), expected, atol=1e-12)
    fitted = selector()
    chosen = fitted.fit_transform(X)
    assert type(chosen) is type(fitted.transform(X)) is type(X)
    assert fitted.indices_.tolist() == selector().fit(table).indices_.tolist()
    assert fitted.diversity_ == pytest.approx(least(expected[np.ix_(fitted.indices_, fitted.indices_)]), abs=1e-14)
    assert fitted.diversity_ <= fitted.upper_bound_ <= 6 * fitted.diversity_
    assert diversity(X, fitted.indices_, metric="gower") == fitted.diversity_


def test_gower_reads_lists_arrays_and_sparse_matrices():
    table = people().dropna()[["pay", "job", "member"]]
    for X in (table.to_numpy(), table.to_numpy().tolist()):
        np.testing.assert_allclose(matrix_of(X), gower(table, table), atol=1e-12)
    numbers = np.random.default_rng(0).integers(-2, 3, (30, 3))
    expected = squareform(pdist(numbers / np.ptp(numbers, axis=0), "cityblock")) / 3
    for X in (numbers, numbers * 8e307, sparse.csr_array(numbers)):
        np.testing.assert_allclose(matrix_of(X), expected, atol=1e-12)


def test_gower_weights_by_position_or_name():
    table, weights = people(), [3, 0, 0.5, 1, 1, 1, 1, 1]
    for w in (weights, {"age": 3, "pay": 0, "job": 0.5}, pd.Series(weights, table.columns)[::-1]):
        np.testing.assert_allclose(matrix_of(table, params={"w": w}), gower(table, table, weights=weights), atol=1e-12)
    for w, message in ([1, 2], "each of the 8 columns"), ([-1] * 8, "0 or more"), ({"Age": 1}, "column 'Age'"):
        with pytest.raises(ValueError, match=message):
            selector(metric_params={"w": w}).fit(table)


def test_a_column_of_vectors_counts_as_one():
    table = pd.DataFrame({"job": list("aab"), "place": [[0, 0], [4, 1], [2, 2]]})
    assert squareform(matrix_of(table)) == pytest.approx([0.375, 0.875, 0.75])


@pytest.mark.parametrize("value", [7, "x", np.nan, None, pd.NaT])
def test_a_constant_or_empty_column_adds_nothing(value):
    table = people(20)
    np.testing.assert_allclose(9 * matrix_of(table.assign(extra=value)), 8 * matrix_of(table), atol=1e-12)


CELLS = st.tuples(st.none() | st.floats(-1e6, 1e6), st.sampled_from([None, "a", "b", "c"]), st.none() | st.booleans())


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(CELLS, min_size=3, max_size=7), st.lists(st.floats(0.01, 9), min_size=3, max_size=3))
def test_gower_obeys_the_triangle_inequality(rows, weights):
    distances = matrix_of(pd.DataFrame(rows), params={"w": weights})
    assert (distances == distances.T).all()
    assert distances.max() <= 1
    assert (distances[:, None] <= distances[:, :, None] + distances).all()


def test_the_exact_solver_finds_the_optimum_under_gower():
    table = people(14)
    distances = gower(table, table)
    best = max(least(distances[np.ix_(rows, rows)]) for rows in combinations(range(14), 4))
    fitted = selector(4, solver="exact").fit(table)
    assert fitted.is_optimal_
    assert fitted.diversity_ == pytest.approx(best)


def test_new_rows_are_measured_by_the_fitted_ranges_and_categories():
    table, new = people(), people(300, seed=1)
    new = new.assign(pay=new.pay * 3, job=new.job.replace("cook", "pilot"), zip=new.zip.astype("Int64"))
    new["size"] = new["size"].astype(object)
    fitted = pickle.loads(pickle.dumps(selector().fit(table)))
    distances = gower(new, table.iloc[fitted.indices_], table)
    np.testing.assert_allclose(distances[np.arange(300), fitted.assign(new)], distances.min(axis=1), atol=1e-12)

    fitted = selector().fit(table, avoid=new[:20])
    chosen = table.iloc[fitted.indices_]
    expected = min(least(gower(chosen, chosen, table)), gower(chosen, new[:20], table).min())
    assert fitted.diversity_ == pytest.approx(expected)


def test_an_unseen_category_differs_from_all_others():
    table = pd.DataFrame({"size": pd.Categorical(["S", "L"], SIZES, ordered=True), "job": ["cook", None]})
    assert selector(1).fit(table, avoid=pd.DataFrame({"size": ["tiny"], "job": ["pilot"]})).diversity_ == pytest.approx(
        1
    )


def test_a_column_of_another_kind_than_in_the_fit_is_named():
    table = people()
    for name in ("pay", "joined"):
        with pytest.raises(ValueError, match=f"must hold .* in column '{name}'"):
            selector().fit(table).assign(table.astype({name: str}))


def test_transform_notices_other_rows_beside_a_wide_column():
    table = people()
    with pytest.warns(UserWarning, match="differ from those"):
        selector().fit(table).transform(table.assign(age=table.age + 1))


def test_the_fitted_state_is_arrays_and_builtins():
    fitted = selector(group_columns="g").fit(people().assign(g=["a", "b"] * 30))
    words = {word for _, word, _ in pickletools.genops(pickle.dumps(fitted)) if isinstance(word, str)}
    assert {word for word in words if word.startswith(("pandas", "narwhals", "skfmmd"))} == {"skfmmd._selector"}


@pytest.mark.parametrize("order", ["shuffled", "sorted"])
@pytest.mark.parametrize("n", [5000, 5001])
def test_medians_are_exact_by_blocks(order, n, monkeypatch):
    monkeypatch.setattr(scales, "BLOCK_CELLS", 900)
    monkeypatch.setattr(scales, "SKETCH_SIZE", 32)
    rng = np.random.default_rng(n)
    X = np.column_stack([rng.lognormal(0, 3, n), rng.geometric(0.05, n), np.where(rng.random(n) < 0.6, np.nan, 1.0)])
    X[:, 2] *= rng.normal(size=n)
    found = scales.find_scales(scales.scan_of(np.sort(X, axis=0) if order == "sorted" else X), np.zeros(3, bool))
    for name, statistic in ("low", np.nanmin), ("high", np.nanmax), ("median", np.nanmedian):
        assert found[name].tolist() == statistic(X, axis=0).tolist()


def test_gower_on_a_dask_table():
    table = people(3000).sort_values("pay", ignore_index=True).assign(g=["a", "b", "c"] * 1000)
    lazy, features = dd.from_pandas(table, npartitions=2), table.drop(columns="g")
    fitted = selector(group_columns="g", effort=0).fit(lazy, avoid=features[:3])
    chosen = features.iloc[fitted.indices_]
    assert fitted.transform(lazy).compute().index.tolist() == chosen.index.tolist()
    distances = gower(features, chosen)
    assert fitted.diversity_ == pytest.approx(min(least(distances[fitted.indices_]), distances[:3].min()))
    assert fitted.upper_bound_ <= 6 * fitted.diversity_
    np.testing.assert_allclose(
        distances[np.arange(3000), fitted.assign(lazy).compute()], distances.min(axis=1), atol=1e-12
    )


def tanimoto(rows, others, weights=1.0):
    most = (np.maximum(rows[:, None], others) * weights).sum(axis=2)
    return 1 - np.divide(
        (np.minimum(rows[:, None], others) * weights).sum(axis=2), most, np.ones_like(most), where=most > 0
    )


@pytest.mark.parametrize("container", [np.array, sparse.csr_array, lambda X: X.astype(np.float16), da.from_array])
@pytest.mark.parametrize(("density", "most"), [(0.05, 4), (0.8, 4), (0.3, 1)])
def test_tanimoto_follows_its_definition(container, density, most):
    rng = np.random.default_rng(0)
    counts = rng.integers(1, most + 1, (300, 40)) * (rng.random((300, 40)) < density)
    counts[:2] = 0
    X, expected = container(counts), tanimoto(counts, counts)
    fitted = selector(20, metric="tanimoto").fit(X)
    assert fitted.diversity_ == pytest.approx(least(expected[np.ix_(fitted.indices_, fitted.indices_)]))
    assert fitted.diversity_ <= fitted.upper_bound_ <= 1
    distances = tanimoto(counts[:50] / 2, counts[fitted.indices_])
    np.testing.assert_allclose(distances[np.arange(50), fitted.assign(counts[:50] / 2)], distances.min(axis=1))
    if container is not da.from_array:
        np.testing.assert_allclose(matrix_of(X, "tanimoto"), expected, atol=1e-14)
        weights = rng.random(40)
        np.testing.assert_allclose(
            matrix_of(X, "tanimoto", {"w": weights}), tanimoto(counts, counts, weights), atol=1e-14
        )


def test_tanimoto_is_jaccard_on_bits():
    bits = np.random.default_rng(0).random((50, 70)) < 0.2
    rows = np.arange(50)
    for whole in (True, False):
        np.testing.assert_allclose(
            make_space(bits, "tanimoto", whole=whole).pairwise(rows, rows), squareform(pdist(bits, "jaccard"))
        )


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.just(0.0) | st.floats(0.01, 50), min_size=4, max_size=4), min_size=3, max_size=7))
def test_tanimoto_obeys_the_triangle_inequality(rows):
    for X in (np.array(rows), sparse.csr_array(rows)):
        distances = matrix_of(X, "tanimoto")
        assert (distances[:, None] <= distances[:, :, None] + distances + 1e-14).all()


def test_tanimoto_names_a_negative_count():
    table = pd.DataFrame({"a": [1, 2, 3], "b": [1, -2, 0]})
    with pytest.raises(ValueError, match=r"-2 in row 1, column 'b'.*metric='gower'"):
        selector(2, metric="tanimoto").fit(table)
    assert selector(2).fit(table).diversity_ == pytest.approx(0.75)


@pytest.mark.parametrize("container", [lambda table: table, lambda table: dd.from_pandas(table, npartitions=2)])
def test_degrees_and_kilometres(container):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"name": "x", "lon": rng.uniform(-180, 180, 99), "lat": rng.uniform(-90, 90, 99)})
    km = 6371 * haversine_distances(np.radians(table[["lat", "lon"]]))
    params = {
        "metric": "haversine",
        "metric_params": {"degrees": True, "radius": 6371},
        "feature_columns": ["lat", "lon"],
    }
    fitted = selector(min_distance=3000, **params).fit(container(table), avoid=table[:1])
    rows = [0, *fitted.indices_]
    assert fitted.diversity_ == pytest.approx(least(km[np.ix_(rows, rows)]))
    assert 3000 <= fitted.diversity_ <= fitted.upper_bound_ <= 6371 * np.pi
    assert fitted.radii_[1] == pytest.approx(km[tuple(fitted.order_[:2])])
    assert fitted.assign(table).tolist() == km[:, fitted.indices_].argmin(axis=1).tolist()
    assert diversity(table, rows, **params) == pytest.approx(fitted.diversity_)


@pytest.mark.parametrize("params", [{"radius": 0}, {"radius": "km"}, {"degrees": "yes"}])
def test_wrong_parameters_of_haversine(params):
    with pytest.raises(ValueError, match="must be"):
        diversity([[0, 0], [1, 1]], metric="haversine", metric_params=params)


class Opaque:
    """As a fingerprint is, it is a sequence that must not be taken apart."""

    def __init__(self, text):
        self.text = text

    def __len__(self):
        return len(self.text)

    def __getitem__(self, at):
        return [1, 0][at]


def length_gap(first, second):
    assert type(first) is type(second)
    return abs(len(first) - len(second))


@pytest.mark.parametrize(
    "item", [str, list, Opaque, lambda text: set(range(len(text))), lambda text: np.ones(len(text))]
)
@pytest.mark.parametrize("container", [list, tuple, pd.Series])
def test_a_callable_takes_any_objects(item, container):
    X = container([item("x" * size) for size in (1, 2, 5, 6, 9)])
    fitted = selector(3, metric=length_gap, assume_metric=True, effort=1).fit(X)
    assert (fitted.indices_.tolist(), fitted.diversity_) == ([0, 2, 4], 4)
    assert [len(each) for each in pickle.loads(pickle.dumps(fitted)).transform(X)] == [1, 5, 9]
    assert fitted.assign(container([item("x" * 8)])).tolist() == [2]
    assert diversity(X, metric=length_gap) == 1
    assert selector(1, metric=length_gap).fit(X, avoid=container([item("x")])).diversity_ == 8


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, lambda data: dd.from_dict(data, npartitions=2)])
def test_a_callable_takes_a_column_of_text(frame):
    X = frame({"word": ["a", "bb", "ccccc", "ddddddddd"], "g": list("uvuv")})
    assert selector(2, metric=length_gap, group_columns="g").fit(X).indices_.tolist() == [0, 3]


def test_a_callable_still_gets_rows_of_numbers_as_float_vectors():
    assert diversity([[1, 2], [4, 6]], metric=lambda a, b: float(np.hypot(*(a - b)))) == 5


@pytest.mark.parametrize(
    "columns",
    [["pay", "age"], [2, 1], [False, True, True, False], slice(1, 3), make_column_selector(dtype_include="number")],
)
@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table, lambda data: dd.from_dict(data, 2)])
def test_feature_columns(columns, frame):
    data = {"name": list("abcde"), "age": [1, 2, 9, 5, 1], "pay": [0.0, 1.0, 3.0, 8.0, 7.0], "day": [dt.date.min] * 5}
    X, numbers = frame(data), np.column_stack([data["age"], data["pay"]])
    fitted = selector(3, metric="euclidean", feature_columns=columns).fit(
        X, avoid=pd.DataFrame(data)[4:][["pay", "age"]]
    )
    assert fitted.diversity_ == pytest.approx(pdist(numbers[[*fitted.indices_, 4]]).min())
    assert fitted.transform(X).shape[1] == 4


def test_a_column_may_be_a_feature_and_a_group():
    table = pd.DataFrame({"x": [0, 1, 0, 1], "g": [0, 0, 5, 5], "note": list("abcd")})
    fitted = selector(2, metric="manhattan", feature_columns=["x", "g"], group_columns="g").fit(table)
    assert (fitted.diversity_, fitted.group_counts_) == (6, {0: 1, 5: 1})
    with pytest.raises(ValueError, match=r"'X', which is no column of X. Did you mean 'x'"):
        selector(feature_columns=["X"]).fit(table)
    with pytest.raises(ValueError, match="in feature_columns"):
        selector(feature_columns=[]).fit(table)
