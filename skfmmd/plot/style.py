"""The colours and the legend that the panels share."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
GREY, DARK_GREY = (0.6, 0.6, 0.6, 1.0), (0.25, 0.25, 0.25, 1.0)
MOST_IN_LEGEND = 12
MOST_VECTOR_POINTS = 5000
GOLDEN_RATIO = (1 + 5**0.5) / 2


def palette(n_colours: int) -> np.ndarray:
    if n_colours <= 9:  # Grey is kept for rows that may not be chosen.
        return colormaps["tab10"]([0, 1, 2, 3, 4, 5, 6, 8, 9][:n_colours])
    if n_colours <= 18:
        return colormaps["tab20"]([at for at in [*range(0, 20, 2), *range(1, 20, 2)] if at // 2 != 7][:n_colours])
    return colormaps["turbo"](0.05 + 0.9 * (np.arange(n_colours) * GOLDEN_RATIO % 1))


def key(colour: Any, marker: str = "o", **style: Any) -> Line2D:
    """A marker for the legend."""
    style.setdefault("markeredgecolor", "none")
    return Line2D([], [], linestyle="none", marker=marker, markerfacecolor=colour, **style)


def draw_legend(ax: Axes, entries: list[tuple[Any, str]], title: str = "") -> Any:
    """Under the axes, where it hides no row."""
    handles, labels = zip(*entries, strict=True)
    # A character of the small font is about five points wide, and a handle about eight characters.
    room = 72 * ax.bbox.width / ax.figure.dpi / 5
    n_columns = int(np.clip(room // (max(map(len, labels)) + 8), 1, 6))
    # Some versions of matplotlib drop a label that starts with an underscore, so the text is set afterwards.
    legend = ax.legend(
        handles,
        ["-"] * len(handles),
        title=title or None,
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
