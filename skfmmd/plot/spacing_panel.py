"""The panel of the distances between neighbours."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from .style import GREY, MOST_VECTOR_POINTS, key, palette

# The groups that hold the closest rows get a colour, up to this many.
MOST_COLOURS = 9


def read_axes(ax: Any) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=(6.5, 4.5), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise ValueError(f"ax must be one matplotlib Axes; got {ax!r}.")
    return ax


def draw_distances(
    ax: Axes, distances: np.ndarray, labels: list[str], style: dict[str, Any]
) -> tuple[Any, list[tuple[Any, str]]]:
    """Return the points, and their entries for the legend."""
    distinct = list(dict.fromkeys(labels))
    colour_of = dict(zip(distinct, palette(min(len(distinct), MOST_COLOURS)), strict=False))
    entries = [(key(colour), label) for label, colour in colour_of.items()]
    if len(distinct) > MOST_COLOURS:
        entries.append((key(GREY), f"{len(distinct) - MOST_COLOURS:,} more"))
    if not {"c", "color"} & style.keys():
        style = style | {"c": np.array([colour_of.get(label, GREY) for label in labels])}
    usual = {"s": np.clip(3000 / len(labels), 8, 36), "zorder": 3, "rasterized": len(labels) > MOST_VECTOR_POINTS}
    ax.set(xlabel="chosen rows, the most crowded first", ylabel="distance to the nearest neighbour")
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    return ax.scatter(np.arange(1, len(labels) + 1), distances, **usual | style), entries


def draw_level(ax: Axes, level: float, name: str, dashes: str) -> Line2D:
    return ax.axhline(level, color="black", linestyle=dashes, linewidth=1.2, label=f"{name} {level:.4g}")
