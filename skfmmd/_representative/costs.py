"""The objective on a few thousand candidates, with the rest of the selection held fixed, as a table of costs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._runtime import Run
from .parts import Parts
from .sample import BLOCK_ROWS, Sample

# One row too many or too few in a part costs about this many times the largest distance.
COUNT_COST = 4.0


@dataclass(frozen=True)
class Costs:
    """A choice of candidates costs the sum of their `single` costs and of the `pair` cost of every two.

    `conflicts` marks the pairs closer than the floor, and `is_blocked` the candidates that are too close to a fixed
    or an avoided row. `unit` is about what it costs to replace a row by a random one.
    """

    single: np.ndarray
    pair: np.ndarray
    conflicts: np.ndarray
    is_blocked: np.ndarray
    unit: float


def tabulate(
    sample: Sample, parts: Parts, candidates: np.ndarray, fixed: np.ndarray, threshold: float, run: Run
) -> Costs:
    """The costs of `candidates`, which are sorted by part and then by row, beside the `fixed` chosen rows.

    For a part that should have t points in the summary, t / 2 times its energy distance is, but for a constant, the sum
    of its points' mean distances to the data, less the sum of their distances to each other over t.
    """
    pair, conflicts = _distances(sample, candidates, threshold, run)
    numbers, starts = np.unique(parts.part[candidates], return_index=True)
    held = np.concatenate([np.sort(fixed), sample.avoided])
    sizes = (parts.counts + parts.count(sample.avoided))[numbers].tolist()
    count_cost = COUNT_COST * (pair.max() or 1.0) if len(numbers) > 1 else 0.0
    single, unit = np.empty(len(candidates)), 0.0
    for number, size, start, stop in zip(numbers, sizes, starts, [*starts[1:], len(candidates)], strict=True):
        own, own_held, block = candidates[start:stop], held[parts.part[held] == number], pair[start:stop, start:stop]
        means = _mean_distances(sample, own, parts.rows[number], block, run)
        repulsion = sample.sums(own, own_held, np.ones(len(own_held)), run)
        # The terms in count_cost add up to half of it times the square of the part's excess of rows.
        single[start:stop] = (size * means - repulsion + count_cost * (len(own_held) - size + 0.5)) / max(size, 1)
        np.subtract(count_cost, block, out=block)
        block /= max(size, 1)
        pair[start:stop, :start] = pair[start:stop, stop:] = 0.0
        unit += means.sum() / max(size, 1) / len(candidates)
    return Costs(single, pair, conflicts, _blocked(sample, candidates, fixed, threshold, run), unit or 1.0)


def _distances(sample: Sample, rows: np.ndarray, threshold: float, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """The objective's distances among `rows`, and which pairs conflict. Each pair is measured once."""
    space = sample.problem.space.view(rows)
    distances, conflicts = np.empty((len(rows), len(rows))), np.empty((len(rows), len(rows)), dtype=bool)

    def fill(start: int) -> None:
        stop = min(start + BLOCK_ROWS, len(rows))
        strip = space.pairwise(np.arange(start, stop), np.arange(stop))
        square, upper = strip[:, start:], ~np.tri(stop - start, dtype=bool)
        square[upper] = square.T[upper]
        np.fill_diagonal(square, 0.0)
        conflicts[start:stop, :stop] = strip < threshold
        conflicts[:start, start:stop] = conflicts[start:stop, :start].T
        distances[start:stop, :stop] = sample.with_target(strip, rows[start:stop], rows[:stop])
        distances[:start, start:stop] = strip[:, :start].T

    run.map_shared(fill, range(0, len(rows), BLOCK_ROWS))
    np.fill_diagonal(conflicts, False)
    return distances, conflicts


def _mean_distances(sample: Sample, own: np.ndarray, rows: np.ndarray, among_own: np.ndarray, run: Run) -> np.ndarray:
    """The mean distance from each of `own` to the `rows` that they are some of."""
    shares, at = sample.shares(rows), np.searchsorted(rows, own)
    return among_own @ shares[at] + sample.sums(own, np.delete(rows, at), np.delete(shares, at), run)


def _blocked(sample: Sample, candidates: np.ndarray, fixed: np.ndarray, threshold: float, run: Run) -> np.ndarray:
    problem = sample.problem
    gaps = np.full(len(candidates), np.inf) if problem.clearance is None else problem.clearance[candidates]
    if len(fixed) and threshold > 0:
        gaps = np.minimum(gaps, problem.space.nearest(candidates, fixed, run)[0])
    return gaps < threshold
