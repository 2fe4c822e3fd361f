"""The two panels: the rows, and the counts against the quotas."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from .classes import Classes
from .plane import Plane

AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
GREY = (0.6, 0.6, 0.6, 1.0)
MOST_IN_LEGEND, MOST_NAMED_BARS = 12, 100
MOST_VECTOR_POINTS = 5000
TINT = 0.5
GOLDEN_RATIO = (1 + 5**0.5) / 2


def new_axes(n_groups: int) -> tuple[Axes, Axes | None]:
    """The panels of a new figure, which is tall enough for the groups' names. Without groups there is one."""
    from matplotlib import pyplot

    if not n_groups:
        return pyplot.subplots(figsize=(6.5, 5.5), layout="constrained")[1], None
    height = max(5.5, 1.5 + 0.115 * n_groups) if n_groups <= MOST_NAMED_BARS else 5.5
    _, (rows, counts) = pyplot.subplots(1, 2, figsize=(height + 4.5, height), width_ratios=[5, 2], layout="constrained")
    return rows, counts


def read_axes(ax: Any) -> tuple[Axes, Axes | None]:
    axes = list(np.ravel(ax))
    if len(axes) not in (1, 2) or not all(isinstance(one, Axes) for one in axes):
        raise ValueError(f"ax must be one matplotlib Axes for the rows, or two for the rows and counts; got {ax!r}.")
    return axes[0], axes[1] if len(axes) == 2 else None


def palette(n_colours: int) -> np.ndarray:
    if n_colours <= 9:  # Grey is kept for rows that may not be chosen.
        return colormaps["tab10"]([0, 1, 2, 3, 4, 5, 6, 8, 9][:n_colours])
    if n_colours <= 18:
        return colormaps["tab20"]([at for at in [*range(0, 20, 2), *range(1, 20, 2)] if at // 2 != 7][:n_colours])
    return colormaps["turbo"](0.05 + 0.9 * (np.arange(n_colours) * GOLDEN_RATIO % 1))


def spread_out(plane: Plane, classes: Classes, chosen: np.ndarray) -> np.ndarray:
    """Two coordinates for each row. One column becomes a strip for each colour, with the chosen rows in its middle."""
    if plane.points.shape[1] == 2:
        return plane.points
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, len(plane.points))
    jitter[chosen] = 0
    return np.column_stack([plane.points[:, 0], jitter - classes.codes])


def draw_rows(ax: Axes, points: np.ndarray, colours: np.ndarray, style: dict[str, Any]) -> Any:
    """Pale, so that chosen rows stand out on a dense cloud, and shuffled, so that no group hides another."""
    order = np.random.default_rng(0).permutation(len(points))
    style = {
        "s": np.clip(500 / np.sqrt(len(points)), 1.5, 20),
        "alpha": 0.8,
        "linewidths": 0,
        "rasterized": len(points) > MOST_VECTOR_POINTS,
    } | style
    return ax.scatter(*points[order].T, **_coloured(style, 1 - TINT * (1 - colours[order])))


def draw_chosen(ax: Axes, points: np.ndarray, colours: np.ndarray, style: dict[str, Any]) -> Any:
    size = np.clip(6000 / len(points), 2, 60)
    style = {
        "s": size,
        "edgecolors": "black",
        "linewidths": np.sqrt(size) / 8,
        "zorder": 3,
        "rasterized": len(points) > MOST_VECTOR_POINTS,
    } | style
    return ax.scatter(*points.T, **_coloured(style, colours))


def draw_pair(ax: Axes, points: np.ndarray) -> Line2D:
    return ax.plot(*points.T, ":o", color="black", markersize=15, fillstyle="none", markeredgewidth=1.8, zorder=4)[0]


def label_plane(ax: Axes, plane: Plane, classes: Classes) -> None:
    ax.set_xlabel(plane.names[0], **AS_TEXT)
    if len(plane.names) == 2:
        ax.set_ylabel(plane.names[1], **AS_TEXT)
    else:
        named = classes.labels if 1 < len(classes.labels) <= MOST_IN_LEGEND else []
        ax.set_yticks(-np.arange(len(named)), named, **AS_TEXT)
    if plane.is_to_scale:
        # Shared axes cannot have their limits widened one by one, and a map must not pass the poles.
        is_shared = any(len(shared.get_siblings(ax)) > 1 for shared in (ax.get_shared_x_axes(), ax.get_shared_y_axes()))
        ax.set_aspect("equal", adjustable="box" if is_shared or plane.is_map else "datalim")


def draw_legend(ax: Axes, classes: Classes, colours: np.ndarray, pair: Line2D | None, has_ineligible: bool) -> Any:
    """Under the axes, where it hides no row."""
    entries = []
    if len(classes.labels) <= MOST_IN_LEGEND:
        entries = [(_dot(colours[code]), classes.labels[code]) for code in np.unique(classes.codes)]
    if has_ineligible:
        entries.append((_dot(GREY), "excluded or trimmed"))
    entries.append((_dot("white", markeredgecolor="black", markersize=8), "chosen"))
    if pair is not None:
        entries.append((pair, "closest pair"))
    handles, labels = zip(*entries, strict=True)
    # A character of the small font is about five points wide, and a handle about eight characters.
    room = 72 * ax.bbox.width / ax.figure.dpi / 5
    n_columns = int(np.clip(room // (max(map(len, labels)) + 8), 1, 6))
    # Some versions of matplotlib drop a label that starts with an underscore, so the text is set afterwards.
    legend = ax.legend(
        handles,
        ["-"] * len(handles),
        title=classes.title or None,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4,
        ncols=n_columns,
        frameon=False,
        fontsize="small",
        title_fontsize="small",
        columnspacing=1,
        handlelength=3,
        labelspacing=0.8,
    )
    legend.get_title().set(**AS_TEXT)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **AS_TEXT)
    return legend


def draw_counts(ax: Axes, labels: list[str], counts: np.ndarray, colours: Any) -> Any:
    """A named bar for each group, or for very many groups a nameless outline."""
    ax.set_xlabel("chosen rows")
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    ax.set_ylim(len(counts) - 0.5, -0.5)
    if len(counts) > MOST_NAMED_BARS:
        ax.set_ylabel(f"{len(counts):,} groups, by count")
        return ax.stairs(counts, np.arange(len(counts) + 1) - 0.5, orientation="horizontal", fill=True, color=GREY)
    height = 72 * ax.bbox.height / ax.figure.dpi / len(counts)
    ax.set_yticks(range(len(counts)), labels, fontsize=np.clip(height, 4, 10), **AS_TEXT)
    return ax.barh(range(len(counts)), counts, height=0.7, color=colours)


def draw_quotas(ax: Axes, counts: np.ndarray, quotas: np.ndarray, k: int) -> Any:
    """A bracket from each low to each high. A high of k limits nothing, so it may run off the axes."""
    low, high = quotas.T
    is_crowded = len(counts) > MOST_NAMED_BARS
    brackets = ax.errorbar(
        low,
        np.arange(len(low)),
        xerr=[np.zeros(len(low)), high - low],
        fmt="none",
        color="black",
        elinewidth=min(1, MOST_NAMED_BARS / len(counts) / 2) if is_crowded else 1.2,
        capsize=np.clip(150 / len(counts), 0.5, 9),
        capthick=1.8,
    )
    ax.set_xlim(0, 1.1 * max(counts.max(), high[high < k].max(initial=1)))
    return brackets


def _dot(colour: Any, **style: Any) -> Line2D:
    style.setdefault("markeredgecolor", "none")
    return Line2D([], [], linestyle="none", marker="o", markerfacecolor=colour, **style)


def _coloured(style: dict[str, Any], colours: np.ndarray) -> dict[str, Any]:
    return style if {"c", "color"} & style.keys() else style | {"c": colours}
