"""The rows with the selection marked, beside the counts of the groups."""

from __future__ import annotations

from types import ModuleType
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._estimator.base import BaseFairMaxMin
from .._input import Features, is_lazy, read_features
from .._runtime.messages import warn
from .classes import as_label
from .scene import Scene, make_scene


class SelectionDisplay:
    """The rows by group, with the chosen ones and the closest pair marked, and the counts against the quotas.

    Create it with `from_estimator`. It keeps what it needs to `plot` again, and neither X nor the selector.

    Attributes
    ----------
    figure_ : matplotlib Figure
    ax_, counts_ax_ : matplotlib Axes
        The panels of the rows and of the counts. The second is None if it was not drawn.
    scatter_, chosen_ : matplotlib PathCollection
        The rows, and the chosen ones on top of them.
    closest_pair_ : matplotlib Line2D, or None if one row was chosen
    legend_ : matplotlib Legend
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
        ax, scatter_kw, chosen_kw
            See `plot`.

        Returns
        -------
        display : SelectionDisplay
        """
        _import_panels()
        scene = make_scene(selector, _read_fitted(selector, X), groups)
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
        """
        panels = _import_panels()
        self.ax_, self.counts_ax_ = panels.new_axes(len(self._scene.counts)) if ax is None else panels.read_axes(ax)
        self.figure_ = self.ax_.figure
        colours = panels.palette(len(self._scene.classes.labels))
        self._plot_rows(panels, colours, scatter_kw or {}, chosen_kw or {})
        self.bars_ = self.quotas_ = None
        if self.counts_ax_ is not None:
            self._plot_counts(panels, colours)
        return self

    def _plot_rows(self, panels: ModuleType, colours: np.ndarray, scatter_kw: Any, chosen_kw: Any) -> None:
        ax, scene, classes = self.ax_, self._scene, self._scene.classes
        points = panels.spread_out(scene.plane, classes, scene.chosen)
        row_colours = np.where(scene.eligible[:, None], colours[classes.codes], panels.GREY)
        self.scatter_ = panels.draw_rows(ax, points, row_colours, scatter_kw)
        self.chosen_ = panels.draw_chosen(ax, points[scene.chosen], row_colours[scene.chosen], chosen_kw)
        self.closest_pair_ = None if scene.pair is None else panels.draw_pair(ax, points[scene.pair])
        self.legend_ = panels.draw_legend(ax, classes, colours, self.closest_pair_, not scene.eligible.all())
        panels.label_plane(ax, scene.plane, classes)
        ax.set_title(scene.title, fontsize="medium")

    def _plot_counts(self, panels: ModuleType, colours: np.ndarray) -> None:
        ax, scene, k = self.counts_ax_, self._scene, len(self._scene.chosen)
        count_of = scene.counts or {"(all)": k}
        names = list(count_of)
        bar_colours = colours[: len(names)] if names == scene.classes.groups else panels.GREY
        if len(names) > panels.MOST_NAMED_BARS:
            names.sort(key=lambda name: (count_of[name], scene.quotas.get(name)), reverse=True)
        counts = np.array([count_of[name] for name in names])
        self.bars_ = panels.draw_counts(ax, [as_label(name) for name in names], counts, bar_colours)
        if scene.quotas:
            self.quotas_ = panels.draw_quotas(ax, counts, np.array([scene.quotas[name] for name in names]), k)
        ax.set_title("counts and quotas" if scene.quotas else "counts", fontsize="medium")


def _import_panels() -> ModuleType:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            "SelectionDisplay needs matplotlib. Install skfmmd with its `plot` extra, or run: pip install matplotlib"
        ) from error
    from . import panels

    return panels


def _read_fitted(selector: Any, X: Any) -> Features:
    """X, which must be the data that `selector` was fitted on."""
    if not isinstance(selector, BaseFairMaxMin):
        raise TypeError(
            f"SelectionDisplay draws a FairMaxMinSelector or FairMaxMinSampler, not a {type(selector).__name__}. "
            "Pass a SubsetEstimator's selector_, or a Pipeline's selecting step with the X that reaches it."
        )
    check_is_fitted(selector)
    if is_lazy(X):
        raise TypeError("SelectionDisplay does not collect Dask data. If it fits in memory, pass X.compute().")
    features = read_features(X, selector._stored_rows().columns, selector.metric)
    selector._check_columns(X)
    if features.n_rows != (n_fitted := len(selector.support_)):
        raise ValueError(f"X has {features.n_rows} rows, but fit saw {n_fitted}. Pass the fitted data.")
    if not selector._stored_rows().matches(features.values[selector.indices_]):
        warn("The chosen rows of X differ from those that fit saw, so the picture may mislead. Pass the fitted data.")
    return features
