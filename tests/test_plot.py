import doctest
import io
import subprocess
import sys
from pathlib import Path

import dask.array as da
import matplotlib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib import pyplot
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.preprocessing import normalize, scale
from sklearn.svm import SVC

from skfmmd import FairMaxMinSampler, FairMaxMinSelector, SubsetEstimator, plot
from skfmmd.plot import SelectionDisplay, scene

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

X = np.random.default_rng(0).normal(size=(60, 5)) * [5, 3, 1, 1, 1]
LABELS = np.repeat(["a", "b", "c"], [30, 20, 10])


@pytest.fixture(autouse=True)
def _offscreen():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


def fitted(data=X, groups=LABELS, k=6, exclude=None, **params):
    return FairMaxMinSelector(k, effort=0, random_state=0, **params).fit(data, groups=groups, exclude=exclude)


def shown(data=X, groups=LABELS, **params):
    selector = fitted(data, groups, **params)
    return selector, SelectionDisplay.from_estimator(selector, data, groups)


def legend_of(display):
    return [text.get_text() for text in display.legend_.get_texts()]


def widths_of(display):
    return [bar.get_width() for bar in display.bars_]


def test_two_columns_are_drawn_as_they_are():
    selector, display = shown(X[:, :2], quotas={"a": (1, 2), "b": 3})
    assert sorted(display.scatter_.get_offsets().tolist()) == sorted(X[:, :2].tolist())
    np.testing.assert_array_equal(display.chosen_.get_offsets(), X[selector.indices_, :2])
    np.testing.assert_array_equal(display.closest_pair_.get_xydata(), X[list(selector.closest_pair_), :2])
    assert widths_of(display) == [(LABELS[selector.indices_] == label).sum() for label in "abc"]
    assert [line[:, 0].tolist() for line in display.quotas_.lines[2][0].get_segments()] == [[1, 2], [3, 3], [0, 6]]
    bar_colours = dict(zip("abc", (bar.get_facecolor() for bar in display.bars_), strict=True))
    np.testing.assert_allclose(display.chosen_.get_facecolors(), [bar_colours[g] for g in LABELS[selector.indices_]])
    assert legend_of(display) == ["a", "b", "c", "chosen", "closest pair"]


@pytest.mark.parametrize(
    ("data", "metric", "coordinates"),
    [
        (X, "euclidean", X),
        (X + 1.7e9, "euclidean", X),
        (sparse.csr_array(X), "euclidean", X),
        (squareform(pdist(X)), "precomputed", X),
        (X, lambda a, b: np.linalg.norm(a - b), X),
        (X, "seuclidean", scale(X) * np.sqrt(59 / 60)),
        (sparse.csr_array(X), "cosine", normalize(X)),
    ],
)
def test_projection_is_pca_in_the_metric(data, metric, coordinates):
    selector, display = shown(data, metric=metric)
    expected = PCA(2).fit_transform(coordinates)[selector.indices_]
    np.testing.assert_allclose(pdist(display.chosen_.get_offsets()), pdist(expected), rtol=1e-4)


def test_haversine_is_a_map_in_degrees():
    degrees = np.clip(X[:, :2] * 5, -80, 80)
    selector, display = shown(np.radians(degrees), metric="haversine")
    np.testing.assert_allclose(display.chosen_.get_offsets(), degrees[selector.indices_, ::-1])
    assert display.ax_.get_xlabel() == "longitude"


def test_one_column_is_a_strip_for_each_group():
    selector, display = shown(X[:, :1])
    strips = dict(zip([t.get_text() for t in display.ax_.get_yticklabels()], display.ax_.get_yticks(), strict=True))
    assert display.chosen_.get_offsets().tolist() == [[X[row, 0], strips[LABELS[row]]] for row in selector.indices_]


@pytest.mark.parametrize(
    ("data", "params"),
    [
        (np.ones((5, 3)), {}),
        (np.ones((5, 2)), {}),
        (X[:1], {"k": 1}),
        (np.array([[0.0, 1], [1, 0]]), {"metric": "precomputed"}),
        (np.where(np.eye(60, 2), np.nan, X[:, :2]), {"metric": "nan_euclidean"}),
        (np.vstack([np.zeros(5), X]), {"metric": "cosine", "exclude": [0]}),
        (X > 0, {"metric": "jaccard"}),
        (X * 1e30, {}),
    ],
)
def test_awkward_rows_all_get_a_place(data, params):
    _, display = shown(data, None, **{"k": 2} | params)
    display.figure_.canvas.draw()
    assert np.isfinite(display.scatter_.get_offsets().filled(np.nan)).sum() == 2 * len(data)
    assert display.counts_ax_ is display.bars_ is display.quotas_ is None
    assert (display.closest_pair_ is None) == ("k" in params)


@pytest.mark.parametrize("library", [pd, pl])
def test_group_columns_colour_by_combination(library):
    table = library.DataFrame({"x": X[:, 0], "kind": LABELS, "y": X[:, 1], "side": ["l", "r"] * 30})
    selector, display = shown(table, None, group_columns=["kind", "side"])
    assert (display.ax_.get_xlabel(), display.ax_.get_ylabel()) == ("x", "y")
    assert display.legend_.get_title().get_text() == "kind & side"
    colours = dict(zip(legend_of(display), display.legend_.legend_handles, strict=True))
    expected = [colours[f"{LABELS[row]} & {'lr'[row % 2]}"].get_markerfacecolor() for row in selector.indices_]
    np.testing.assert_allclose(display.chosen_.get_facecolors(), expected)
    assert widths_of(display) == list(selector.group_counts_.values())


def test_many_overlaps_colour_by_smallest_group():
    tags = np.random.default_rng(0).random((60, 5)) < [0.5, 0.1, 0.4, 0.2, 0.3]
    _, display = shown(X, tags, k=60)
    by_size = np.argsort(tags.sum(axis=0), kind="stable")
    expected = [next((str(g) for g in by_size if row[g]), "(no group)") for row in tags]
    colours = dict(zip(legend_of(display), display.legend_.legend_handles, strict=True))
    assert "(no group)" in expected
    np.testing.assert_allclose(display.chosen_.get_facecolors(), [colours[g].get_markerfacecolor() for g in expected])


def test_groups_of_the_fit_or_of_the_plot_alone():
    assert widths_of(SelectionDisplay.from_estimator(fitted(), X)) == [3, 2, 1]
    blind = fitted(groups=None)
    display = SelectionDisplay.from_estimator(blind, X, LABELS)
    assert widths_of(display) == [(LABELS[blind.indices_] == label).sum() for label in "abc"]
    assert display.quotas_ is None


def test_ineligible_rows_are_grey():
    _, display = shown(trim=0.1)
    assert (np.ptp(display.scatter_.get_facecolors()[:, :3], axis=1) == 0).sum() == 6
    assert "excluded or trimmed" in legend_of(display)


def test_77_groups_have_names_that_do_not_collide():
    data = np.random.default_rng(0).normal(size=(308, 3))
    _, display = shown(data, [f"group_{row % 77:02}" for row in range(308)], k=77)
    display.figure_.canvas.draw()
    boxes = [label.get_window_extent() for label in display.counts_ax_.get_yticklabels()]
    assert len(boxes) == len({bar.get_facecolor() for bar in display.bars_}) == 77
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_hundreds_of_groups_are_an_outline():
    selector, display = shown(np.arange(600.0).reshape(300, 2), np.arange(300) % 150, k=200)
    assert display.bars_.get_data().values.tolist() == sorted(selector.group_counts_.values(), reverse=True)


def test_a_sample_keeps_the_chosen_rows(monkeypatch):
    monkeypatch.setattr(scene, "MOST_DRAWN", 10)
    selector, display = shown(X[:, :2])
    assert f"({len(display.scatter_.get_offsets())} drawn)" in display.ax_.get_title()
    np.testing.assert_array_equal(display.chosen_.get_offsets(), X[selector.indices_, :2])
    np.testing.assert_array_equal(display.closest_pair_.get_xydata(), X[list(selector.closest_pair_), :2])


@pytest.mark.parametrize("columns", [["$x$"], ["$x$", "$y^$"]])
@pytest.mark.parametrize("group_columns", [["$g$"], ["$g$", "$h$"]])
def test_text_stays_text(columns, group_columns):
    names = ["$10 to $20", r"$\nonsense{$", "_hidden"]
    table = pd.DataFrame(X[:, :2], columns=["$x$", "$y^$"]).assign(**{"$g$": names * 20, "$h$": "h"})
    _, display = shown(table[columns + group_columns], None, group_columns=group_columns)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        display.figure_.savefig(svg := io.StringIO(), format="svg")
    assert all(svg.getvalue().count(f">{name}") >= 1 for name in [*columns, "$g$" if group_columns[1:] else "_hidden"])
    assert "<tspan" not in svg.getvalue()  # Mathematics is written glyph by glyph.
    assert sorted(label.removesuffix(" & h") for label in legend_of(display)[:3]) == names


def test_own_axes_and_styles():
    figure, axes = pyplot.subplots(1, 3, sharex=True, sharey=True)
    sampler = FairMaxMinSampler(6, effort=0).fit(X, LABELS)
    display = SelectionDisplay.from_estimator(sampler, X, LABELS, ax=axes[0], chosen_kw={"s": 7, "color": "red"})
    assert (display.figure_, display.ax_, display.counts_ax_) == (figure, axes[0], None)
    assert display.chosen_.get_sizes() == [7]
    assert display.plot(axes[1:], scatter_kw={"alpha": 0.1}).counts_ax_ is axes[2]
    assert display.scatter_.get_alpha() == 0.1
    figure.canvas.draw()
    assert pyplot.get_fignums() == [figure.number]
    with pytest.raises(ValueError, match="one matplotlib Axes"):
        display.plot(axes)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (lambda: (FairMaxMinSelector(), X), NotFittedError, "not fitted"),
        (lambda: (SubsetEstimator(SVC(), fitted()), X), TypeError, "selector_"),
        (lambda: (fitted(), X[:6]), ValueError, "6 rows, but fit saw 60"),
        (lambda: (fitted(), X[:, :2]), ValueError, "2 features"),
        (lambda: (fitted(), X, LABELS[:5]), ValueError, "groups"),
        (lambda: (fitted(), da.from_array(X)), TypeError, "Dask"),
        (lambda: (fitted(), X[::-1]), UserWarning, "differ from those that fit saw"),
    ],
)
def test_bad_input_is_named_and_leaves_no_figure(arguments, error, message):
    with pytest.raises(error, match=message):
        SelectionDisplay.from_estimator(*arguments())
    assert not pyplot.get_fignums()


def test_without_matplotlib_only_drawing_fails():
    code = (
        "import sys; sys.modules['matplotlib'] = None; from skfmmd.plot import SelectionDisplay; "
        "SelectionDisplay.from_estimator(None, None)"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "ImportError: SelectionDisplay needs matplotlib. Install skfmmd with its `plot` extra" in result.stderr


def test_documented_examples():
    page = Path(__file__).parents[1] / "docs" / "plots.md"
    for result in doctest.testmod(plot), doctest.testfile(str(page), module_relative=False):
        assert result.attempted > 0
        assert result.failed == 0
