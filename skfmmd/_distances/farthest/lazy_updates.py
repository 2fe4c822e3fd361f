"""Traversal in any space.

A row's stale distance, to the centres that it has met, can only overstate its true one. So most rows wait,
and meet many centres at once when the radius has come down to them.
"""

from __future__ import annotations

import math

import numpy as np

from ..._runtime import Run
from ..._runtime.compiler import lean_kernel
from ..._runtime.ranking import smallest
from ..space import CALL_WORK, Space
from .pick_limits import TAKEN, Limits, count_taken, is_open

LEAST_BATCH, MOST_BATCH = 24, 256
# A sweep brings this share of the rows up to date: those that might be the farthest.
SWEEP_SHARE = 1 / 12
# With less work than this in meeting one centre, every row is simply kept up to date.
EAGER_WORK = 20_000
# Where a distance costs more than this, the distances within a batch would cost more than batching saves.
MOST_BATCHED_COST = 500


class LazyRows:
    def __init__(
        self,
        space: Space,
        rows: np.ndarray,
        seeds: np.ndarray,
        gaps: np.ndarray,
        first: int,
        limits: Limits,
        run: Run | None,
    ) -> None:
        self._space, self._rows, self._centres, self._limits, self._run = space, rows, seeds, limits, run
        self._gap = np.where(limits.open_labels()[limits.label], gaps, TAKEN)
        self._met = np.zeros(len(rows), dtype=np.int32)
        # The front holds, up to date, every row that may be next: those whose distance reaches the floor.
        self._front, self._floor = np.array([first] if first >= 0 else [], dtype=np.intp), math.inf
        # A few rows are traversed in one batch, since the calls would cost more than their distances.
        self._batch = max(LEAST_BATCH, len(rows) if len(rows) ** 2 * space.cost < CALL_WORK else 0)

    def advance(self, wanted: int) -> tuple[np.ndarray, np.ndarray]:
        """The positions and radii of up to `wanted` more rows, and at least one if any is left."""
        front = self._front[self._gap[self._front] >= 0]
        while True:
            self._refresh(front)
            self._front = front[self._gap[front] >= self._floor]
            if len(self._front):
                return self._take_batch(wanted)
            if self._floor == 0:
                return self._front, np.zeros(0)
            self._floor = self._next_floor()
            front = np.flatnonzero(self._gap >= self._floor)

    def _next_floor(self) -> float:
        if len(self._rows) * self._space.cost <= EAGER_WORK:
            return 0.0
        sample = self._gap[:: max(1, len(self._gap) // 2048)]
        sample = sample[sample >= 0]
        if len(sample) < 4 * LEAST_BATCH:
            return 0.0
        rank = int(len(sample) * (1 - SWEEP_SHARE))
        return float(np.partition(sample, rank)[rank])

    def _refresh(self, positions: np.ndarray) -> None:
        """Let rows meet the centres that they have not, the oldest first, until they fall below the floor."""
        space, n_centres = self._space, len(self._centres)
        while len(positions) and (start := int((met := self._met[positions]).min())) < n_centres:
            # A step must be long enough to repay the call, and the encoding of its rows.
            least = (2 * space.query_cost(0) + 4 * EAGER_WORK / len(positions)) / space.cost
            stop = start + int(max(1, least, (n_centres - start) / 3))
            stop = n_centres if stop + least / 2 >= n_centres else stop
            stale = positions[met < stop]
            distances, _ = space.nearest(self._rows[stale], self._centres[start:stop], self._run)
            self._gap[stale] = np.minimum(self._gap[stale], distances)
            self._met[stale] = stop
            positions = positions[self._gap[positions] >= self._floor]

    def _take_batch(self, wanted: int) -> tuple[np.ndarray, np.ndarray]:
        """Traverse the farthest few rows of the front, for as long as they beat all other rows."""
        batch, floor = self._front, self._floor
        size = 1 if wanted == 1 or self._space.cost > MOST_BATCHED_COST else self._batch
        if len(batch) > size:
            top = smallest(-self._gap[batch], size)
            batch, floor = batch[top], np.delete(self._gap[batch], top).max()
        rows, was_open = self._rows[batch], self._limits.open_labels()
        picks, radii = np.empty(min(wanted, len(batch)), dtype=np.intp), np.empty(len(batch))
        matrix = self._space.pairwise(rows, rows) if len(batch) > 1 else np.zeros((1, 1))
        count = _traverse(matrix, batch, self._gap[batch], floor, self._limits, picks, radii)
        taken = batch[picks[:count]]
        self._centres = np.concatenate([self._centres, self._rows[taken]])
        self._gap[taken] = TAKEN
        if len(batch) > 1:
            self._batch = min(MOST_BATCH, max(LEAST_BATCH, 6 * count))
        if (closed := was_open & ~self._limits.open_labels()).any():
            self._gap[closed[self._limits.label]] = TAKEN
        return taken, radii[:count]


@lean_kernel
def _traverse(
    matrix: np.ndarray,
    batch: np.ndarray,
    gap: np.ndarray,
    floor: float,
    limits: Limits,
    picks: np.ndarray,
    radii: np.ndarray,
) -> int:
    for count in range(len(picks)):
        best, radius = -1, TAKEN
        for row in range(len(gap)):
            if gap[row] > radius and is_open(limits, batch[row]):
                best, radius = row, gap[row]
        if best < 0 or radius < floor:
            return count
        picks[count], radii[count] = best, radius
        count_taken(limits, batch[best])
        for row in range(len(gap)):
            gap[row] = min(gap[row], matrix[best, row])
        gap[best] = TAKEN
    return len(picks)
