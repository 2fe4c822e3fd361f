"""Derived and written quotas, and what happens when they cannot hold."""

import pickle
import warnings
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from skfmmd import FairMaxMinSelector, InfeasibleQuotasError
from skfmmd._problem import Quotas
from skfmmd._problem.apportion import even_counts, proportional_counts
from skfmmd._problem.groups import Supply, simplify
from skfmmd._problem.linear_relaxation import relax

pytestmark = pytest.mark.filterwarnings("error")


def fit(groups, k, quotas="auto", slack=0.0, **fit_params):
    X = np.arange(float(len(groups)))[:, None]
    selector = FairMaxMinSelector(k, quotas=quotas, quota_slack=slack, effort=0, random_state=0)
    return selector.fit(X, groups=groups, **fit_params)


def labels(**sizes):
    return np.repeat(list(sizes), list(sizes.values()))


def all_counts(member, k, include=(), exclude=()):
    """The groups' counts in every choice of k rows."""
    subsets = [s for s in combinations(range(len(member)), k) if set(include) <= set(s) and not set(exclude) & set(s)]
    return member[np.array(subsets)].sum(axis=1)


def miss(counts, low, high):
    return (np.maximum(low - counts, 0) + np.maximum(counts - high, 0)).sum(axis=-1)


@pytest.mark.parametrize(
    ("sizes", "k", "quotas", "expected"),
    [
        ({"a": 47, "b": 35, "c": 18}, 10, "proportional", [5, 3, 2]),
        ({"a": 97, "b": 2, "c": 1}, 10, "auto", [8, 1, 1]),
        ({"a": 97, "b": 2, "c": 1}, 3, "auto", [1, 1, 1]),
        ({"a": 97, "b": 2, "c": 1}, 2, "auto", [2, 0, 0]),
        ({"a": 3, "b": 1}, 4, "equal", [3, 1]),
        ({"a": 9, "b": 20, "c": 1}, 10, "equal", [4, 5, 1]),
        ({"a": 2, "b": 4, "c": 3}, 2, "equal", [0, 1, 1]),
    ],
)
def test_derived_quotas_of_disjoint_groups(sizes, k, quotas, expected):
    groups = labels(**sizes)
    selector = fit(groups, k, quotas)
    assert list(selector.quotas_.values()) == [(count, count) for count in expected]
    assert [(groups[selector.indices_] == name).sum() for name in sizes] == expected


@pytest.mark.parametrize("sizes", [(1, 1, 7), (0, 4, 2), (5, 5, 5), (1, 2, 3, 6), (9,)])
def test_apportionment_against_all_splits(sizes):
    splits, sizes = np.array(list(product(*(range(size + 1) for size in sizes)))), np.array(sizes)
    for k in range(1, sizes.sum() + 1):
        options = splits[splits.sum(axis=1) == k]
        even, shares = even_counts(k, sizes), proportional_counts(k, sizes)
        assert even.tolist() in options.tolist()
        assert (even**2).sum() == (options**2).sum(axis=1).min()
        if k >= np.count_nonzero(sizes):
            options = options[((options > 0) == (sizes > 0)).all(axis=1)]
        assert shares.tolist() in options.tolist()
        ideal = k * sizes / sizes.sum()
        assert abs(shares - ideal).sum() == pytest.approx(abs(options - ideal).sum(axis=1).min())


def test_slack():
    groups = labels(a=500, b=100, c=10)
    assert fit(groups, 61, slack=0.1).quotas_ == {"a": (45, 55), "b": (9, 11), "c": (1, 2)}
    assert fit(groups, 61, slack=1).quotas_ == {"a": (1, 100), "b": (1, 20), "c": (1, 2)}
    assert fit(groups, 5, {"a": 2}, slack=0.5).quotas_["a"] == (2, 2)


def test_derived_quotas_of_overlapping_groups():
    table = pd.DataFrame({"u": labels(a=8, b=4), "v": list("xyzxyzxyxyxx")})
    assert list(fit(table, 5).quotas_.values()) == [(3, 4), (1, 2), (2, 3), (1, 2), (1, 1)]
    assert list(fit(table, 9, "equal").quotas_.values()) == [(5, 5), (4, 4), (3, 4), (3, 4), (2, 2)]
    with pytest.raises(ValueError, match="no meaning"):
        fit(pd.get_dummies(table), 4, "equal")


def test_rows_of_no_group():
    matrix = np.repeat([[1, 0, 0], [0, 1, 0], [0, 0, 0]], [4, 2, 6], axis=0)
    assert fit(matrix, 6).group_counts_ == {0: 2, 1: 1, 2: 0}
    assert fit(matrix, 4, "equal").group_counts_ == {0: 2, 1: 2, 2: 0}
    assert fit(matrix, 9, "equal").group_counts_ == {0: 4, 1: 2, 2: 0}


@pytest.mark.parametrize("seed", range(40))
def test_derived_quotas_are_widened_as_little_as_possible(seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.choice(list("aaabbc"), (11, 1 + 3 * (seed % 2))))
    member, k = pd.get_dummies(table).to_numpy(int), 6
    include = rng.choice(11, 4, replace=False)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        selector = fit(table, k, include=include)
    ideal = k * member.mean(axis=0).round(12)
    low, high = np.floor(ideal + 1e-9), np.ceil(ideal - 1e-9)
    alone = [np.array(list(fit(table[column], k).group_counts_.values())) for column in table]
    # Every group is due a row. Where that leaves too few, the large ones get what they would with this column alone.
    lows = np.split(np.maximum(low, 1), np.cumsum(list(map(len, alone)))[:-1])
    low = np.concatenate([own if own.sum() <= k else np.minimum(own, n) for own, n in zip(lows, alone, strict=True)])
    if table.shape[1] == 1:
        low = high = alone[0]
    least = miss(all_counts(member, k, include), low, high).min()
    new_low, new_high = np.array(list(selector.quotas_.values())).T
    assert (low - new_low).sum() + (new_high - high).sum() == least
    assert miss(member[selector.indices_].sum(axis=0), new_low, new_high) == 0
    assert any("widened" in str(warning.message) for warning in caught) == (least > 0)


def test_columns_that_cannot_both_be_even():
    table = pd.DataFrame({"u": list("aabbbbbb"), "v": list("xxxxxxyy"), "w": list("ppqqpppp")})
    with pytest.warns(UserWarning, match=r"widened \(.*2 became 1 to 2"):
        assert len(fit(table, 4, "equal").indices_) == 4


def test_equal_quotas_give_the_odd_row_to_the_included():
    assert fit(labels(a=5, b=3), 3, "equal", include=[5, 6]).group_counts_ == {"a": 1, "b": 2}


def test_excluded_rows_do_not_count():
    assert fit(labels(a=8, b=4), 0.5, exclude=range(4)).group_counts_ == {"a": 2, "b": 2}


@pytest.mark.parametrize(
    ("quotas", "k", "expected"),
    [
        ({"a": 2, "b": 1, "c": 0}, None, [(2, 2), (1, 1), (0, 0)]),
        (pd.Series({"a": 2.0, "b": 1.0, "c": 0.0}), None, [(2, 2), (1, 1), (0, 0)]),
        ({"a": np.int8(2)}, None, [(2, 2), (0, 10), (0, 10)]),
        ({"a": (None, 1), "b": [2, None], "c": np.array([1, 99])}, 5, [(0, 1), (2, 5), (1, 99)]),
        ({"a": None, "b": (1, np.inf)}, 5, [(0, 5), (1, 5), (0, 5)]),
    ],
)
def test_written_quotas(quotas, k, expected):
    groups = labels(a=6, b=6, c=6)
    selector = fit(groups, k, quotas)
    assert list(selector.quotas_.values()) == expected
    counts = [(groups[selector.indices_] == name).sum() for name in "abc"]
    assert counts == list(selector.group_counts_.values())
    assert miss(np.array(counts), *np.array(expected).T) == 0


@pytest.mark.parametrize("quota", [-1, 1.5, True, "2", (2, 1), (1, 2, 3), np.nan, np.inf, (np.nan, 2)])
def test_malformed_quotas(quota):
    with pytest.raises(ValueError, match="quota of group 'a'"):
        fit(labels(a=3, b=3), 2, {"a": quota})


@pytest.mark.parametrize(
    ("groups", "name", "hint"),
    [
        (["Female", "Male"], "female", "Did you mean 'Female'"),
        ([1, 2], "1", r"Did you mean 1\?"),
        (["1", "2"], 1, "Did you mean '1'"),
        (pd.DataFrame({"sex": ["F", "M"], "age": [1, 2]}), "F", r"Did you mean \('sex', 'F'\)"),
        (["a", "b"], "zebra", "There are groups 'a', 'b'"),
    ],
)
def test_a_misspelt_group_gets_a_suggestion(groups, name, hint):
    with pytest.raises(ValueError, match=hint):
        fit(groups, 1, {name: 1})


@pytest.mark.parametrize(
    ("k", "quotas", "rows", "message", "at_fault"),
    [
        (3, {"b": 2}, {}, "group 'b' has 1 eligible row, but needs 2", ["b"]),
        (None, {"a": 3, "b": 2}, {}, "group 'b' has 1 eligible row, but needs 2", ["b"]),
        (2, {"a": 2}, {"exclude": [0, 1]}, "group 'a' has 1 eligible row, but needs 2", ["a"]),
        (2, {"a": 1}, {"include": [0, 1]}, "group 'a' has 2 included rows, but allows 1", ["a"]),
        (3, {"a": 1, "b": 1}, {}, "only 2 rows in all, but n_select is 3", ["a"]),
        (2, {"a": 2, "b": 1}, {}, "need 3 rows in all, but n_select is 2", ["a", "b"]),
        (2, {"a": 2}, {"include": [3]}, "included rows need 3 rows in all, but n_select is 2", ["a"]),
        (1, "auto", {"include": [0, 3]}, "include has 2 rows, but n_select is 1", []),
    ],
)
def test_infeasible_quotas_name_groups_and_numbers(k, quotas, rows, message, at_fault):
    with pytest.raises(InfeasibleQuotasError, match=message) as caught:
        fit(labels(a=3, b=1), k, quotas, **rows)
    error = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(error, ValueError)
    assert error.groups == at_fault


@pytest.mark.parametrize("seed", range(60))
def test_overlapping_quotas_are_met_or_a_minimal_clash_is_named(seed):
    rng = np.random.default_rng(seed)
    member, k = (rng.random((10, 5)) < 0.5).astype(int), 4
    rows = {"include": [0][: seed % 2], "exclude": [1][: seed % 3]}
    counts = all_counts(member, k, **rows)
    low = high = np.array([rng.choice(column) for column in counts.T])

    def can_hold(groups):
        return (miss(counts[:, groups], low[groups], high[groups]) == 0).any()

    quotas = dict(enumerate(low))
    if can_hold(list(quotas)):
        assert member[fit(member, k, quotas, **rows).indices_].sum(axis=0).tolist() == low.tolist()
        return
    with pytest.raises(InfeasibleQuotasError) as caught:
        fit(member, k, quotas, **rows)
    clash = caught.value.groups
    assert not can_hold(clash)
    assert all(can_hold([other for other in clash if other != group]) for group in clash)
    assert all(f"{group}: {low[group]} of" in str(caught.value) for group in clash)


def test_a_clash_among_a_hundred_groups():
    member = np.random.default_rng(0).random((1500, 100)) < 0.1
    member[:, 70] &= ~member[:, 3]
    quotas = dict.fromkeys(range(100), (1, None)) | {3: (30, None), 70: (30, None)}
    with pytest.raises(InfeasibleQuotasError) as caught:
        fit(member, 50, quotas)
    assert caught.value.groups == [3, 70]


def test_a_clash_that_only_whole_rows_reveal():
    # Each row is in two of the first three groups, so their counts cannot add up to an odd number.
    rng = np.random.default_rng(0)
    member = np.hstack([np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1], [0, 0, 0]] * 100), rng.random((400, 12)) < 0.3])
    quotas = dict.fromkeys(range(3), 1) | dict.fromkeys(range(3, 15), (1, None))
    with pytest.warns(UserWarning, match="may take very long"), pytest.raises(InfeasibleQuotasError) as caught:
        fit(member, 20, quotas)
    assert caught.value.groups == [0, 1, 2]


def test_the_relaxation_refutes_only_what_cannot_hold():
    refuted = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        member, low = (rng.random((9, 4)) < 0.5).astype(np.int64), rng.integers(0, 4, 4)
        included = (np.arange(9) < seed % 3).astype(np.int64)
        quotas = Quotas(4, sparse.csr_array(member), low, low + rng.integers(0, 2, 4))
        least = miss(all_counts(member, 4, np.flatnonzero(included)), quotas.low, quotas.high).min()
        relaxation = relax(quotas, Supply(np.ones(9, dtype=np.int64), included))
        assert relaxation.miss <= least + 1e-6
        assert least > 0 or not relaxation.refutes()
        refuted += relaxation.refutes()
        if seed < 20:
            counts = relaxation.rounded()
            assert counts.sum() == 4
            assert ((included <= counts) & (counts <= 1)).all()
            assert miss(counts @ member, quotas.low, quotas.high) == least
    assert refuted > 20


def test_simplify_keeps_only_what_constrains():
    membership = sparse.csr_array(np.array([[1, 1, 0], [1, 0, 0], [0, 0, 1], [0, 1, 1], [0, 0, 0]]))
    quotas = Quotas(3, membership, np.array([1, 0, 0]), np.array([9, 3, 2]))
    simple, merged = simplify(quotas, np.array([4, 4, 2, 0, 1]))
    assert simple.membership.toarray()[merged[[0, 1, 2, 4]]].tolist() == [[1], [1], [0], [0]]
    assert (simple.n_profiles, merged[3], simple.low.tolist(), simple.high.tolist()) == (2, -1, [1], [3])
