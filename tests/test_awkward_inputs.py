"""Inputs that are easily misread. Each gives the right rows, or a message whose advice is then followed."""

import io
import os
import subprocess
import sys

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist, pdist
from sklearn.datasets import load_wine
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics.pairwise import cosine_similarity
from sklearn.preprocessing import StandardScaler

from skfmmd import FairMaxMinSampler, FairMaxMinSelector, SubsetEstimator, diversity, train_test_split

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
X, Y = RNG.random((60, 3)), np.arange(60) % 3
TABLE = pd.DataFrame(X, columns=list("abc"))
FRAMES = {
    "pandas": lambda table: table,
    "polars": pl.from_pandas,
    "arrow": pa.table,
    "dask": lambda table: dd.from_pandas(table, npartitions=2, sort=False),
}
each_frame = pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def selector(k=6, **params):
    return FairMaxMinSelector(k, **{"effort": 0, "random_state": 0} | params)


def chosen(data=X, **arguments):
    return selector().fit(data, **arguments).indices_.tolist()


class Tensor:
    """Refuses NumPy as a torch tensor does, while it has a gradient or is in bfloat16, and hashes by identity."""

    def __init__(self, values, requires_grad=False, is_bfloat16=False):
        self.values, self.requires_grad, self.is_bfloat16 = np.asarray(values), requires_grad, is_bfloat16

    shape = property(lambda self: self.values.shape)
    ndim = property(lambda self: self.values.ndim)

    def __array__(self, dtype=None, copy=None):
        if self.requires_grad or self.is_bfloat16:
            raise RuntimeError("Can't call numpy() on this Tensor.")
        return self.values.astype(dtype or self.values.dtype)

    def __len__(self):
        return len(self.values)

    def __getitem__(self, at):
        return Tensor(self.values[at], self.requires_grad, self.is_bfloat16)

    def detach(self):
        return Tensor(self.values, False, self.is_bfloat16)

    def float(self):
        return Tensor(self.values, self.requires_grad)

    def cpu(self):
        return self

    to_dense = cpu

    def is_floating_point(self):
        return self.values.dtype.kind == "f"

    def element_size(self):
        return 2 if self.is_bfloat16 else self.values.itemsize

    def item(self):
        return self.values.item()


@pytest.mark.parametrize(
    "labels",
    [
        list(Tensor(Y)),
        Tensor(Y),
        [np.array(label) for label in Y],
        pd.Series(list(Tensor(Y)), dtype=object),
        pa.array(Y).dictionary_encode(),
        pa.chunked_array([pa.array(Y[:31]).dictionary_encode(), pa.array(Y[31:]).dictionary_encode()]),
        pa.table({"g": pa.array(Y).dictionary_encode()}),
        pd.Series(pd.arrays.ArrowExtensionArray(pa.array(Y).dictionary_encode())),
    ],
)
def test_labels_in_wrappers_are_their_values(labels):
    assert selector().fit(X, groups=labels).group_counts_ == selector().fit(X, labels).group_counts_
    assert selector().fit(X, groups=labels).group_counts_ == {0: 2, 1: 2, 2: 2}
    assert FairMaxMinSampler(6, effort=0, random_state=0).fit(X, labels).indices_.tolist() == chosen(groups=Y)


def test_tuples_of_tensors_are_labels_by_value():
    assert len(selector().fit(X, groups=list(zip(Tensor(Y), Tensor(Y % 2), strict=True))).quotas_) == 3


@pytest.mark.parametrize("index", [np.arange(60)[::-1], np.arange(60) + 30, [f"r{at}" for at in range(60)]])
def test_an_index_holds_labels_and_a_list_positions(index):
    table = TABLE.set_axis(index)
    previous = table.iloc[[3, 7]]
    assert {3, 7} <= set(chosen(table, include=previous.index)) == set(chosen(table, include=[3, 7]))
    assert np.flatnonzero(~selector().fit(table, exclude=previous.index).eligible_).tolist() == [3, 7]
    assert diversity(table, previous.index) == pytest.approx(pdist(previous)[0])


def test_an_index_holds_labels_of_a_dask_table():
    table = TABLE.set_axis(np.arange(60)[::-1])
    assert {3, 7} <= set(chosen(FRAMES["dask"](table), include=table.index[[3, 7]]))


def test_unknown_and_repeated_labels_are_named():
    table, wanted = TABLE.set_axis([10, *range(10, 69)]), pd.Index([5, 20])
    with pytest.raises(ValueError, match=r"lacks the label 5\..*isin.*to_numpy"):
        chosen(table, include=wanted)
    assert 11 in chosen(table, include=table.index.isin(wanted))
    assert {5, 20} <= set(chosen(table, include=wanted.to_numpy()))
    with pytest.raises(ValueError, match=r"repeats the label 10\..*isin"):
        chosen(table, include=pd.Index([10]))
    assert {0, 1} <= set(chosen(table, include=table.index.isin([10])))


@each_frame
@pytest.mark.parametrize("names", [["longitude", "latitude"], ["LNG", "Lat"], ["pickup_lon", "pickup_lat"]])
def test_longitude_before_latitude(frame, names):
    places = frame(pd.DataFrame(X[:, :2], columns=names))
    with pytest.warns(UserWarning, match=rf"latitude, then longitude.*feature_columns=\['{names[1]}', '{names[0]}'\]"):
        selector(metric="haversine").fit(places)
    fitted = selector(metric="haversine", feature_columns=names[::-1]).fit(places)
    assert fitted.diversity_ == pytest.approx(diversity(X[:, [1, 0]], fitted.indices_, metric="haversine"))


def test_longitude_first_is_named_before_it_is_refused_as_a_latitude():
    places = pd.DataFrame({"lon": [151.2, -122.4, 2.3], "lat": [-33.9, 37.8, 48.9]})
    with pytest.warns(UserWarning, match="latitude, then longitude"), pytest.raises(ValueError, match="latitude"):
        diversity(places, metric="haversine", metric_params={"degrees": True})


@each_frame
@pytest.mark.parametrize(
    "other", ["São\u00a0Paulo", "São  Paulo", "Sa\u0303o Paulo", "são paulo ", "São Paulo\u200b", "São Paulo."]
)
def test_labels_that_look_alike_stay_apart_with_a_warning(frame, other):
    with pytest.warns(UserWarning, match="differ only in case, spaces or Unicode form"):
        fitted = selector(group_columns="city").fit(frame(TABLE.assign(city=["São Paulo", other] * 30)))
    assert fitted.group_counts_ == {"São Paulo": 3, other: 3}


@each_frame
@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
def test_a_column_that_decides_alone(frame, metric):
    wine = load_wine(as_frame=True).data
    with pytest.warns(UserWarning, match=r"'proline' has 99.*StandardScaler.*'gower' or 'seuclidean'"):
        selector(metric=metric).fit(frame(wine))
    selector(metric=metric).fit(frame(StandardScaler().set_output(transform="pandas").fit_transform(wine)))
    for advice in ("gower", "seuclidean"):
        selector(metric=advice).fit(frame(wine))
    selector(metric=metric).fit(wine.to_numpy())
    selector(metric=metric, feature_columns=["proline", "hue"]).fit(frame(wine))


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, pd.DataFrame, da.from_array])
def test_packed_bits_and_counts_under_jaccard(container):
    bits = np.random.default_rng(0).random((60, 32)) < 0.3
    packed = np.packbits(bits, axis=1)
    with pytest.warns(UserWarning, match=r"unpackbits\(X, axis=1\).*'tanimoto'.*X != 0"):
        selector(metric="jaccard").fit(container(packed))
    fitted = selector(metric="jaccard").fit(container(np.unpackbits(packed, axis=1)))
    assert fitted.diversity_ == pytest.approx(pdist(bits[fitted.indices_], "jaccard").min())
    selector(metric="tanimoto").fit(container(packed))
    selector(metric="jaccard").fit(container(packed != 0))


def test_training_on_the_default_ten_rows():
    with pytest.warns(UserWarning, match="FairMaxMinSampler has no n_select, so only 10 of the 60"):
        FairMaxMinSampler(effort=0).fit_resample(X, Y)
    with pytest.warns(UserWarning, match="FairMaxMinSelector has no n_select, so only 10 of the 60"):
        SubsetEstimator(LogisticRegression(), FairMaxMinSelector(effort=0)).fit(X, Y)
    assert len(FairMaxMinSampler(0.1, objective="representative").fit_resample(X, Y)[1]) == 6
    assert len(FairMaxMinSampler(quotas=4, effort=0).fit_resample(X, Y)[1]) == 12


@pytest.mark.parametrize("container", [np.array, list, pd.Series, pl.Series, pa.array])
def test_a_sampler_that_drops_a_class(container):
    y, sex = np.where(np.arange(60) == 59, "rare", "usual").tolist(), np.arange(60) % 2
    points = np.vstack([X[:59], X[:59].mean(axis=0)])
    sampler = FairMaxMinSampler(4, effort=0, random_state=0)
    with pytest.warns(UserWarning, match=r"lack the label 'rare' of y.*columns of sensitive_features"):
        sampler.fit_resample(points, container(y), sensitive_features=sex)
    sampler.fit_resample(points, container(y), sensitive_features=pd.DataFrame({"sex": sex, "y": y}))
    assert 59 in sampler.indices_


def test_a_sampler_that_drops_a_class_of_dask_data():
    with pytest.warns(UserWarning, match="lack the label"):
        FairMaxMinSampler(2, effort=0).fit_resample(da.from_array(X, 30), da.from_array(Y, 30))


@each_frame
@pytest.mark.parametrize("column", [["x", "y"] * 30, pd.date_range("2020", periods=60)])
def test_a_column_of_text_or_dates(frame, column):
    table = frame(TABLE.assign(note=column))
    with pytest.raises(ValueError, match=r"column 'note'.*feature_columns.*metric='gower'.*group_columns"):
        selector().fit(table)
    fitted = selector(feature_columns=list("abc")).fit(table)
    assert fitted.diversity_ == pytest.approx(pdist(X[fitted.indices_]).min())
    assert 0 < selector(metric="gower").fit(table).diversity_ < 1


def test_the_advice_on_text_holds_for_training_and_splitting():
    table = TABLE.assign(note=["x", "y"] * 30)
    with pytest.raises(ValueError, match=r"column 'note'.*selector=FairMaxMinSelector\(objective="):
        train_test_split(table, Y)
    model = SubsetEstimator(DummyClassifier())
    with pytest.raises(ValueError, match=r"column 'note'.*selector=FairMaxMinSelector\(0.1, objective="):
        model.fit(table, Y)
    model.set_params(selector=FairMaxMinSelector(0.1, objective="representative", metric="gower")).fit(table, Y)
    gower = FairMaxMinSelector(objective="representative", metric="gower")
    assert [len(part) for part in train_test_split(table, Y, selector=gower)] == [45, 15, 45, 15]


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("container", [np.asarray, pd.DataFrame])
def test_a_matrix_with_rounding_near_zero(dtype, container):
    vectors = np.random.default_rng(0).normal(size=(30, 300)).astype(dtype)
    matrix = 1 - cosine_similarity(np.vstack([vectors, 3 * vectors]))
    assert matrix.min() < 0
    before, fitted = matrix.copy(), selector(metric="precomputed").fit(container(matrix), avoid=matrix[:2])
    assert fitted.diversity_ > 0.5
    assert fitted.assign(matrix)[fitted.indices_].tolist() == list(range(6))
    assert 0 <= selector(40, metric="precomputed").fit(matrix).diversity_ < 1e-5
    assert 0 <= diversity(matrix, metric="precomputed") < 1e-5
    assert (matrix == before).all()
    with pytest.raises(ValueError, match="egative"):
        selector(metric="precomputed").fit(np.where(matrix < 0, -0.01, matrix))


@each_frame
@pytest.mark.parametrize("metric", ["euclidean", "seuclidean", "mahalanobis", "cosine"])
def test_gaps_in_excluded_rows(frame, metric):
    table, gaps = TABLE.assign(g=Y.astype(str)), [4, 40]
    table.loc[4, "a"], table.loc[40, ["b", "g"]] = np.nan, None
    fitted = selector(metric=metric, group_columns="g").fit(frame(table), exclude=gaps)
    assert fitted.group_counts_ == {"0": 2, "1": 2, "2": 2}
    assert fitted.transform(frame(table)).shape[1] == 4
    whole = table[list("abc")]
    params = {"seuclidean": {"V": whole.var()}, "mahalanobis": {"VI": np.linalg.inv(whole.dropna().cov())}}
    assert fitted.diversity_ == pytest.approx(pdist(X[fitted.indices_], metric, **params.get(metric, {})).min())
    with pytest.raises(ValueError, match=r"row 40?\b"):
        selector(metric=metric, group_columns="g").fit(frame(table), exclude=[4])


@each_frame
@pytest.mark.parametrize("objective", ["representative", "score"])
def test_gaps_in_the_scores_and_targets_of_excluded_rows(frame, objective):
    table = TABLE.assign(s=X[:, 0])
    table.loc[4] = np.nan
    arguments = {"scores": "s"} if objective == "score" else {"y": frame(table)["s"]}
    fitted = selector(objective=objective, feature_columns=list("abc")).fit(frame(table), exclude=[4], **arguments)
    assert np.isfinite(fitted.objective_)
    assert 4 not in fitted.indices_


@each_frame
def test_a_gap_is_named_by_row_and_column(frame):
    table = TABLE.copy()
    table.loc[41, "b"] = np.nan
    with pytest.raises(ValueError, match=r"NaN, first in row 41, column 'b'.*gower.*exclude"):
        selector().fit(frame(table))
    assert 41 not in chosen(frame(table), exclude=[41])
    assert selector(metric="gower").fit(frame(table)).diversity_ > 0


@each_frame
def test_an_empty_column_from_a_trailing_separator(frame):
    table = pd.read_csv(io.StringIO(TABLE.to_csv(index=False, lineterminator=",\n")))
    with pytest.raises(ValueError, match=r"(?i)column 'Unnamed: 3'.*feature_columns"):
        selector().fit(frame(table))
    assert selector(feature_columns=list("abc")).fit(frame(table)).diversity_ > 0


@each_frame
@pytest.mark.parametrize("cell", ["#DIV/0!", "?", "n.a."])
def test_one_word_in_a_column_of_numbers(frame, cell):
    table = TABLE.assign(b=TABLE.b.astype(str).mask(TABLE.index == 11, cell))
    named = rf"'b' holds numbers as text, with '.{{{len(cell)}}}' in row 11.*errors='coerce'"
    with pytest.raises(ValueError, match=named):
        selector().fit(frame(table))
    with pytest.warns(UserWarning, match=named):
        selector(metric="gower").fit(frame(table))
    selector(metric="gower").fit(frame(table.assign(b=pd.to_numeric(table.b, errors="coerce"))))
    selector(metric="gower").fit(frame(table[:12].astype({"b": "category"})[:7]))


def test_a_word_in_a_later_partition_is_named():
    table = TABLE.assign(b=TABLE.b.astype(str).mask(TABLE.index == 41, "#DIV/0!"))
    with pytest.raises(ValueError, match="'#DIV/0!' in row 41"):
        selector().fit(FRAMES["dask"](table))


@pytest.mark.parametrize(
    ("cells", "message", "options"),
    [
        (["1,5", "20,25", "3,0"], "decimal=", {"decimal": ","}),
        (["1,500", "20", "3,000,000"], "thousands=", {"thousands": ","}),
        (["2024-01-31", "2023-05-06", "2020-02-29"], "to_datetime", {"parse_dates": ["v"]}),
    ],
)
def test_numbers_and_dates_that_arrive_as_text(cells, message, options):
    text = "a;v\n" + "".join(f"{at};{cell}\n" for at, cell in enumerate(cells))
    with pytest.warns(UserWarning, match=f"Column 'v' holds .* as text.*{message}"):
        selector(2, metric="gower").fit(pd.read_csv(io.StringIO(text), sep=";"))
    selector(2, metric="gower").fit(pd.read_csv(io.StringIO(text), sep=";", **options))


@each_frame
@pytest.mark.parametrize(("name", "ids"), [("key", [f"u{at}" for at in range(60)]), ("user_id", np.arange(60))])
def test_an_id_under_gower(frame, name, ids):
    table = frame(TABLE.assign(**{name: ids}))
    with pytest.warns(UserWarning, match=f"own value in column '{name}'.*feature_columns"):
        selector(metric="gower").fit(table)
    selector(metric="gower", feature_columns=list("abc")).fit(table)


VECTORS = {
    "pandas arrays": lambda rows: pd.Series([row and np.array(row) for row in rows]),
    "pandas lists": pd.Series,
    "pandas column": lambda rows: pd.DataFrame({"v": rows}),
    "arrow dtype": lambda rows: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(rows))),
    "polars list": pl.Series,
    "polars column": lambda rows: pl.DataFrame({"v": rows}),
    "arrow": pa.array,
    "arrow column": lambda rows: pa.table({"v": rows}),
    "dask": lambda rows: FRAMES["dask"](pa.table({"v": rows}).to_pandas(types_mapper=pd.ArrowDtype)),
    "tensors": lambda rows: [row and Tensor(row, requires_grad=True) for row in rows],
}
FIXED_VECTORS = {
    "polars array": lambda rows: pl.Series(rows, dtype=pl.Array(pl.Float64, 3)),
    "polars array column": lambda rows: pl.DataFrame({"v": rows}, {"v": pl.Array(pl.Float64, 3)}),
    "arrow fixed": lambda rows: pa.table({"v": pa.array(rows, pa.list_(pa.float64(), 3))}),
}


@pytest.mark.parametrize("kind", VECTORS | FIXED_VECTORS)
def test_cells_that_are_vectors(kind):
    container, rows = (VECTORS | FIXED_VECTORS)[kind], X.tolist()
    data = container(rows)
    fitted = selector().fit(data, avoid=X[:1] if kind == "dask" else container(rows[:1]))
    assert fitted.diversity_ == pytest.approx(pdist(X[[0, *fitted.indices_]]).min())
    assert type(fitted.transform(data)) is type(data)
    assert np.asarray(fitted.assign(data)).tolist() == cdist(X, X[fitted.indices_]).argmin(axis=1).tolist()
    for fault in [None] if kind in FIXED_VECTORS else [None, [1.0, 2.0]]:
        with pytest.raises(ValueError, match="row 41"):
            selector().fit(container([*rows[:41], fault, *rows[42:]]))
    assert 41 not in chosen(container([*rows[:41], None, *rows[42:]]), exclude=[41])


@pytest.mark.parametrize(
    "data",
    [
        Tensor(X, requires_grad=True),
        Tensor(X, is_bfloat16=True),
        list(Tensor(X, requires_grad=True)),
        pa.RecordBatch.from_pandas(TABLE),
        tuple(map(tuple, X)),
    ],
)
def test_other_containers(data):
    rows = chosen()
    fitted = selector().fit(data)
    assert fitted.indices_.tolist() == rows
    assert type(fitted.transform(data)) is type(data)
    assert fitted.assign(data)[rows].tolist() == list(range(6))
    assert diversity(data, rows) == fitted.diversity_
    assert [len(part) for part in train_test_split(data, Tensor(Y))] == [45, 15, 45, 15]
    for output in ("pandas", "polars"):
        np.testing.assert_array_equal(fitted.set_output(transform=output).fit_transform(data), X[rows])


def test_scores_and_avoided_rows_as_tensors():
    scored = selector(objective="score")
    expected = scored.fit(X, scores=X[:, 0], avoid=X[:2]).indices_.tolist()
    assert scored.fit(X, scores=Tensor(X[:, 0], True), avoid=Tensor(X[:2], True)).indices_.tolist() == expected


@pytest.mark.parametrize("container", [np.asarray, list, Tensor, da.from_array])
def test_images(container):
    images = np.random.default_rng(0).random((20, 4, 4))
    with pytest.raises(ValueError, match=r"X.reshape\(len\(X\), -1\)"):
        selector().fit(container(images))
    assert len(chosen(container(images.reshape(len(images), -1)))) == 6


def test_the_other_class_s_name_for_groups():
    for call in (selector().fit, selector().fit_transform):
        with pytest.raises(TypeError, match="as groups=, not sensitive_features="):
            call(X, sensitive_features=Y)
    sampler, model = FairMaxMinSampler(6, effort=0), SubsetEstimator(LogisticRegression(), selector())
    for call in (sampler.fit, sampler.fit_resample, model.fit):
        with pytest.raises(TypeError, match="as sensitive_features=, not groups="):
            call(X, Y, groups=Y)
        call(X, Y, sensitive_features=Y)


def test_a_dask_array_under_query_planning():
    script = """
import dask.array as da, numpy, skfmmd
X = da.from_array(numpy.eye(4), chunks=2)
try:
    print(len(skfmmd.FairMaxMinSelector(2, effort=0).fit(X).indices_))
except TypeError as error:
    assert "'array.query-planning'" in str(error) and "X.compute()" in str(error)
    print(len(skfmmd.FairMaxMinSelector(2, effort=0).fit(X.compute()).indices_))
"""
    environment = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment, text=True).strip() == "2"


@pytest.mark.parametrize("output", ["pandas", "polars"])
@pytest.mark.parametrize("container", [pd.Series, pl.Series])
def test_a_series_of_vectors_is_one_column_under_set_output(container, output):
    rows = selector().set_output(transform=output).fit_transform(container(X.tolist()))
    assert [list(cell) for cell in rows["x0"]] == X[chosen()].tolist()


@pytest.mark.parametrize(
    ("top", "sep", "advice", "options"),
    [
        ("", ";", "sep=';'", {"sep": ";"}),
        ("", "\t", r"sep='\\t'", {"sep": "\t"}),
        ("Report,,,\n", ",", "skiprows", {"skiprows": 1}),
        ("sep=,\n", ",", "skiprows", {"skiprows": 1}),
    ],
)
def test_a_file_that_was_read_with_the_wrong_options(top, sep, advice, options):
    text, by_group = top + TABLE.assign(g=Y).to_csv(index=False, sep=sep), selector(metric="gower", group_columns="g")
    with pytest.raises(ValueError, match=f"'g', which is no column.*{advice}"):
        by_group.fit(pd.read_csv(io.StringIO(text)))
    assert by_group.fit(pd.read_csv(io.StringIO(text), **options)).group_counts_ == {0: 2, 1: 2, 2: 2}
