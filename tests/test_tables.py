"""pandas and polars, in and out."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist, pdist
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skfmmd import FairMaxMinSelector

pytestmark = pytest.mark.filterwarnings("error")

COLUMNS = {
    "age": [20, 30, 45, 60, 25, 70, 52, 38],
    "sex": list("FFFFMMMM"),
    "score": [0.5, 9.0, 3.0, 7.5, 1.0, 2.0, 8.0, 4.0],
    "race": list("abababab"),
    "member": [True, False] * 4,
}
NUMBERS = np.array([COLUMNS["age"], COLUMNS["score"], COLUMNS["member"]]).T
PANDAS = pd.DataFrame(COLUMNS, index=list("hgfedcba"))
needs_polars_names = pytest.mark.skipif(
    not hasattr(StandardScaler().fit(pl.DataFrame({"a": [0.0]})), "feature_names_in_"),
    reason="This scikit-learn cannot read the column names of this polars",
)


def selector(k=4, **params):
    return FairMaxMinSelector(k, random_state=0, **params)


@pytest.mark.parametrize("output", ["default", "pandas"])
@pytest.mark.parametrize(
    "frame",
    [
        PANDAS,
        PANDAS.convert_dtypes(),
        PANDAS.astype({"sex": "category", "age": "uint8", "score": object, "race": object}),
        PANDAS.astype({"score": pd.SparseDtype(float, 0.0)}),
        PANDAS.assign(score=PANDAS.score.map(Decimal)),
        PANDAS.set_axis([7] * 8),
        PANDAS.set_axis(pd.MultiIndex.from_product([[2, 1], list("zyxw")])),
    ],
)
def test_pandas_rows_keep_their_index_and_dtypes(frame, output):
    before = frame.copy()
    fitted = selector(quotas="equal", group_columns=["sex", "race"]).set_output(transform=output)
    for chosen in (fitted.fit_transform(frame), fitted.transform(frame)):
        pd.testing.assert_frame_equal(chosen, before.iloc[fitted.indices_])
    assert chosen.sex.value_counts().tolist() == chosen.race.value_counts().tolist() == [2, 2]
    assert fitted.diversity_ == pytest.approx(pdist(NUMBERS[fitted.indices_]).min())
    assert fitted.get_feature_names_out().tolist() == fitted.feature_names_in_.tolist() == list(COLUMNS)
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("output", ["default", pytest.param("polars", marks=needs_polars_names)])
@pytest.mark.parametrize(
    "dtypes", [{}, {"sex": pl.Categorical, "race": pl.Enum(["b", "a"]), "score": pl.Decimal(4, 1)}]
)
def test_polars_rows_keep_their_dtypes(dtypes, output):
    frame = pl.DataFrame(COLUMNS).cast(dtypes)
    fitted = selector(quotas="equal", group_columns=["sex", "race"]).set_output(transform=output)
    chosen = fitted.fit(frame).transform(frame)
    assert chosen.schema == frame.schema
    assert chosen.equals(frame[fitted.indices_])
    assert fitted.indices_.tolist() == fitted.fit(PANDAS).indices_.tolist()
    assert fitted.group_counts_ == {("sex", "F"): 2, ("sex", "M"): 2, ("race", "a"): 2, ("race", "b"): 2}


@needs_polars_names
@pytest.mark.parametrize("dtypes", [{}, {"sex": pl.Categorical}])
def test_polars_rows_as_pandas_keep_their_numbers(dtypes):
    frame = pl.DataFrame(COLUMNS).cast(dtypes)
    fitted = selector(8, group_columns=["sex", "race"]).set_output(transform="pandas")
    for chosen in (fitted.fit_transform(frame), fitted.transform(frame)):
        pd.testing.assert_frame_equal(chosen, pd.DataFrame(COLUMNS))


def test_set_output_in_a_pipeline():
    pipeline = make_pipeline(StandardScaler(), selector()).set_output(transform="pandas")
    chosen = pipeline.fit_transform(PANDAS[["age", "score"]], PANDAS.sex)
    assert chosen.index.tolist() == PANDAS.index[pipeline[-1].indices_].tolist()
    assert pipeline.fit_transform(NUMBERS).columns.tolist() == ["x0", "x1", "x2"]


@pytest.mark.parametrize("group_columns", ["sex", ["sex"], 1, [-3], np.array([1]), pd.Index(["sex"])])
@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_one_group_column_holds_labels(frame, group_columns):
    X = frame({name: values for name, values in COLUMNS.items() if name != "race"})
    fitted = selector(group_columns=group_columns).fit(X)
    assert fitted.group_counts_ == {"F": 2, "M": 2}
    assert fitted.assign(X[:3]).tolist() == cdist(NUMBERS[:3], NUMBERS[fitted.indices_]).argmin(axis=1).tolist()


@pytest.mark.parametrize("container", [np.array, sparse.csr_array, np.ndarray.tolist, pd.DataFrame])
@pytest.mark.parametrize("at", [0, 1, 3])
def test_group_columns_by_position(container, at):
    fitted = selector(group_columns=[at]).fit(container(np.insert(NUMBERS, at, [0] * 4 + [1000] * 4, axis=1)))
    assert fitted.group_counts_ == {0: 2, 1000: 2}
    assert fitted.diversity_ == pytest.approx(pdist(NUMBERS[fitted.indices_]).min())


@pytest.mark.parametrize("X", [PANDAS.to_numpy(), PANDAS.to_numpy().tolist()])
def test_text_columns_in_an_array_or_list(X):
    assert selector(group_columns=[1, 3]).fit(X).group_counts_[3, "a"] == 2


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({}, "columns 'sex', 'race'. Name the columns of numbers in feature_columns"),
        ({"group_columns": "sex"}, "column 'race'"),
        ({"group_columns": ["Sex"]}, "'Sex', which is no column"),
        ({"group_columns": [9]}, "9, which is no column"),
        ({"group_columns": ["sex", 1]}, "twice"),
        ({"group_columns": [False, True]}, "not a mask"),
        ({"group_columns": list(COLUMNS)}, "besides group_columns"),
        ({"group_columns": ["sex", "race"], "metric": "precomputed"}, "only distances"),
    ],
)
def test_errors_name_the_column(frame, params, message):
    with pytest.raises(ValueError, match=message):
        selector(**params).fit(frame(COLUMNS))


@pytest.mark.parametrize(
    "values", [pd.Series(["1", "2"], dtype=object), pd.Categorical([1, 2]), pd.date_range("2020", periods=2)]
)
def test_columns_that_only_look_numeric(values):
    with pytest.raises(ValueError, match="column 'odd'"):
        selector(2).fit(pd.DataFrame({"x": [1, 2], "odd": values}))


def test_a_constant_column_is_named():
    with pytest.raises(ValueError, match="constant in column 'score'"):
        selector(group_columns=["sex", "race"], metric="mahalanobis").fit(PANDAS.assign(score=1))


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"x": [0, 1, 5], "y": [1, None, 4]}, dtype="Int64"),
        pd.DataFrame({"x": [0, 1, 5], "y": pd.array([True, None, False])}),
        pl.DataFrame({"x": [0, 1, 5], "y": [1, None, 4]}),
        pl.DataFrame({"x": [0, 1, 5], "y": [True, None, False]}),
    ],
)
def test_nulls_are_nan(frame):
    with pytest.raises(ValueError, match="NaN, first in row 1"):
        selector(2).fit(frame)
    assert selector(3, metric="nan_euclidean").fit(frame).diversity_ == pytest.approx(2**0.5)


def test_other_columns_than_the_fitted_ones():
    fitted = selector(group_columns=["sex", "race"]).fit(PANDAS)
    with pytest.raises(ValueError, match="feature names should match"):
        fitted.transform(PANDAS[PANDAS.columns[::-1]])


def test_a_mask_must_line_up_with_the_rows():
    X, mask = PANDAS[["age"]], PANDAS.age > 55
    assert selector().fit(X, exclude=mask).eligible_.tolist() == (~mask).tolist()
    with pytest.raises(ValueError, match="another order"):
        selector().fit(X, exclude=mask.sort_index())


@pytest.mark.parametrize("rows", [np.where(PANDAS.age < 28), {4: "e", 0: "a"}.keys(), (0, 4)])
def test_positions_in_other_containers(rows):
    assert selector(2).fit(NUMBERS, include=rows).indices_.tolist() == [0, 4]
    assert selector(6).fit(NUMBERS, exclude=rows).indices_.tolist() == [1, 2, 3, 5, 6, 7]


def test_a_lazy_frame_is_refused():
    with pytest.raises(TypeError, match="Collect"):
        selector().fit(pl.LazyFrame(COLUMNS))
