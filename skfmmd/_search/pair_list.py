"""The close pairs of a pool. Where distances are dear, a pool only grows, and each pair is found once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._distances import Space
from .._distances.metric import join_pairs
from .._runtime import Run


@dataclass(frozen=True)
class PairList:
    """Every pair of `rows` closer than `ceiling`, as positions in `rows`."""

    rows: np.ndarray
    ceiling: float
    first: np.ndarray
    second: np.ndarray
    distances: np.ndarray

    @classmethod
    def empty(cls, ceiling: float) -> PairList:
        none = np.zeros(0, dtype=np.int32)
        return cls(np.zeros(0, dtype=np.int64), ceiling, none, none, np.zeros(0))

    def extended(self, space: Space, rows: np.ndarray, limit: float, run: Run) -> PairList | None:
        """The list for `rows`, which begin with this list's. None past `limit` pairs or the time."""
        if len(rows) == len(self.rows):
            return self
        found = space.close_pairs(rows, self.ceiling, limit - len(self.first), run, start=len(self.rows))
        if found is None:
            return None
        if len(self.first):
            found = join_pairs([(self.first, self.second, self.distances), found])
        return PairList(rows, self.ceiling, *found)

    def among(self, kept: np.ndarray) -> PairList:
        """The list for the rows at these positions."""
        position = np.full(len(self.rows), -1, dtype=np.int32)
        position[kept] = np.arange(len(kept))
        first, second = position.take(self.first), position.take(self.second)
        inside = np.flatnonzero((first >= 0) & (second >= 0))
        return PairList(self.rows[kept], self.ceiling, first[inside], second[inside], self.distances[inside])

    def gaps(self, members: np.ndarray) -> np.ndarray:
        """For some positions, each one's distance to the nearest other one of them, or inf from the ceiling on."""
        inside, gaps = self.among(members), np.full(len(members), np.inf)
        for end in inside.first, inside.second:
            np.minimum.at(gaps, end, inside.distances)
        return gaps
