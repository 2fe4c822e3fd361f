"""Which rows a round of the search may use."""

from __future__ import annotations

import numpy as np

from .._distances import Traversal
from .._problem import Problem
from .._problem.shares import fill
from .._runtime import Run
from .._runtime.ranking import smallest
from .blockers import GRADES, Blockers
from .effort import POOL_PER_ROW

N_CELLS = 2**16
MOST_BLOCKERS = 31
# Graded loads differ less than counts do, so their odds are raised to this power.
GRADED_POWER = 2.2
# Rows around one chosen row all conflict, so a pool takes only this many of them. A draw that is larger than a pool
# takes more in proportion, up to this size.
CROWD, LARGEST_DRAW = 12, 7000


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
    blockers: Blockers,
    size: int,
    weights: np.ndarray,
    odds: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw up to `size` of the scanned rows; each blocker costs a row these `odds`.

    The draw is even over (nearest blocker, profile, number of blockers), so that dense regions do not crowd
    out the sparse ones, where the room is; and within those, over spots. It leans to the profiles with the most
    weight per chosen row.
    """
    rows, nearest, load = blockers.rows, blockers.nearest, np.minimum(blockers.load, MOST_BLOCKERS * GRADES)
    profile = problem.profile.take(rows).astype(np.int64)
    penalty = np.sqrt((problem.profile_counts(blockers.selection) + 0.5) / weights)
    cell = (nearest * 31 - -load // GRADES + profile * 1_000_003) & (N_CELLS - 1)
    spot = (blockers.spot + cell) & (N_CELLS - 1)
    crowd = np.bincount(spot).take(spot)
    powers = np.arange(MOST_BLOCKERS * GRADES + 1) / GRADES * (GRADED_POWER if blockers.is_graded else 1)
    rarity = (odds**powers).take(load) * crowd * np.bincount(cell, 1 / crowd).take(cell)
    priority = rng.standard_exponential(len(rows)) * rarity * penalty.take(profile)
    drawn = smallest(priority, size)
    drawn = drawn[np.lexsort((priority[drawn], nearest[drawn]))]
    rank = np.arange(len(drawn)) - np.searchsorted(nearest[drawn], nearest[drawn])
    most_around = CROWD * max(1, min(size, LARGEST_DRAW) / (POOL_PER_ROW * problem.k))
    return rows[drawn[(rank < most_around) | (load[drawn] == 0)]]
