"""A scan of rows against a selection: which chosen rows block each one, by being too close to it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._distances.metric import Pairs
from .._problem import Problem
from .._runtime import Run
from .._runtime.compiler import lean_kernel

# The load of a whole blocker, and the steps in which distances tell spots apart.
GRADES, N_RINGS = 16, 12
# The share of the blockers that count in part is drawn from this range, and judged from this many rows.
LEAST_GRADED, MOST_GRADED, N_PROBES = 0.1, 0.6, 64
IMMOVABLE = 2**40


class Blockers(NamedTuple):
    """For each of `rows`: its `load` of blockers, the place of the `nearest` in the `selection`, and a hash of its
    distances to them, which is equal for rows on one `spot`."""

    rows: np.ndarray
    selection: np.ndarray
    is_graded: bool
    load: np.ndarray
    nearest: np.ndarray
    spot: np.ndarray


def find_blockers(
    problem: Problem,
    rows: np.ndarray,
    selection: np.ndarray,
    level: float,
    is_graded: bool,
    rng: np.random.Generator,
    run: Run,
) -> Blockers:
    """If the load `is_graded`, a blocker that is only just within the `level` counts in part.

    A jammed selection improves only when several rows move a little at once, each into the edge of the next one's room.
    """
    threshold = problem.space.above(level)
    depth = _grading_depth(problem, rows, selection, threshold, rng) if is_graded else 0.0

    def count(pairs: Pairs, n_rows: int) -> np.ndarray:
        found = np.zeros((3, n_rows), dtype=np.int64)
        _count_blockers(*pairs, threshold, depth, *found)
        return found

    load, nearest, spot = np.hstack(problem.space.map_within(count, rows, selection, threshold, run))
    if problem.clearance is not None:  # No swap can move an avoided row out of the way.
        load[problem.clearance[rows] < threshold] = IMMOVABLE
    return Blockers(rows, selection, is_graded, load, nearest, spot)


def _grading_depth(
    problem: Problem, rows: np.ndarray, selection: np.ndarray, threshold: float, rng: np.random.Generator
) -> float:
    """How far within the threshold a blocker counts in full. A quantile suits any scale and dimension."""
    distances = problem.space.within(rows[:: 1 + len(rows) // N_PROBES], selection, threshold)[2]
    share = LEAST_GRADED * (MOST_GRADED / LEAST_GRADED) ** rng.random()
    return float(threshold - np.sort(distances)[int((1 - share) * len(distances))]) if len(distances) else 0.0


@lean_kernel
def _count_blockers(
    row: np.ndarray,
    blocker: np.ndarray,
    distances: np.ndarray,
    threshold: float,
    depth: float,
    load: np.ndarray,
    nearest: np.ndarray,
    spot: np.ndarray,
) -> None:
    least = 0.0
    for at in range(len(row)):
        if load[row[at]] == 0 or distances[at] < least:
            least, nearest[row[at]] = distances[at], blocker[at]
        overlap = threshold - distances[at]
        load[row[at]] += 1 + int(overlap / depth * GRADES) if overlap < depth else GRADES
        ring = blocker[at] * N_RINGS + int(distances[at] / threshold * N_RINGS)
        spot[row[at]] += ((ring * ring + 7) * 2654435761 >> 8) & 0xFFFFF
