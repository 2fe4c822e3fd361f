"""The rows with the selection marked, beside the counts of the groups."""

from __future__ import annotations

from typing import Any, Self

import numpy as np

from .._estimator.base import BaseFairMaxMin
from .._estimator.summary import GroupCount
from .._input import Features, is_lazy, read_features
from .._runtime.messages import warn
from .drawable import check_drawable
from .scene import Scene, make_scene


class SelectionDisplay:
    """The rows by group, with the chosen ones and the closest pair marked, and the counts against the quotas.

    Create it with `from_estimator`. It keeps what it needs to `plot` again, and neither X nor the selector.

    Attributes
    ----------
    figure_ : matplotlib Figure
        The figure that holds the panels.
    ax_, counts_ax_ : matplotlib Axes
        The panels of the rows and of the counts. The second is None if it was not drawn.
    scatter_, chosen_ : matplotlib PathCollection
        The rows, and the chosen ones on top of them.
    avoided_ : matplotlib PathCollection or None
        The avoided rows.
    closest_pair_ : matplotlib Line2D or None
        The rings around the closest pair, if the selector has one.
    legend_ : matplotlib Legend
        It lies under the rows, so give a figure of your own `layout="constrained"`.
    bars_, quotas_ : matplotlib artists, or None
        The counts, and the brackets of the quotas.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skfmmd import FairMaxMinSelector
    >>> from skfmmd.plot import SelectionDisplay
    >>> X, species = load_iris(return_X_y=True)
    >>> selector = FairMaxMinSelector(12, random_state=0).fit(X, groups=species)
    >>> display = SelectionDisplay.from_estimator(selector, X, species)
    >>> [int(bar.get_width()) for bar in display.bars_]
    [4, 4, 4]
    """

    __module__ = "skfmmd.plot"

    def __init__(self, scene: Scene) -> None:
        self._scene = scene

    @classmethod
    def from_estimator(
        cls,
        selector: BaseFairMaxMin,
        X: Any,
        groups: Any = None,
        *,
        avoid: Any = None,
        ax: Any = None,
        scatter_kw: dict[str, Any] | None = None,
        chosen_kw: dict[str, Any] | None = None,
    ) -> Self:
        """Draw a fitted selection.

        Parameters
        ----------
        selector : FairMaxMinSelector or FairMaxMinSampler
            Fitted.
        X : {array-like, sparse matrix, DataFrame} of shape (n_samples, n_features)
            The data that it was fitted on.
        groups : array-like, sparse matrix, DataFrame or None, default=None
            What to colour the rows by, in any form that `fit` takes. None uses the selector's `group_columns`,
            if it has any. The selector does not keep the `groups` or `y` of its fit, so pass them again.
        avoid : {array-like, sparse matrix, DataFrame} or None, default=None
            The rows that the fit avoided. The selector does not keep them, so pass them again to see them.
        ax, scatter_kw, chosen_kw : optional
            As in :meth:`plot`.

        Returns
        -------
        display : SelectionDisplay
            The display, already drawn.
        """
        check_drawable(cls, selector)
        scene = make_scene(selector, _read_fitted(selector, X), groups, avoid)
        return cls(scene).plot(ax, scatter_kw=scatter_kw, chosen_kw=chosen_kw)

    def plot(
        self, ax: Any = None, *, scatter_kw: dict[str, Any] | None = None, chosen_kw: dict[str, Any] | None = None
    ) -> Self:
        """Draw the panels.

        Parameters
        ----------
        ax : matplotlib Axes, a pair of them, or None, default=None
            One takes the rows alone, and a pair takes the rows and the counts. None makes a new figure.
        scatter_kw, chosen_kw : dict or None, default=None
            Keyword arguments of `matplotlib.pyplot.scatter`, for all rows and for the chosen ones.

        Returns
        -------
        self : SelectionDisplay
            This display.
        """
        from . import rows_panel, style

        scene = self._scene
        self.ax_, self.counts_ax_ = rows_panel.new_axes(len(scene.named)) if ax is None else rows_panel.read_axes(ax)
        self.figure_ = self.ax_.figure
        colours = style.palette(len(scene.classes.labels))
        self._plot_rows(colours, scatter_kw or {}, chosen_kw or {})
        self.bars_ = self.quotas_ = None
        if self.counts_ax_ is not None:
            self._plot_counts(self.counts_ax_, colours)
        return self

    def _plot_rows(self, colours: np.ndarray, scatter_kw: Any, chosen_kw: Any) -> None:
        from . import rows_panel as panel
        from .style import draw_legend

        ax, scene, classes, chosen = self.ax_, self._scene, self._scene.classes, self._scene.chosen
        points, row_colours = panel.spread_out(scene.plane, classes, chosen), colours[classes.codes]
        self.scatter_ = panel.draw_rows(ax, points, row_colours, scene.eligible, scatter_kw)
        self.chosen_ = panel.draw_chosen(ax, points[chosen], row_colours[chosen], scene.included, chosen_kw)
        self.avoided_ = panel.draw_avoided(ax, scene.plane.avoided, len(chosen)) if len(scene.plane.avoided) else None
        self.closest_pair_ = None if scene.pair is None else panel.draw_pair(ax, points[scene.pair])
        self.legend_ = draw_legend(ax, panel.legend_entries(scene, colours, self.closest_pair_), classes.title)
        panel.label_plane(ax, scene.plane, classes)
        ax.set_title(scene.title, fontsize="medium")

    def _plot_counts(self, ax: Any, colours: np.ndarray) -> None:
        from . import counts_panel as panel
        from .style import GREY

        scene, k = self._scene, len(self._scene.chosen)
        named = scene.named or [GroupCount("(all)", 0, k, k, k)]
        colour_of = dict(zip(scene.classes.groups, colours, strict=False))
        self.bars_ = panel.draw_counts(ax, named, scene.rest, [colour_of.get(each.group, GREY) for each in named])
        if scene.has_quotas:
            self.quotas_ = panel.draw_quotas(ax, named, k)
        ax.set_title("counts and quotas" if scene.has_quotas else "counts", fontsize="medium")


def _read_fitted(selector: BaseFairMaxMin, X: Any) -> Features:
    """X, which must be the data that `selector` was fitted on."""
    if is_lazy(X):
        raise TypeError("SelectionDisplay does not collect Dask data. If it fits in memory, pass X.compute().")
    features = read_features(X, selector._stored_rows().columns, selector.metric)
    selector._check_columns(X)
    if features.n_rows != (n_fitted := len(selector.support_)):
        raise ValueError(f"X has {features.n_rows} rows, but fit saw {n_fitted}. Pass the fitted data.")
    if not selector._stored_rows().matches(features.values[selector.indices_]):
        warn("The chosen rows of X differ from those that fit saw, so the picture may mislead. Pass the fitted data.")
    return features
