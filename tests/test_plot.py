import io
import subprocess
import sys

import dask.array as da
import matplotlib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib import pyplot
from scipy import sparse
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.preprocessing import normalize, scale
from sklearn.svm import SVC

from skfmmd import FairMaxMinSampler, FairMaxMinSelector, SubsetEstimator
from skfmmd.plot import SelectionDisplay, SpacingDisplay, scene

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


def unusual_shapes(collection):
    """The places of the points whose marker is not a circle."""
    circle = pyplot.scatter([0], [0]).get_paths()[0].vertices
    is_unusual = [not np.array_equal(path.vertices, circle) for path in collection.get_paths()]
    return sorted(collection.get_offsets()[is_unusual].tolist())


def test_ineligible_rows_are_dark_crosses():
    selector, display = shown(X[:, :2], trim=0.1)
    assert (display.scatter_.get_facecolors()[:, :3] < 0.3).all(axis=1).sum() == 6
    assert unusual_shapes(display.scatter_) == sorted(X[~selector.eligible_, :2].tolist())
    assert "excluded or trimmed" in legend_of(display)


def test_included_rows_have_a_shape_of_their_own():
    selector = FairMaxMinSelector(6, effort=0).fit(X[:, :2], include=[40, 3])
    display = SelectionDisplay.from_estimator(selector, X[:, :2])
    assert unusual_shapes(display.chosen_) == sorted(X[[3, 40], :2].tolist())
    assert "included" in legend_of(display)


@pytest.mark.parametrize("form", ["one column", "two columns", "projected", "sparse", "precomputed", "map", "table"])
def test_an_avoided_copy_of_a_row_is_drawn_in_its_place(form):
    data, metric = {
        "one column": (X[:, :1], "euclidean"),
        "two columns": (X[:, :2], "euclidean"),
        "projected": (X, "euclidean"),
        "sparse": (sparse.csr_array(X), "cosine"),
        "precomputed": (squareform(pdist(X)), "precomputed"),
        "map": (X[:, :2] / 20, "haversine"),
        "table": (pd.DataFrame({"x": X[:, 0], "kind": LABELS}), "gower"),
    }[form]
    selector = FairMaxMinSelector(6, metric=metric, effort=0).fit(data)
    display = SelectionDisplay.from_estimator(selector, data, avoid=selector.transform(data))
    width = 1 if form == "one column" else 2
    places = (np.asarray(drawn.get_offsets())[:, :width] for drawn in (display.avoided_, display.chosen_))
    np.testing.assert_allclose(*places, atol=1e-6)
    assert "avoided" in legend_of(display)


@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize("offset", [0, 1e6])
def test_heavy_tails_leave_room_for_the_bulk(width, offset):
    data = offset + np.random.default_rng(0).standard_t(1, size=(2000, width))
    _, display = shown(data, None)
    display.figure_.canvas.draw()
    on_axes = (display.ax_.transData + display.ax_.transAxes.inverted()).transform(display.scatter_.get_offsets())
    assert ((on_axes >= 0) & (on_axes <= 1)).all()
    assert (np.ptp(np.quantile(np.asarray(on_axes), [0.05, 0.95], axis=0), axis=0) > 0.2).all()
    boxes = [label.get_window_extent() for label in display.ax_.get_yticklabels()]
    assert len(boxes) > 4
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert "compressed" in display.ax_.get_xlabel()


def test_77_groups_have_names_that_do_not_collide():
    data = np.random.default_rng(0).normal(size=(308, 3))
    _, display = shown(data, [f"group_{row % 77:02}" for row in range(308)], k=77)
    display.figure_.canvas.draw()
    boxes = [label.get_window_extent() for label in display.counts_ax_.get_yticklabels()]
    assert len(boxes) == len({bar.get_facecolor() for bar in display.bars_}) == 77
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.parametrize("k", [12, 60, 400])
def test_of_hundreds_of_groups_the_fullest_are_named_and_the_rest_summed_up(k):
    rng = np.random.default_rng(0)
    labels = np.append(np.arange(246), rng.zipf(1.5, 3000) % 246)
    selector, display = shown(rng.normal(size=(len(labels), 2)), labels, k=k, quotas=(0, 9))
    counts = selector.group_counts_
    named = [int(label.get_text()) for label in display.counts_ax_.get_yticklabels()]
    assert widths_of(display) == [counts[group] for group in named] == sorted(widths_of(display), reverse=True)
    assert {max(counts, key=counts.get), *labels[list(selector.closest_pair_)]} <= set(named)
    note, rest = display.counts_ax_.get_xlabel(), k - sum(widths_of(display))
    assert f"{list(counts.values()).count(0)} groups with none" in note
    assert (f"with {rest} in all" in note) == (rest > 0)


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "precomputed"])
@pytest.mark.parametrize("n_avoided", [0, 20])
def test_spacing_is_each_chosen_rows_distance_to_its_nearest_neighbour(metric, n_avoided):
    avoided, name = X[:n_avoided] + 0.5, "euclidean" if metric == "precomputed" else metric
    data, avoid = (cdist(X, X), cdist(avoided, X)) if metric == "precomputed" else (X, avoided)
    selector = FairMaxMinSelector(9, objective="representative", metric=metric).fit(data, LABELS, avoid=avoid)
    display = SpacingDisplay.from_estimator(selector)
    expected = np.sort(cdist(X[display.rows_], np.vstack([X[selector.indices_], avoided]), name))[:, 1]
    np.testing.assert_allclose(display.scatter_.get_offsets()[:, 1], expected)
    assert sorted(display.rows_) == selector.indices_.tolist()
    assert (np.diff(display.distances_) >= 0).all()
    assert (display.floor_.get_ydata()[0], display.bound_.get_ydata()[0]) == (
        selector.min_distance_,
        selector.upper_bound_,
    )
    colours = dict(zip(legend_of(display), display.legend_.legend_handles, strict=True))
    wanted = [colours[label].get_markerfacecolor() for label in LABELS[display.rows_]]
    np.testing.assert_allclose(display.scatter_.get_facecolors(), wanted)


def test_spacing_names_the_crowded_group_first_and_needs_no_data():
    labels = np.array([f"${row % 20}$" for row in range(60)])
    data = np.where((labels == "$7$")[:, None], X / 1000, X)
    selector = FairMaxMinSelector(quotas=2, effort=0).fit(da.from_array(data, chunks=30), groups=labels)
    display = SpacingDisplay.from_estimator(selector)
    assert legend_of(display)[0] == "$7$"
    assert "11 more" in legend_of(display)
    assert not any(text.get_parse_math() for text in display.legend_.get_texts())
    assert display.floor_ is None


def test_spacing_refuses_what_it_cannot_draw():
    with pytest.raises(ValueError, match="no distance to draw"):
        SpacingDisplay.from_estimator(fitted(groups=None, k=1))
    with pytest.raises(ValueError, match="one matplotlib Axes"):
        SpacingDisplay.from_estimator(fitted(), ax=[1, 2])
    assert not pyplot.get_fignums()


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
