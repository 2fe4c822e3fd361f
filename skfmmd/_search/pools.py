"""Which rows a round of the search may use."""

from __future__ import annotations

import numpy as np

from .._distances import Traversal
from .._distances.metric import Pairs
from .._problem import Problem
from .._problem.shares import fill
from .._runtime import Run
from .._runtime.compiler import lean_kernel
from .._runtime.ranking import smallest

N_CELLS = 2**16
N_RINGS = 12
MOST_BLOCKERS = 31
# The rows drawn around one chosen row are at most this many, or this multiple of the mean.
CROWD, CROWD_RATIO = 12, 2


def sample_rows(problem: Problem, size: int, weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """About `size` rows, shared among the profiles by their `weights` as far as their sizes allow."""
    if size >= problem.n_rows:
        return np.arange(problem.n_rows)
    sizes = problem.profile_sizes
    shares = fill(size, weights, sizes)
    # Evenly spaced within each profile, from a random start: distinct rows, with no pass over all of them.
    marks = np.arange(int(shares.sum())) + rng.random()
    positions = np.interp(marks, np.append(0, np.cumsum(shares)), np.append(0, np.cumsum(sizes)))
    return problem.rows_by_profile.take(positions.astype(np.intp), mode="clip")


def spread_rows(problem: Problem, rows: np.ndarray, size: int, weights: np.ndarray, run: Run) -> np.ndarray:
    """A farthest-first pool, for a start that owes nothing to any selection."""
    share = np.ceil(size * weights / weights.sum())
    traversal = Traversal(problem.space, rows, run=run).limit(problem.profile[rows], 0 * share, share, size)
    return traversal.extend(size, until=run).order


def draw_rows(
    problem: Problem,
    rows: np.ndarray,
    selection: np.ndarray,
    level: float,
    size: int,
    weights: np.ndarray,
    odds: float,
    rng: np.random.Generator,
    run: Run,
    thins: bool = False,
) -> np.ndarray:
    """Scan `rows` against the selection, and draw `size` of them; each blocker costs a row these `odds`.

    The draw is even over (nearest blocker, profile, number of blockers), so that dense regions do not crowd
    out the sparse ones, where the room is; and within those, over spots, which the distances to all blockers
    tell apart. It leans to the profiles with the most weight per chosen row.
    """
    if size >= len(rows) and not thins:
        return rows
    threshold = problem.space.above(level)

    def count(pairs: Pairs, n_rows: int) -> np.ndarray:
        found = np.zeros((3, n_rows), dtype=np.int64)
        _count_blockers(*pairs, threshold, *found)
        return found

    n_blockers, nearest, spot = np.hstack(problem.space.map_within(count, rows, selection, threshold, run))
    if problem.clearance is not None:  # No swap can move an avoided row out of the way.
        n_blockers[problem.clearance[rows] < threshold] = MOST_BLOCKERS
    profile = problem.profile.take(rows).astype(np.int64)
    penalty = np.sqrt((problem.profile_counts(selection) + 0.5) / weights)
    cell = (nearest * 31 + n_blockers + profile * 1_000_003) & (N_CELLS - 1)
    spot = (spot + cell) & (N_CELLS - 1)
    crowd = np.bincount(spot).take(spot)
    rarity = (
        (odds ** np.arange(MOST_BLOCKERS + 1)).take(n_blockers, mode="clip")
        * crowd
        * np.bincount(cell, 1 / crowd).take(cell)
    )
    priority = rng.standard_exponential(len(rows)) * rarity * penalty.take(profile)
    drawn = smallest(priority, size)
    drawn = drawn[np.lexsort((priority[drawn], nearest[drawn]))]
    rank = np.arange(len(drawn)) - np.searchsorted(nearest[drawn], nearest[drawn])
    return rows[drawn[(rank < max(CROWD, CROWD_RATIO * size / problem.k)) | (n_blockers[drawn] == 0)]]


@lean_kernel
def _count_blockers(
    row: np.ndarray,
    blocker: np.ndarray,
    distances: np.ndarray,
    threshold: float,
    counts: np.ndarray,
    nearest: np.ndarray,
    spot: np.ndarray,
) -> None:
    least = 0.0
    for at in range(len(row)):
        if counts[row[at]] == 0 or distances[at] < least:
            least, nearest[row[at]] = distances[at], blocker[at]
        counts[row[at]] += 1
        ring = blocker[at] * N_RINGS + int(distances[at] / threshold * N_RINGS)
        spot[row[at]] += ((ring * ring + 7) * 2654435761 >> 8) & 0xFFFFF
