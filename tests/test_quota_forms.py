"""The short forms of quotas, shares, rules for columns, and what rare, tied and absent groups get."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

from skfmmd import FairMaxMinSelector, InfeasibleQuotasError

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
RACES = {"a": 850, "b": 100, "c": 30, "d": 12, "e": 8}
TABLE = pd.DataFrame(
    {
        "x": RNG.random(1000),
        "sex": RNG.choice(["F", "M", "M"], 1000),
        "race": np.repeat(list(RACES), list(RACES.values())),
    }
)


def fit(k, quotas="auto", columns=("sex", "race"), table=TABLE, **params):
    """A fit whose counts are checked against the table and the quotas."""
    selector = FairMaxMinSelector(k, quotas=quotas, group_columns=list(columns), feature_columns="x", **params)
    chosen = selector.set_params(effort=0, random_state=0).fit_transform(table)
    for name, (low, high) in selector.quotas_.items():
        column, value = name if len(columns) > 1 else (columns[0], name)
        assert low <= (chosen[column] == value).sum() == selector.group_counts_[name] <= high
    return selector


def of_races(selector):
    return [selector.quotas_.get(("race", race)) or selector.quotas_[race] for race in RACES]


@pytest.mark.parametrize(
    ("k", "quotas", "expected"),
    [
        (None, 3, [(3, 3)] * 5),
        (None, np.int64(2), [(2, 2)] * 5),
        (4, (0, 1), [(0, 1)] * 5),
        (12, [2, None], [(2, 12)] * 5),
        (12, 0.2, [(2, 3)] * 5),
        (12, {"race": (1, 4), "a": 5}, [(5, 5)] + [(1, 4)] * 4),
        (100, {"a": 0.57, "b": np.float32(0.07)}, [(57, 57), (7, 7)] + [(0, 100)] * 3),
        (
            10,
            {"a": (0.25, 0.51), "b": (None, 0.11), "c": (1, 0.3), "d": (0.1, 1.0), "e": 1.0},
            [(2, 6), (0, 2), (1, 3), (1, 10), (1, 1)],
        ),
        (20, TABLE.race.value_counts(normalize=True), [(17, 17), (2, 2), (0, 1), (0, 1), (0, 1)]),
        (10, {"race": "equal"}, [(2, 2)] * 5),
        (10, {"race": "equal", ("race", "a"): 6}, [(6, 6)] + [(1, 1)] * 4),
        (10, {"race": "equal", "a": (1, None)}, [(1, 10)] + [(2, 2)] * 4),
        (12, {"race": "equal", "e": 0}, [(3, 3)] * 4 + [(0, 0)]),
    ],
)
def test_short_forms_and_shares(k, quotas, expected):
    selector = fit(k, quotas, ["race"])
    assert of_races(selector) == expected
    assert len(selector.indices_) == (k or 5 * quotas)


def test_a_rule_for_each_column():
    selector = fit(40, {"sex": "equal", "race": "proportional"})
    assert selector.quotas_["sex", "F"] == selector.quotas_["sex", "M"] == (20, 20)
    assert of_races(selector) == of_races(fit(40))
    assert of_races(fit(40, {"sex": "equal"})) == [(0, 40)] * 5
    assert fit(40, {"sex": "equal"}, quota_slack=0.1).quotas_["sex", "F"] == (18, 22)
    assert of_races(fit(40, {"sex": "equal", "race": "equal", ("race", "a"): 20})) == [(20, 20)] + [(5, 5)] * 4
    assert len(fit(None, {"race": 3, "sex": "equal"}).indices_) == 15


def test_short_forms_on_dask_data():
    quotas = {"sex": "equal", "race": (0.1, 0.4)}
    selector = FairMaxMinSelector(20, quotas=quotas, group_columns=["sex", "race"], effort=0)
    assert selector.fit(dd.from_pandas(TABLE, npartitions=2)).quotas_ == fit(20, quotas).quotas_


def test_a_rule_gives_way_to_a_written_quota():
    table = TABLE.assign(sex=np.where(TABLE.race == "a", "M", TABLE.sex))
    with pytest.warns(UserWarning, match="widened"):
        selector = fit(10, {"sex": "equal", ("race", "a"): 7}, table=table)
    assert (selector.quotas_["race", "a"], selector.quotas_["sex", "M"]) == ((7, 7), (5, 7))
    with pytest.raises(InfeasibleQuotasError, match=r"'e'.* has 8 eligible rows"):
        fit(20, {"sex": "equal", ("race", "e"): 9})


@pytest.mark.parametrize(
    ("quotas", "message"),
    [
        ({"Sex": "equal"}, "Did you mean 'sex'"),
        ({"x": "equal"}, "no column of groups"),
        ({"sex": "even"}, "may also be given 'equal'"),
        ((2, 1), "quota of every group"),
        (1.5, "quota of every group"),
        ((0.6, 0.4), "low <= high"),
        ({("sex", "F"): (5, 0.1)}, "needs 5 and allows 1"),
        (True, "parameter quotas"),
    ],
)
def test_wrong_forms(quotas, message):
    with pytest.raises(ValueError, match=message):
        fit(10, quotas)


@pytest.mark.parametrize("k", [5, 6, 10, 20, 60])
def test_every_group_of_several_columns_gets_a_row(k):
    assert min(fit(k).group_counts_.values()) >= 1


@pytest.mark.parametrize("k", [7, 20, 60])
def test_every_group_of_a_zero_one_matrix_gets_a_row(k):
    member = pd.get_dummies(TABLE[["sex", "race"]])
    assert member.iloc[FairMaxMinSelector(k, effort=0).fit(TABLE[["x"]], groups=member).indices_].any().all()


@pytest.mark.parametrize("quotas", ["auto", "equal"])
@pytest.mark.parametrize("labels", [np.arange(200), np.linspace(0, 1, 200), [f"id{at}" for at in range(200)]])
def test_the_search_chooses_among_groups_that_tie(labels, quotas):
    X = np.random.default_rng(0).random((200, 2))
    free = FairMaxMinSelector(5, random_state=0).fit(X)
    with pytest.warns(UserWarning, match="200 labels for 200 rows, so they look like IDs or measurements"):
        tied = FairMaxMinSelector(5, quotas=quotas, random_state=0).fit(X, groups=labels)
    assert tied.diversity_ == free.diversity_
    for advice in (None, (0, 1)):
        assert FairMaxMinSelector(5, quotas=advice, random_state=0).fit(X, groups=labels).diversity_ == free.diversity_


def test_only_groups_that_tie_get_a_range():
    table = pd.DataFrame({"x": np.arange(41.0), "race": np.repeat(list(RACES), [20, 6, 6, 6, 3])})
    assert of_races(fit(4, columns=["race"], table=table)) == [(2, 2), (0, 1), (0, 1), (0, 1), (0, 0)]
    assert of_races(fit(3, "equal", ["race"], table)) == [(1, 1), (0, 1), (0, 1), (0, 1), (0, 0)]


def test_a_column_of_measurements_is_named_and_bins_mend_it():
    table = TABLE.assign(weight=TABLE.x.round(2))
    with pytest.warns(UserWarning, match=f"column 'weight' have {table.weight.nunique()} labels.*qcut"):
        fit(8, columns=["sex", "weight"], table=table)
    assert len(fit(8, columns=["sex", "weight"], table=table.assign(weight=pd.qcut(table.weight, 4))).quotas_) == 6


@pytest.mark.parametrize(
    ("columns", "name", "hint"),
    [
        (["race"], "other", "There are groups"),
        (["race"], "A ", "Did you mean 'a'"),
        (["sex", "race"], "F", "'sex', 'F'"),
    ],
)
def test_an_absent_group_may_have_a_quota_that_allows_none(columns, name, hint):
    with pytest.warns(UserWarning, match=f"no row is in.*{hint}"):
        assert len(fit(6, {name: (0, 1)}, columns).indices_) == 6


@pytest.mark.parametrize(
    ("sizes", "k", "message"),
    [
        ([5, 5, 2], 8, r"only 6 rows.*\(0: 2 of 5 rows; 1: 2 of 5 rows; 2: 2 of 2 rows\)"),
        ([3] * 12, 30, r"only 24 rows.*7: 2 of 3 rows; 4 more groups: 8 rows\)"),
        ([3] * 12, 20, r"need 24 rows.*7: 2 of 3 rows; 4 more groups: 8 rows\)"),
    ],
)
def test_an_error_accounts_for_its_total(sizes, k, message):
    groups = np.repeat(np.arange(len(sizes)), sizes)
    X, selector = np.arange(len(groups))[:, None], FairMaxMinSelector(k, quotas=2, effort=0)
    with pytest.raises(InfeasibleQuotasError, match=message):
        selector.fit(X, groups=groups)
    assert len(selector.set_params(n_select=2 * len(sizes)).fit(X, groups=groups).indices_) == 2 * len(sizes)
