"""The panel of the rows, and the figure that holds it."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.ticker import FixedLocator, NullLocator, StrMethodFormatter

from .classes import Classes
from .plane import Plane
from .scene import Scene
from .style import AS_TEXT, DARK_GREY, MOST_IN_LEGEND, MOST_VECTOR_POINTS, key
from .tails import Compression

TINT = 0.5
INELIGIBLE, INCLUDED, AVOIDED = "X", "s", "^"


def new_axes(n_bars: int) -> tuple[Axes, Axes | None]:
    """The panels of a new figure, which is tall enough for the groups' names. Without groups there is one."""
    from matplotlib import pyplot

    if not n_bars:
        return pyplot.subplots(figsize=(6.5, 5.5), layout="constrained")[1], None
    height = max(5.5, 1.5 + 0.115 * n_bars)
    _, (rows, counts) = pyplot.subplots(1, 2, figsize=(height + 4.5, height), width_ratios=[5, 2], layout="constrained")
    return rows, counts


def read_axes(ax: Any) -> tuple[Axes, Axes | None]:
    axes = list(np.ravel(ax))
    if len(axes) not in (1, 2) or not all(isinstance(one, Axes) for one in axes):
        raise ValueError(f"ax must be one matplotlib Axes for the rows, or two for the rows and counts; got {ax!r}.")
    return axes[0], axes[1] if len(axes) == 2 else None


def spread_out(plane: Plane, classes: Classes, chosen: np.ndarray) -> np.ndarray:
    """Two coordinates for each row. One column becomes a strip for each colour, with the chosen rows in its middle."""
    if plane.points.shape[1] == 2:
        return plane.points
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, len(plane.points))
    jitter[chosen] = 0
    return np.column_stack([plane.points[:, 0], jitter - classes.codes])


def draw_rows(ax: Axes, points: np.ndarray, colours: np.ndarray, eligible: np.ndarray, style: dict[str, Any]) -> Any:
    """Pale, so that chosen rows stand out on a dense cloud, and shuffled, so that no group hides another."""
    order, size = np.random.default_rng(0).permutation(len(points)), np.clip(500 / np.sqrt(len(points)), 1.5, 20)
    style = {
        "s": size if eligible.all() else np.where(eligible[order], size, 1.5 * size),
        "alpha": 0.8,
        "linewidths": 0,
        "rasterized": len(points) > MOST_VECTOR_POINTS,
    } | style
    colours = np.where(eligible[:, None], 1 - TINT * (1 - colours), DARK_GREY)
    return _mark(ax.scatter(*points[order].T, **_coloured(style, colours[order])), ~eligible[order], INELIGIBLE)


def draw_chosen(ax: Axes, points: np.ndarray, colours: np.ndarray, included: np.ndarray, style: dict[str, Any]) -> Any:
    return _mark(ax.scatter(*points.T, **_coloured(_outlined(len(points)) | style, colours)), included, INCLUDED)


def draw_avoided(ax: Axes, points: np.ndarray, n_chosen: int) -> Any:
    style: dict[str, Any] = _outlined(max(len(points), n_chosen)) | {"zorder": 2}
    if points.shape[1] == 1:  # They get a strip of their own, above those of the groups.
        points = np.column_stack([points, np.ones(len(points))])
    return ax.scatter(*points.T, marker=AVOIDED, color="white", **style)


def draw_pair(ax: Axes, points: np.ndarray) -> Line2D:
    return ax.plot(*points.T, ":o", color="black", markersize=15, fillstyle="none", markeredgewidth=1.8, zorder=4)[0]


def label_plane(ax: Axes, plane: Plane, classes: Classes) -> None:
    ax.set_xlabel(plane.names[0], **AS_TEXT)
    if len(plane.names) == 2:
        ax.set_ylabel(plane.names[1], **AS_TEXT)
    else:
        named = classes.labels if 1 < len(classes.labels) <= MOST_IN_LEGEND else []
        ax.set_yticks(-np.arange(len(named)), named, **AS_TEXT)
    for axis, set_scale, tails in zip((ax.xaxis, ax.yaxis), (ax.set_xscale, ax.set_yscale), plane.tails, strict=False):
        if tails is not None:
            _compress(axis, set_scale, tails)
    if plane.is_to_scale:
        # Shared axes cannot have their limits widened one by one, and a map must not pass the poles.
        is_shared = any(len(shared.get_siblings(ax)) > 1 for shared in (ax.get_shared_x_axes(), ax.get_shared_y_axes()))
        ax.set_aspect("equal", adjustable="box" if is_shared or plane.is_map else "datalim")


def legend_entries(scene: Scene, colours: np.ndarray, pair: Line2D | None) -> list[tuple[Any, str]]:
    classes, entries = scene.classes, []
    if len(classes.labels) <= MOST_IN_LEGEND:
        entries = [(key(colours[code]), classes.labels[code]) for code in np.unique(classes.codes)]
    if not scene.eligible.all():
        entries.append((key(DARK_GREY, INELIGIBLE), "excluded or trimmed"))
    outline: dict[str, Any] = {"markeredgecolor": "black", "markersize": 8}
    entries.append((key("white", **outline), "chosen"))
    if scene.included.any():
        entries.append((key("white", INCLUDED, **outline), "included"))
    if len(scene.plane.avoided):
        entries.append((key("white", AVOIDED, **outline), "avoided"))
    return entries if pair is None else [*entries, (pair, "closest pair")]


def _compress(axis: Any, set_scale: Any, tails: Compression) -> None:
    set_scale("function", functions=(tails.forward, tails.inverse))
    axis.set_major_locator(FixedLocator(tails.ticks()))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(StrMethodFormatter("{x:,.12g}"))
    axis.set_label_text(f"{axis.get_label_text()} (tails compressed)", **AS_TEXT)


def _outlined(n_points: int) -> dict[str, Any]:
    size = np.clip(6000 / n_points, 2, 60)
    is_large = n_points > MOST_VECTOR_POINTS
    return {"s": size, "edgecolors": "black", "linewidths": np.sqrt(size) / 8, "zorder": 3, "rasterized": is_large}


def _mark(collection: Any, is_marked: np.ndarray, marker: str) -> Any:
    """Give some points of a scatter plot another shape, which tells them apart whatever the colours are."""
    if is_marked.any():
        shape = MarkerStyle(marker)
        paths = collection.get_paths()[0], shape.get_path().transformed(shape.get_transform())
        collection.set_paths([paths[at] for at in is_marked.tolist()])
    return collection


def _coloured(style: dict[str, Any], colours: np.ndarray) -> dict[str, Any]:
    return style if {"c", "color"} & style.keys() else style | {"c": colours}
