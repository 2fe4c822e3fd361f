"""What `summary()` shows."""

import numpy as np
import pytest

from skfmmd import FairMaxMinSelector

pytestmark = pytest.mark.filterwarnings("error")

X = [[0], [10], [1], [6]]


def footer(fitted):
    return fitted.summary().footer.splitlines()


def test_many_groups_are_summed_up():
    rng = np.random.default_rng(0)
    groups = np.char.add("g", np.repeat(np.arange(246), 3 + 300 // np.arange(1, 247)).astype(str))
    fitted = FairMaxMinSelector(60, effort=0, random_state=0).fit(rng.random((len(groups), 2)), groups=groups)
    summary, pair = fitted.summary(), groups[list(fitted.closest_pair_)]
    *shown, total = summary.rows
    assert len(str(summary).splitlines()) <= 25
    assert {"g0", "g1", *pair} <= {row[0] for row in shown}
    assert [sum(int(row[at]) for row in shown) for at in (1, 3)] == [len(groups), 60] == [int(total[1]), int(total[3])]
    assert shown[-1][0] == f"({246 - len(set(groups[fitted.indices_]))} more with none)"
    assert footer(fitted)[-1] == "closest pair: row {} in {} and row {} in {}".format(
        *np.c_[fitted.closest_pair_, pair].flat
    )

    frame = summary.to_frame().set_index("group")
    assert frame["size"].to_dict() == dict(zip(*np.unique(groups, return_counts=True), strict=True))
    assert frame["chosen"].to_dict() == fitted.group_counts_
    assert dict(zip(frame.index, zip(frame.low, frame.high, strict=True), strict=True)) == fitted.quotas_


def test_labels_in_the_footer_stay_text():
    summary = FairMaxMinSelector(2).fit(X, groups=["<b>", "<b>", "$x\n", "$x\n"]).summary()
    assert "row 1 in &lt;b&gt; and row 2 in &#x27;<span>$</span>x\\n&#x27;" in summary._repr_html_()


def test_the_closest_pair_may_have_an_avoided_row():
    assert footer(FairMaxMinSelector(2).fit(X, avoid=[[9]]))[-1] == "closest pair: a chosen row and an avoided row"
    assert not any("closest" in line for line in footer(FairMaxMinSelector(1).fit(X)))


def test_each_objective_has_its_bound_and_floor():
    assert footer(FairMaxMinSelector(2, objective="score", min_distance=2).fit(X, scores=[5, 1, 4, 2]))[::2] == [
        "sum of scores 7, upper bound 7: proven optimal",
        "floor 2: no two rows may be closer",
    ]
    assert footer(FairMaxMinSelector(min_distance=3).fit(X))[0] == "number of rows 3, upper bound 3: proven optimal"
    fitted = FairMaxMinSelector(2, objective="representative").fit(X)
    assert footer(fitted)[0].startswith(f"energy distance {fitted.objective_:.6g}, lower bound 0")
    assert footer(fitted)[1].startswith(f"diversity {fitted.diversity_:.6g}, upper bound {fitted.upper_bound_:.6g}")
