"""The panel of the groups' counts against their quotas."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._estimator.summary import GroupCount
from .._runtime.messages import counted
from .classes import as_label
from .style import AS_TEXT


def draw_counts(ax: Axes, named: list[GroupCount], rest: list[GroupCount], colours: Any) -> Any:
    """A bar for each named group. The rest are summed up in words, since a bar for them all could dwarf the others."""
    ax.set_xlabel("\n".join(["chosen rows", *_sum_up(rest)]))
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    ax.set_ylim(len(named) - 0.5, -0.5)
    height = 72 * ax.bbox.height / ax.figure.dpi / len(named)
    labels = [as_label(each.group) for each in named]
    ax.set_yticks(range(len(named)), labels, fontsize=np.clip(0.85 * height, 4, 10), **AS_TEXT)
    return ax.barh(range(len(named)), [each.chosen for each in named], height=0.7, color=colours)


def draw_quotas(ax: Axes, named: list[GroupCount], k: int) -> Any:
    """A bracket from each low to each high. A high of k limits nothing, so it may run off the axes."""
    low, high, counts = np.array([(each.low, each.high, each.chosen) for each in named]).T
    brackets = ax.errorbar(
        low,
        np.arange(len(low)),
        xerr=[np.zeros(len(low)), high - low],
        fmt="none",
        color="black",
        elinewidth=1.2,
        capsize=np.clip(120 / len(low), 0.5, 9),
        capthick=1.8,
    )
    ax.set_xlim(0, 1.1 * max(counts.max(), high[high < k].max(initial=1)))
    return brackets


def _sum_up(rest: list[GroupCount]) -> list[str]:
    counts = [each.chosen for each in rest if each.chosen]
    lines = [f"{counted(len(counts), 'more group')} with {sum(counts):,} in all"] if counts else []
    return lines + ([f"{counted(len(rest) - len(counts), 'group')} with none"] if len(rest) > len(counts) else [])
