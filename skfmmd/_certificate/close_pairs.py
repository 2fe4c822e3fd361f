"""Which net rows are too close to be chosen together."""

from __future__ import annotations

import numpy as np

from .._distances import Space
from .._runtime import Run
from .witness import MARGIN
from .work_cap import OUT_OF_MEMORY, Budget, OutOfBudgetError


class ClosePairs:
    """The graph of pairs closer than `radius`. A row's neighbours are loaded when they are first needed.

    `longest` is the greatest distance among the pairs loaded. Rows with the same `clique` lie within half
    the radius of one row, and so within the radius of each other.
    """

    def __init__(self, space: Space, radius: float, budget: Budget, run: Run) -> None:
        self._space, self._radius, self._budget, self._run = space, radius, budget, run
        self._index = space.metric.index(space.block(np.arange(space.n_rows)))
        self._neighbours: dict[int, np.ndarray] = {}
        self._n_pairs = 0
        self.is_loaded = np.zeros(space.n_rows, dtype=bool)
        self.clique = np.arange(space.n_rows)
        self.longest = 0.0

    def neighbours(self, row: int) -> np.ndarray:
        if not self.is_loaded[row]:
            self._load_block(np.array([row]))
        return self._neighbours[row]

    def load(self, rows: np.ndarray) -> None:
        missing = rows[~self.is_loaded[rows]]
        step = self._space.metric.block_rows(self._space.n_rows)
        for start in range(0, len(missing), step):
            self._load_block(missing[start : start + step])

    def pairs(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every close pair that begins at one of `rows`."""
        self.load(rows)
        lists = [self._neighbours[row] for row in rows.tolist()]
        sizes = np.array([len(neighbours) for neighbours in lists], dtype=np.intp)
        return np.repeat(rows, sizes), np.concatenate([*lists, np.zeros(0, dtype=np.intp)])

    def _load_block(self, rows: np.ndarray) -> None:
        if self._run.expired():
            raise OutOfBudgetError
        if not self._budget.holds_pairs(self._n_pairs):
            raise OutOfBudgetError(OUT_OF_MEMORY)
        first, second, distances = self._space.metric.within(self._space.block(rows), self._index, self._radius)
        distinct = rows[first] != second
        first, second, distances = first[distinct], second[distinct], distances[distinct]
        lists = np.split(second, np.searchsorted(first, np.arange(1, len(rows))))
        self._neighbours.update(zip(rows.tolist(), lists, strict=True))
        self.is_loaded[rows] = True
        self._n_pairs += len(second)
        self.longest = max(self.longest, float(distances.max(initial=0.0)))
        near = distances < self._radius / 2 * (1 - MARGIN)
        np.minimum.at(self.clique, second[near], rows[first[near]])
