"""Which rows a round of the search may use, and their conflict graph."""

from __future__ import annotations

import numpy as np

from .._distances import Space
from .._distances.space import ROUNDING
from .._problem import Problem
from .._runtime import kernel
from .graph import Graph
from .swaps import Pairs

K = dict(base=4.0, grow=1.3, heat=0.5)
N_CELLS = 2**16
MOST_PAIRS = 6_000_000
# The work of sorting out one pair, or one scanned row, once its distances are known.
PAIR_WORK, ROW_WORK = 35, 70


def sample_rows(problem: Problem, size: int, heat: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """About `size` rows, shared among the profiles by their `heat` as far as their sizes allow."""
    if size >= problem.n_rows:
        return np.arange(problem.n_rows)
    sizes = np.array([len(rows) for rows in problem.profile_rows])
    shares = np.zeros(len(sizes))
    for _ in range(4):
        wanting = heat * (shares < sizes)
        shares = np.minimum(sizes, shares + (size - shares.sum()) * wanting / wanting.sum())
    # Evenly spaced from a random start: distinct rows, with no pass over all of them.
    parts = [
        rows[((np.arange(count) + rng.random()) * (len(rows) / count)).astype(np.intp)]
        for rows, count in zip(problem.profile_rows, np.ceil(shares).astype(int), strict=True)
        if count
    ]
    return np.concatenate(parts)


def draw_pool(
    problem: Problem,
    rows: np.ndarray,
    selection: np.ndarray,
    threshold: float,
    size: int,
    heat: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Scan `rows` against the selection, and draw `size` of them, favouring those with few blockers.

    The draw is even over (nearest blocker, profile, number of blockers), so that dense regions do not crowd
    out the sparse ones, where the room is.
    """
    if size >= len(rows):
        return rows
    n_blockers, nearest = np.zeros(len(rows), dtype=np.int64), np.zeros(len(rows), dtype=np.int64)
    for pairs in problem.space.iter_within(rows, selection, threshold):
        _count_blockers(*pairs, n_blockers, nearest)
    profile = problem.profile[rows]
    cell = (nearest * 31 + n_blockers + profile * 1_000_003) & (N_CELLS - 1)
    rarity = (K["base"] ** np.arange(32)).take(n_blockers, mode="clip") * np.bincount(cell)[cell]
    priority = rng.standard_exponential(len(rows)) * rarity / (heat ** K["heat"])[profile]
    return rows[np.argpartition(priority, size)[:size]]


@kernel
def _count_blockers(
    row: np.ndarray, blocker: np.ndarray, distances: np.ndarray, counts: np.ndarray, nearest: np.ndarray
) -> None:
    least = 0.0
    for at in range(len(row)):
        if counts[row[at]] == 0 or distances[at] < least:
            least, nearest[row[at]] = distances[at], blocker[at]
        counts[row[at]] += 1


def conflict_graph(
    problem: Problem, pool: np.ndarray, fixed: np.ndarray, level: float, head_start: float = 1.0
) -> tuple[Graph | None, float]:
    """The graph of `pool`, sorted by profile, and the work of building it. None if it would be too large.

    Pairs up to `level` conflict, or only the `head_start` share of them; some longer ones wait their turn.
    """
    space = problem.space
    floor, cutoff = _thresholds(space, pool, level, head_start, problem.k)
    found = space.close_pairs(pool, space.above(cutoff), MOST_PAIRS)
    work = 0.6 * len(pool) * space.query_cost(len(pool))
    if found is None:
        return None, work
    first, second, distances = found
    if len(fixed) > 1:
        is_fixed = np.isin(pool, fixed)
        first, second, distances = (part[~(is_fixed[found[0]] & is_fixed[found[1]])] for part in found)
    is_given = distances < floor
    waiting = np.flatnonzero(~is_given)
    waiting = waiting[np.argsort(distances[waiting])]
    order, n_given = np.concatenate([np.flatnonzero(is_given), waiting]), len(first) - len(waiting)
    tied = np.ones(len(order), dtype=bool)
    tied[n_given:] = np.diff(distances[waiting], prepend=-np.inf) <= ROUNDING * distances[waiting]
    pairs = Pairs(first.take(order), second.take(order), tied, n_given)
    return Graph(problem.profile[pool], problem.quotas, pairs), work + PAIR_WORK * len(order) + 60 * len(waiting)


def _thresholds(space: Space, pool: np.ndarray, level: float, head_start: float, k: int) -> tuple[float, float]:
    """Where conflicts end, and where waiting pairs do. Shares of pairs set them, as those suit any dimension."""
    probes = pool[:: max(1, len(pool) // 16)]
    sample = space.pairwise(probes, pool).ravel()
    floor = space.above(level)
    n_conflicts = np.count_nonzero(sample < floor)
    ranks = [int(n_conflicts * head_start), int(n_conflicts * K["grow"] + 0.2 * len(sample) / k)]
    lower, upper = np.partition(sample, ranks := np.minimum(ranks, len(sample) - 1))[ranks]
    return (floor if head_start == 1 else min(floor, lower)), max(upper, level)
