"""Small graphs whose bounds hold for all rows, for when their own conflicts are too many to list."""

from __future__ import annotations

import numpy as np

from .._bounds.margins import path_bound
from .._runtime import Run
from .first_fit import first_fit
from .graph import Graph, most_pairs
from .instance import Instance
from .ranges import Ranges

MOST_PROBES, ROWS_PER_PROBE = 128, 16
# The radii of cells that are tried, as shares of the threshold. Below a half, a cell holds one chosen row at most.
CELL_RADII = (1 / 16, 1 / 8, 3 / 16, 1 / 4, 1 / 3, 0.45)


def count_neighbours(instance: Instance, rows: np.ndarray, shares: tuple[float, ...] = ()) -> np.ndarray:
    """For some probes, how many of `rows` lie within each of these shares of the threshold, and within all of it."""
    probes = rows[np.linspace(0, len(rows) - 1, min(MOST_PROBES, 1 + len(rows) // ROWS_PER_PROBE)).astype(np.intp)]
    radii, counts = np.array(shares) * instance.threshold, np.zeros(len(probes) * (len(shares) + 1), dtype=np.int64)
    for _, probe, distance in instance.space.iter_within(rows, probes, instance.threshold):
        counts += np.bincount(np.searchsorted(radii, distance) * len(probes) + probe, minlength=len(counts))
    return np.maximum(np.cumsum(counts.reshape(-1, len(probes)), axis=0), 1)


def cell_graph(instance: Instance, exact: np.ndarray, n_pairs: float, run: Run) -> Graph | None:
    """A vertex for each of the `exact` rows, and for each cell of nearby others that share a profile.

    A cell weighs as much as its heaviest row, and two conflict only if all of their rows do. So every selection
    is one of the graph too. None without the triangle inequality, or if no cells leave about `n_pairs` conflicts.
    """
    space, threshold = instance.space, instance.threshold
    rest = instance.by_weight[~np.isin(instance.by_weight, exact)]
    if (
        not (space.is_metric and len(rest))
        or (radius := _cell_radius(instance, rest, n_pairs)) is None
        or run.expired()
    ):
        return None
    net = Instance(space, radius, np.ones(instance.n_rows), np.zeros(instance.n_rows, dtype=np.int64))
    centres = first_fit(net, Ranges.free(1, len(rest)), rest, rest[:0], run)
    distance, nearest = space.nearest(rest, centres, run)
    n_profiles = int(instance.profile.max()) + 1
    keys, first, cell = np.unique(nearest * n_profiles + instance.profile[rest], return_index=True, return_inverse=True)
    radii = np.zeros(len(exact) + len(keys))
    np.maximum.at(radii, len(exact) + cell, distance)
    if path_bound(space, 2 * float(radii.max())) >= threshold:
        return None
    pairs = space.close_pairs(np.append(exact, centres[keys // n_profiles]), threshold, most_pairs(len(radii)), run)
    if pairs is None:
        return None
    one, other, length = pairs
    is_sure = path_bound(space, length + radii.take(one) + radii.take(other)) < threshold
    return Graph.of(instance, np.append(exact, rest[first]), one[is_sure], other[is_sure])


def _cell_radius(instance: Instance, rows: np.ndarray, n_pairs: float) -> float | None:
    """The least radius at which the cells are likely to have `n_pairs` conflicts at most."""
    *crowds, degree = count_neighbours(instance, rows, CELL_RADII)
    for share, crowd in zip(CELL_RADII, crowds, strict=True):
        # A row with c others within the radius is a centre about once in c times, and so are its neighbours.
        if len(rows) * np.mean(degree / crowd**2.0) <= min(n_pairs, most_pairs(len(rows)) / 2):
            return share * instance.threshold
    return None


def block_graph(instance: Instance, cell: np.ndarray, n_pairs: float, run: Run) -> Graph | None:
    """All rows, with only the conflicts inside blocks of rows that share a `cell`. This holds for any dissimilarity."""
    order, size = np.argsort(cell, kind="stable"), max(2, int(2 * n_pairs / instance.n_rows))
    starts = range(0, instance.n_rows, size)
    blocks = run.map_shared(lambda start: Graph.listed(instance, order[start : start + size], run), starts)
    ends = [
        (at + block.first, at + block.second) for at, block in zip(starts, blocks, strict=True) if block is not None
    ]
    return Graph.of(instance, order, *map(np.concatenate, zip(*ends, strict=True))) if ends else None
