"""A block of rows on its way from the data to a solver, and how the solver measures it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._distances import Metric, Space
from .._distances.metric import stack


@dataclass(frozen=True)
class Rows:
    """Some rows' `values` as X has them, their `positions` in X, and their profiles."""

    values: Any
    positions: np.ndarray
    profile: np.ndarray

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, rows: np.ndarray | slice) -> Rows:
        return Rows(self.values[rows], self.positions[rows], self.profile[rows])

    @staticmethod
    def join(parts: list[Rows]) -> Rows:
        return Rows(
            stack([part.values for part in parts]),
            np.concatenate([part.positions for part in parts]),
            np.concatenate([part.profile for part in parts]),
        )


@dataclass(frozen=True)
class RowView:
    """How the solver sees rows: by a metric, and with the profiles merged that the quotas do not tell apart."""

    metric: Metric
    merged_profile: np.ndarray

    def space(self, rows: Rows) -> Space:
        return Space(self.metric.encode(rows.values), self.metric, encoded=True)

    def nearest(self, rows: Rows, centres: Rows) -> tuple[np.ndarray, np.ndarray]:
        """As `Space.nearest`, but each slice is encoded as it is needed, which spares a copy of all the rows."""
        metric = self.metric
        index, size = metric.index(metric.encode(centres.values)), metric.block_rows(len(centres))
        parts = (rows.values[start : start + size] for start in range(0, max(len(rows), 1), size))
        distances, positions = zip(*(metric.nearest(metric.encode(part), index) for part in parts), strict=True)
        return np.concatenate(distances), np.concatenate(positions)

    def profile(self, rows: Rows) -> np.ndarray:
        return self.merged_profile[rows.profile]

    def by_profile(self, rows: Rows) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each merged profile that occurs, and its members among `rows`, ascending."""
        profile = self.profile(rows)
        sizes = np.bincount(profile)
        order, ends = np.argsort(profile.astype(np.min_scalar_type(len(sizes))), kind="stable"), np.cumsum(sizes)
        for present in np.flatnonzero(sizes).tolist():
            yield present, order[ends[present] - sizes[present] : ends[present]]


def between(positions: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Those of the ascending `positions` from `start` up to `stop`, counted from `start`."""
    first, last = np.searchsorted(positions, [start, stop])
    return positions[first:last] - start
