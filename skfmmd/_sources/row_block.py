"""A block of rows on its way from the data to a solver, and how the solver measures it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._distances import AvoidedRows, Metric, Space
from .._distances.metric import stack

# The least centres that bound a row's gap, and the rows from which a cutoff for gaps is judged.
FIRST_CENTRES, PROBED_ROWS = 32, 256


@dataclass(frozen=True)
class Rows:
    """Some rows' `values` as X has them, their `positions` in X, their profiles, and their `target` if any."""

    values: Any
    positions: np.ndarray
    profile: np.ndarray
    target: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, rows: np.ndarray | slice) -> Rows:
        target = None if self.target is None else self.target[rows]
        return Rows(self.values[rows], self.positions[rows], self.profile[rows], target)

    @staticmethod
    def join(parts: list[Rows]) -> Rows:
        targets = [part.target for part in parts if part.target is not None]
        return Rows(
            stack([part.values for part in parts]),
            np.concatenate([part.positions for part in parts]),
            np.concatenate([part.profile for part in parts]),
            np.concatenate(targets) if targets else None,
        )


@dataclass(frozen=True)
class RowView:
    """How the solver sees rows: by a metric, and with the profiles merged that the quotas do not tell apart."""

    metric: Metric
    merged_profile: np.ndarray
    avoided: AvoidedRows | None = None

    def space(self, rows: Rows) -> Space:
        return Space(self.metric.encode(rows.values), self.metric, encoded=True)

    def nearest(self, rows: Rows, centres: Rows) -> tuple[np.ndarray, np.ndarray]:
        """As `Space.nearest`, but each slice is encoded as it is needed, which spares a copy of all the rows."""
        metric = self.metric
        index, size = metric.index(metric.encode(centres.values)), metric.block_rows(len(centres))
        parts = (rows.values[start : start + size] for start in range(0, max(len(rows), 1), size))
        distances, positions = zip(*(metric.nearest(metric.encode(part), index) for part in parts), strict=True)
        return np.concatenate(distances), np.concatenate(positions)

    def clearance(self, rows: Rows) -> np.ndarray | None:
        """Each row's distance to the nearest avoided row, if there are any."""
        if self.avoided is None:
            return None
        return self.avoided.clearance(Space(rows.values, self.metric), np.arange(len(rows)))

    def gaps(self, rows: Rows, centres: Rows) -> tuple[np.ndarray, np.ndarray]:
        """As `nearest`, but a distance is that to an avoided row if one is nearer. There may be no centres."""
        no_centre = np.full(len(rows), np.inf), np.zeros(len(rows), dtype=np.intp)
        (gaps, nearest), clearance = self.nearest(rows, centres) if len(centres) else no_centre, self.clearance(rows)
        return gaps if clearance is None else np.minimum(gaps, clearance), nearest

    def far_gaps(self, rows: Rows, centres: Rows, cutoff: Callable[[np.ndarray], float]) -> np.ndarray:
        """The distances of `gaps`, of which those below a cutoff may be too high.

        A few centres give upper limits, `cutoff` takes those, and only the rows above it meet the other centres.
        """
        few, cost = max(FIRST_CENTRES, len(centres) // 8), self.metric.query_cost
        if 1.5 * cost(few) > cost(len(centres)) or len(rows) <= 8 * PROBED_ROWS:
            return self.gaps(rows, centres)[0]
        gaps, _ = self.gaps(rows, centres[:few])
        unsettled = np.flatnonzero(gaps > cutoff(gaps))
        gaps[unsettled] = np.minimum(gaps[unsettled], self.nearest(rows[unsettled], centres[few:])[0])
        return gaps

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
