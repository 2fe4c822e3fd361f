"""Each chosen row's distance to its nearest neighbour."""

from __future__ import annotations

import math
from typing import Any, Self

import numpy as np

from .._estimator.base import BaseFairMaxMin
from .._estimator.figures import to_user
from .classes import NO_GROUP, as_label
from .drawable import check_drawable


class SpacingDisplay:
    """The distance from each chosen row to its nearest chosen or avoided row, least first.

    Lines mark the floor and `upper_bound_`. A few low points beside a higher plateau are a *bottleneck*: the quotas
    or the included rows force those rows together, and their colours show in which groups. Create the display with
    :meth:`from_estimator`.

    Attributes
    ----------
    rows_ : ndarray of shape (k,)
        The positions of the chosen rows, in the order drawn.
    distances_ : ndarray of shape (k,)
        Their distances to their nearest neighbours, ascending. The first is the diversity.
    figure_, ax_ : matplotlib Figure and Axes
        Where it was drawn.
    scatter_ : matplotlib PathCollection
        A point for each chosen row.
    floor_, bound_ : matplotlib Line2D or None
        The two lines; None for a floor of 0 or an infinite bound.
    legend_ : matplotlib Legend
        It lies under the axes, so give a figure of your own `layout="constrained"`.

    Examples
    --------
    >>> from skfmmd import FairMaxMinSelector
    >>> from skfmmd.plot import SpacingDisplay
    >>> X, groups = [[0], [1], [5], [9], [20]], ["a", "a", "b", "b", "b"]
    >>> selector = FairMaxMinSelector(quotas=2, random_state=0).fit(X, groups=groups)
    >>> SpacingDisplay.from_estimator(selector).distances_
    array([ 1.,  1.,  8., 11.])
    """

    __module__ = "skfmmd.plot"

    def __init__(self, rows: np.ndarray, distances: np.ndarray, labels: list[str], floor: float, bound: float) -> None:
        self.rows_, self.distances_ = rows, distances
        self._labels, self._floor, self._bound = labels, floor, bound

    @classmethod
    def from_estimator(
        cls, selector: BaseFairMaxMin, *, ax: Any = None, scatter_kw: dict[str, Any] | None = None
    ) -> Self:
        """Draw a fitted selection. This needs no data, so it serves fits on Dask too.

        Parameters
        ----------
        selector : FairMaxMinSelector or FairMaxMinSampler
            Fitted.
        ax, scatter_kw : optional
            As in :meth:`plot`.

        Returns
        -------
        display : SpacingDisplay
            The display, already drawn.
        """
        check_drawable(cls, selector)
        distances = _nearest_distances(selector)
        order = np.argsort(distances, kind="stable")
        names = [" & ".join(map(as_label, groups)) or NO_GROUP for groups in selector._profile_names]
        names = names if any(selector._profile_names) else ["chosen row"]
        labels = [names[profile] for profile in selector._chosen_profiles[order]]
        display = cls(selector.indices_[order], distances[order], labels, selector.min_distance_, selector.upper_bound_)
        return display.plot(ax, scatter_kw=scatter_kw)

    def plot(self, ax: Any = None, *, scatter_kw: dict[str, Any] | None = None) -> Self:
        """Draw the distances.

        Parameters
        ----------
        ax : matplotlib Axes or None, default=None
            None makes a new figure.
        scatter_kw : dict or None, default=None
            Keyword arguments of `matplotlib.pyplot.scatter`.

        Returns
        -------
        self : SpacingDisplay
            This display.
        """
        from . import spacing_panel as panel
        from .style import draw_legend

        self.ax_ = ax = panel.read_axes(ax)
        self.figure_ = ax.figure
        self.scatter_, entries = panel.draw_distances(ax, self.distances_, self._labels, scatter_kw or {})
        self.floor_ = panel.draw_level(ax, self._floor, "floor", "--") if self._floor > 0 else None
        self.bound_ = panel.draw_level(ax, self._bound, "upper bound", ":") if self._bound < math.inf else None
        ax.set_ylim(bottom=0)
        ax.set_title(f"diversity {self.distances_[0]:.4g}", fontsize="medium")
        self.legend_ = draw_legend(
            ax, entries + [(line, str(line.get_label())) for line in (self.floor_, self.bound_) if line]
        )
        return self


def _nearest_distances(selector: BaseFairMaxMin) -> np.ndarray:
    k, distances = len(selector.indices_), selector._clearance
    if k > 1:
        space = selector._stored_rows().space()
        gaps = to_user(space, space.gaps(np.arange(k))[0])
        distances = gaps if distances is None else np.minimum(gaps, distances)
    if distances is None:
        raise ValueError("The selection has one row and avoids none, so there is no distance to draw.")
    return distances
