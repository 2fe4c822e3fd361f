"""The rows that are worth a place in the next graph, when the graph of all rows is too large."""

from __future__ import annotations

import numpy as np

from .._distances import Space
from .._runtime import Run
from .._runtime.ranking import smallest
from .instance import Instance
from .ranges import counted_before

BLOCK_ROWS = 2**15


def blockers_of(
    space: Space, rows: np.ndarray, chosen: np.ndarray, burden: np.ndarray, threshold: float, run: Run
) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the total `burden` of the `chosen` rows that conflict with it, and its cell.

    The cell is the position of the nearest such row, counted from 1, or 0 if there is none.
    """

    def scan(part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        load, nearest, least = np.zeros(len(part)), np.zeros(len(part), dtype=np.int64), np.full(len(part), np.inf)
        for row, blocker, distance in space.iter_within(part, chosen, threshold) if len(chosen) else ():
            load += np.bincount(row, burden[blocker], len(part))
            np.minimum.at(least, row, distance)
            is_nearest = distance == least[row]
            np.maximum.at(nearest, row[is_nearest], blocker[is_nearest].astype(np.int64) + 1)
        return load, nearest

    loads, nearest = zip(*run.map_shared(scan, np.split(rows, range(BLOCK_ROWS, len(rows), BLOCK_ROWS))), strict=True)
    return np.concatenate(loads), np.concatenate(nearest)


def best_of_cells(cell: np.ndarray, gain: np.ndarray, size: int) -> np.ndarray:
    """The positions of `size` rows: the one of greatest gain in each cell, then the second, and so on.

    An even share for each cell keeps crowded regions from filling the graph with conflicts.
    """
    by_gain = np.argsort(-gain, kind="stable")
    return by_gain[smallest(counted_before(cell[by_gain]), size)]


def heaviest_rows(instance: Instance, chosen: np.ndarray, size: int) -> np.ndarray:
    """About `size` rows, ascending: the `chosen`, the heaviest of all, and the heaviest of each profile."""
    order = instance.by_weight
    profile = instance.profile[order]
    demand = np.bincount(instance.profile[chosen], minlength=profile.max() + 1) + 0.5
    of_profiles = order[smallest(counted_before(profile) / demand[profile], size)]
    return np.unique(np.concatenate([chosen, order[: size // 2], of_profiles]))
