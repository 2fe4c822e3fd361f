"""The rows that stand for the data, and the distance that the objective measures between them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._problem import Problem
from .._runtime import Run
from .limits import Limits

# The mean squared difference of a regression target, as a share of the mean squared distance of the rows.
TARGET_SHARE = 0.25
MOST_SCALING_ROWS = 1000
BLOCK_ROWS, BLOCK_COLUMNS = 256, 2048


@dataclass(frozen=True)
class Sample:
    """A *point* is a row of the `problem` or, numbered after those, an avoided row.

    `weight` and `stratum` have an entry for each row, and so has a scaled regression `target`. `stand_in` maps each
    point to a row: itself, or for an avoided row the nearest one, whose stratum and target it is taken to have.
    """

    problem: Problem
    weight: np.ndarray
    stratum: np.ndarray
    target: np.ndarray | None
    stand_in: np.ndarray

    @classmethod
    def of(
        cls,
        problem: Problem,
        weight: np.ndarray,
        stratum: np.ndarray,
        numbers: np.ndarray | None,
        limits: Limits,
        run: Run,
    ) -> Sample:
        rows = np.arange(problem.n_rows)
        sample = cls(problem, weight, stratum, None, np.concatenate([rows, _nearest_rows(problem, run)]))
        return sample if numbers is None else replace(sample, target=sample._scaled(numbers, limits))

    @property
    def avoided(self) -> np.ndarray:
        return np.arange(self.problem.n_rows, len(self.stand_in))

    def shares(self, rows: np.ndarray) -> np.ndarray:
        """The weights of `rows`, scaled to add up to 1. They are equal if none has any."""
        weights = self.weight[rows]
        return weights / weights.sum() if weights.any() else np.full(len(rows), 1 / len(rows))

    def with_target(self, distances: np.ndarray, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Add the target, as further Euclidean coordinates, to the `distances` of these points, in place."""
        if self.target is None:
            return distances
        distances *= distances
        for own, other in zip(self.target[self.stand_in[points]].T, self.target[self.stand_in[others]].T, strict=True):
            differences = np.subtract.outer(own, other)
            distances += np.square(differences, out=differences)
        return np.sqrt(distances, out=distances)

    def distances(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The objective's distances. Each of the two sets is all rows, or all avoided rows."""
        return self.with_target(self._plain_distances(points, others), points, others)

    def sums(self, points: np.ndarray, others: np.ndarray, factors: np.ndarray, run: Run) -> np.ndarray:
        """Each point's distances to the `others`, times their `factors`, added up. Both sets are ascending."""
        columns = self._blocks(others, BLOCK_COLUMNS)

        def add_up(block: slice) -> np.ndarray:
            parts = (self.distances(points[block], others[column]) @ factors[column] for column in columns)
            return sum(parts, np.zeros(len(points[block])))

        return np.concatenate([np.zeros(0), *run.map_shared(add_up, self._blocks(points, BLOCK_ROWS))])

    def _blocks(self, points: np.ndarray, size: int) -> list[slice]:
        n_rows = int(np.searchsorted(points, self.problem.n_rows))
        ends = (0, n_rows), (n_rows, len(points))
        return [slice(at, min(at + size, stop)) for start, stop in ends for at in range(start, stop, size)]

    def _plain_distances(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        space, avoided, n_rows = self.problem.space, self.problem.avoided, self.problem.n_rows
        if avoided is None or max(points[0], others[0]) < n_rows:
            return space.pairwise(points, others)
        if points[0] < n_rows:
            return avoided.pairwise(space, points, others - n_rows)
        if others[0] < n_rows:
            return self._plain_distances(others, points).T
        if avoided.space is not None:
            return avoided.space.pairwise(points - n_rows, others - n_rows)
        # A precomputed matrix lacks the distances among avoided rows, so one of each pair has its stand-in measured.
        return self._plain_distances(self.stand_in[points], others) * np.not_equal.outer(points, others)

    def _scaled(self, numbers: np.ndarray, limits: Limits) -> np.ndarray | None:
        numbers = numbers[:, numbers.max(axis=0) > numbers.min(axis=0)]
        if not numbers.shape[1]:
            return None
        numbers = numbers / abs(numbers).max(axis=0)  # Their squares must not overflow.
        size = min(len(numbers), MOST_SCALING_ROWS, int(math.sqrt(limits.base_pairs) / 2))
        rows = np.linspace(0, len(numbers) - 1, size).round().astype(np.intp)
        mean_square = np.square(self.problem.space.pairwise(rows, rows)).mean() or 1.0
        # The mean squared difference of a standardised column is 2.
        factor = math.sqrt(TARGET_SHARE * mean_square / (2 * numbers.shape[1]))
        return factor * (numbers - numbers.mean(axis=0)) / numbers.std(axis=0)


def _nearest_rows(problem: Problem, run: Run) -> np.ndarray:
    """For each avoided row, the nearest row of the problem."""
    if (avoided := problem.avoided) is None:
        return np.zeros(0, dtype=np.intp)
    rows, points = np.arange(problem.n_rows), np.arange(avoided.n_rows)
    if avoided.space is not None:
        return avoided.space.nearest(points, rows, run, among=problem.space)[1]
    blocks = np.split(points, range(BLOCK_ROWS, len(points), BLOCK_ROWS))
    return np.concatenate([avoided.pairwise(problem.space, rows, block).argmin(axis=0) for block in blocks])
