"""Every form of groups."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from skfmmd import FairMaxMinSelector, InfeasibleQuotasError
from skfmmd._problem.distinct import distinct_rows, distinct_sets

pytestmark = pytest.mark.filterwarnings("error")

X = np.arange(6.0)[:, None] ** 2
LABELS = ["b", "a", "a", "c", "b", "a"]
MATRIX = np.array([[1, 0], [1, 1], [0, 1], [0, 0], [1, 0], [1, 0]])
VECTORS = {
    "list": list,
    "tuple": tuple,
    "array": np.array,
    "objects": lambda values: np.array(values, dtype=object),
    "strided": lambda values: np.repeat(values, 2)[::2],
    "column": lambda values: np.array(values)[:, None],
    "nested": lambda values: [[value] for value in values],
    "series": pd.Series,
    "index": pd.Index,
    "categorical": pd.Categorical,
    "category series": lambda values: pd.Series(values, dtype="category"),
    "nullable": lambda values: pd.Series(values).convert_dtypes(),
    "frame": lambda values: pd.DataFrame({"g": values}),
    "polars": pl.Series,
    "polars frame": lambda values: pl.DataFrame({"g": values}),
}


def fit(groups=None, k=6, *, y=None, data=X, **params):
    return FairMaxMinSelector(k, effort=0, random_state=0, **params).fit(data, y, groups=groups)


@pytest.mark.parametrize("container", VECTORS)
@pytest.mark.parametrize("names", [["a", "b", "c"], [-5, 0, 10**12], [0, 1, 1], [False, True, True], [0.5, 1.5, 2.5]])
def test_a_vector_holds_labels(container, names):
    labels = [names["abc".index(label)] for label in LABELS]
    counts = fit(VECTORS[container](labels)).group_counts_
    assert list(counts.items()) == [(name, labels.count(name)) for name in sorted(set(names))]
    assert {type(name) for name in counts} == {type(names[0])}


@pytest.mark.parametrize("container", VECTORS)
def test_the_container_does_not_change_the_rows(container):
    assert fit(VECTORS[container](LABELS), 4).indices_.tolist() == fit(LABELS, 4).indices_.tolist()


@pytest.mark.parametrize(
    "names",
    [[1, "1"], [("a", 1), ("a", 2)], [frozenset("a"), frozenset("b")], [datetime.date(2020, 1, 1), b"x"]],
)
@pytest.mark.parametrize("container", [list, pd.Series])
def test_labels_may_be_any_hashables(names, container):
    assert fit(container(names * 3)).group_counts_ == dict.fromkeys(names, 3)


def test_tuples_of_numpy_scalars_are_named_plainly():
    labels = list(zip(np.array(["a", "b"] * 3), np.zeros(6, dtype=int), strict=True))
    assert repr(fit(labels).group_counts_) == "{('a', 0): 3, ('b', 0): 3}"


def test_dates_and_signed_zeros():
    days = np.array(["2020-01-01", "2021-01-01"] * 3, dtype="datetime64[ns]")
    assert fit(days, 2, quotas={days[0]: 2}).group_counts_ == {days[0]: 2, days[1]: 0}
    assert fit(np.array([0.0, -0.0] * 3)).group_counts_ == {0.0: 6}


@pytest.mark.parametrize(
    "container",
    [
        np.array,
        np.asfortranarray,
        np.ndarray.tolist,
        sparse.csr_matrix,
        sparse.coo_array,
        pd.DataFrame,
        lambda matrix: matrix.astype(bool),
        lambda matrix: matrix.astype(float),
        lambda matrix: pd.DataFrame(matrix).astype("boolean"),
        lambda matrix: pd.DataFrame(matrix).astype(pd.SparseDtype(int, 0)),
    ],
)
def test_a_zero_one_matrix_has_a_group_per_column(container):
    assert fit(container(MATRIX)).group_counts_ == {0: 4, 1: 2}


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_tables_name_their_groups(frame):
    assert fit(frame({"u": MATRIX[:, 0], "v": MATRIX[:, 1] == 1})).group_counts_ == {"u": 4, "v": 2}
    expected = {("g", "a"): 3, ("g", "b"): 2, ("g", "c"): 1, ("v", 0): 4, ("v", 1): 2}
    assert fit(frame({"g": LABELS, "v": MATRIX[:, 1]})).group_counts_ == expected


def test_other_tables_have_a_group_per_value():
    expected = {(0, 0): 2, (0, 1): 4, (1, 0): 4, (1, 1): 2}
    assert fit(pd.DataFrame(MATRIX).astype("category")).group_counts_ == expected
    assert fit(data=np.hstack([MATRIX, X]), group_columns=[0, 1]).group_counts_ == expected
    for container in (np.array, sparse.csr_array):
        assert fit(container(MATRIX * [1, 7])).group_counts_ == {(0, 0): 2, (0, 1): 4, (1, 0): 4, (1, 7): 2}


@pytest.mark.parametrize(
    "groups",
    [
        ["a", "b", None, "a", None, "b"],
        ["a", "b", np.nan, "a", pd.NA, "b"],
        np.array([1, 2, np.nan, 1, np.nan, 2]),
        np.ma.masked_equal([1, 2, 0, 1, 0, 2], 0),
        pd.Series([1, 2, None, 1, None, 2], dtype="Int64"),
        pd.Categorical(["a", "b", None, "a", None, "b"]),
        pd.to_datetime(["2020", "2021", None, "2020", None, "2021"]),
        pl.Series(["a", "b", None, "a", None, "b"]),
        pl.Series([True, False, None, True, None, False]),
        list(zip(LABELS, np.array([1, 2, np.nan, 1, np.nan, 2]), strict=True)),
        pd.Series(zip(LABELS, ["u", "v", None, "u", pd.NA, "v"], strict=True)),
        pd.MultiIndex.from_arrays([LABELS, [1, 2, np.nan, 1, np.nan, 2]]),
        pd.DataFrame({"u": MATRIX[:, 0], "v": [1, 0, np.nan, 1, np.nan, 0]}),
    ],
)
def test_missing_labels_are_counted(groups):
    with pytest.raises(ValueError, match=r"2 missing labels.*first in row 2"):
        fit(groups)


def test_lookalike_labels_stay_apart_with_a_warning():
    with pytest.warns(UserWarning, match="' male' and 'Male' and 'male'") as caught:
        assert len(fit(["Male", "male", " male", "x", "x", "x"]).group_counts_) == 4
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "groups", [pd.Categorical(LABELS, categories=list("zabc")), pl.Series(LABELS, dtype=pl.Enum(list("zabc")))]
)
def test_unused_categories(groups):
    assert fit(groups, 3, quotas="equal").group_counts_ == {"a": 1, "b": 1, "c": 1}
    assert fit(groups, None, quotas={"a": 2, "b": 0, "c": 1, "z": 0}).group_counts_ == {"a": 2, "b": 0, "c": 1}
    with pytest.raises(InfeasibleQuotasError, match="'z' has 0 rows"):
        fit(groups, 3, quotas={"z": 1})


def test_five_thousand_groups():
    rng = np.random.default_rng(0)
    groups = rng.permutation(np.arange(6000) % 5000).astype(str)
    selector = fit(groups, 5000, data=rng.random((6000, 2)), quotas="equal")
    assert len(set(groups[selector.indices_])) == 5000


@pytest.mark.parametrize("quotas", ["proportional", dict.fromkeys(range(100), (3, 9))])
def test_a_hundred_overlapping_groups(quotas):
    rng = np.random.default_rng(0)
    groups = rng.random((1000, 100)) < 0.05
    selector = FairMaxMinSelector(60, quotas=quotas, effort=0, max_time=0.2, random_state=0)
    selector.set_params(metric="braycurtis").fit(rng.random((1000, 2)), groups=groups)
    counts, ideal = groups[selector.indices_].sum(axis=0), groups.mean(axis=0) * 60
    assert (abs(counts - ideal) < 1).all() if quotas == "proportional" else ((counts >= 3) & (counts <= 9)).all()


@pytest.mark.parametrize("name", ["groups", "y"])
def test_groups_must_line_up_with_the_rows(name):
    with pytest.raises(ValueError, match=f"X has 6 rows, but {name} has 5"):
        fit(**{name: LABELS[:5]})
    frame = pd.DataFrame(X, index=list("uvwxyz"))
    labels = pd.Series(LABELS, index=frame.index)
    with pytest.raises(ValueError, match="index of X in another order"):
        fit(data=frame, **{name: labels[::-1]})
    assert fit(data=frame, **{name: labels.reset_index(drop=True)}).group_counts_ == {"a": 3, "b": 2, "c": 1}


@pytest.mark.parametrize(
    ("groups", "message"),
    [("sex", "group_columns"), (3, "entry per row"), ([{1}] * 6, "hashable.*0/1"), (np.zeros((6, 2, 2)), "shape")],
)
def test_things_that_are_not_groups(groups, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fit(groups)


def test_where_the_groups_come_from():
    assert list(fit(y=LABELS).quotas_) == ["a", "b", "c"]
    assert list(fit(y=MATRIX).quotas_) == [0, 1]
    assert list(fit(y=[1.0, 2.0] * 3).quotas_) == [1, 2]
    assert list(fit([7] * 6, y=LABELS).quotas_) == [7]
    assert fit([None] * 6, y=LABELS, quotas=None).quotas_ == {}
    with pytest.raises(ValueError, match="Both groups and group_columns"):
        fit(LABELS, data=np.hstack([X, X]), group_columns=0)


@pytest.mark.parametrize("container", ["list", "array", "objects", "column", "series", "nullable", "frame", "polars"])
def test_a_regression_target_is_not_groups(container):
    y = VECTORS[container]([0.5, 1.0, 1.0, 2.0, 2.0, 2.0])
    assert fit(y=y).quotas_ == {}
    with pytest.raises(ValueError, match="need groups"):
        fit(y=y, quotas="equal")


@pytest.mark.parametrize(
    "container", [list, np.array, pd.Series, pl.Series, lambda y: pd.Series(y, dtype=float).astype("Sparse")]
)
def test_decimal_and_sparse_targets_are_numbers(container):
    assert fit(y=container([Decimal("0.5"), Decimal("1.0")] * 3)).quotas_ == {}
    assert fit(y=container([Decimal("2.0"), Decimal("1.0")] * 3)).group_counts_ == {1: 3, 2: 3}


def test_many_whole_numbers_in_y_are_a_regression_target_by_default():
    data, y = np.arange(42.0)[:, None], np.arange(42) % 21
    with pytest.warns(UserWarning, match="21 distinct numbers"):
        assert fit(data=data, y=y).quotas_ == {}
    assert len(fit(data=data, y=y, k=21).quotas_) == 21
    assert len(fit(data=data, y=y % 20).quotas_) == 20
    assert len(fit(data=data, y=y, quotas="proportional").quotas_) == 21
    assert len(fit(data=data, y=y.astype(str)).quotas_) == 21


@pytest.mark.parametrize(("width", "n_values"), [(1, 3), (1, 50_000), (3, 20), (40, 2)])
@pytest.mark.parametrize("dtype", ["u2", "i8", "f8", "U6"])
def test_distinct_rows_agree_with_sorting(width, n_values, dtype):
    values = np.random.default_rng(0).integers(n_values, size=(5000, width)).astype(dtype)
    examples, kind = distinct_rows(values)
    assert (values[examples][kind] == values).all()
    assert len(examples) == len(np.unique(values, axis=0))


@pytest.mark.parametrize(("width", "density"), [(5, 0.5), (300, 0.002), (70, 0.3), (4, 0.0)])
@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_distinct_sets_agree_with_sorting(width, density, container):
    matrix = np.random.default_rng(0).random((500, width)) < density
    sets, kind = distinct_sets(container(matrix))
    assert (sets.toarray()[kind] == matrix).all()
    assert sets.shape[0] == len(np.unique(matrix, axis=0))
