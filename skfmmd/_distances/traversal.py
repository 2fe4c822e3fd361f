"""Farthest-first traversal, the source of greedy starts, nets and cheap bounds."""

from __future__ import annotations

import math

import numpy as np

from .._runtime import Run, kernel
from .space import Space

LEAST_BATCH, MOST_BATCH = 24, 256
# A sweep brings this share of the rows up to date: those that might be the farthest.
SWEEP_SHARE = 1 / 12
# With less work than this in meeting one centre, every row is simply kept up to date.
EAGER_WORK = 20_000
TAKEN = -1.0


class Traversal:
    """The farthest-first order of `rows`, extended on demand.

    `order[i]` lies `radii[i]` from the nearest of the `seeds` and `order[:i]`, and no row lies farther. So
    `order[:i]` is a net: its rows are `radii[i - 1]` apart or more, and with the seeds they cover the rest
    to within `radii[i]`. The seeds must not be among the rows. Without seeds, the order begins at
    `rows[first]`, with radius inf.

    A row's stale distance, to the centres that it has met, can only overstate its true one. So most rows
    wait, and meet many centres at once when the radius has come down to them.
    """

    def __init__(
        self,
        space: Space,
        rows: np.ndarray,
        seeds: np.ndarray | None = None,
        *,
        first: int = 0,
        run: Run | None = None,
    ) -> None:
        self._space, self._rows, self._run = space, rows, run
        self._n_seeds = 0 if seeds is None else len(seeds)
        self._centres = np.zeros(0, dtype=np.intp) if seeds is None else seeds
        self._first = first
        self.radii = np.zeros(0)
        self._gap = np.full(len(rows), np.inf)
        self._met = np.zeros(len(rows), dtype=np.int32)
        # The front holds, up to date, every row whose distance exceeds the floor.
        self._front, self._floor = np.zeros(0, dtype=np.intp), math.inf
        self._batch = LEAST_BATCH
        self.limit(np.zeros(len(rows), dtype=np.intp), np.zeros(1), np.full(1, len(rows)), len(rows))

    @property
    def order(self) -> np.ndarray:
        return self._centres[self._n_seeds :]

    def limit(self, label: np.ndarray, least: np.ndarray, most: np.ndarray, total: int) -> Traversal:
        """Pass over rows as needed to end with `total`, between `least` and `most` of each `label`.

        The order is then a greedy selection, and no longer a net.
        """
        self._label = label
        self._needed, self._room = least.astype(np.int64), most.astype(np.int64)
        self._spare = np.array([total - self._needed.sum()])
        self._drop_closed()
        return self

    def extend(self, count: int, radius: float = -math.inf, until: Run | None = None) -> Traversal:
        """Go on until there are `count` rows, the last radius is below `radius`, or no row is left.

        The order may run a little past `radius`. It stops short if the run `until` expires.
        """
        while len(self.radii) < count and not (len(self.radii) and self.radii[-1] < radius):
            if (until is not None and until.expired()) or not self._fill_front():
                break
            self._take_batch(count - len(self.radii))
        return self

    def _fill_front(self) -> bool:
        if not len(self._centres) and len(self._rows):
            self._front = (np.flatnonzero(np.roll(self._gap, -self._first) >= 0)[:1] + self._first) % len(self._rows)
            return len(self._front) > 0
        while not len(self._front):
            self._floor = self._next_floor()
            front = np.flatnonzero(self._gap >= self._floor)
            if not len(front) and self._floor == 0:
                return False
            self._refresh(front)
            self._front = front[self._gap[front] >= self._floor]
        return True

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
        """Let rows meet the centres that they have not, in a few bands of similar need."""
        met = self._met[positions]
        behind = len(self._centres) - met
        while len(positions) and (most := behind.max()) > 0:
            band = behind > (most // 3 if most > 8 and len(positions) * self._space.cost > EAGER_WORK else 0)
            stale = positions[band]
            distances, _ = self._space.nearest(self._rows[stale], self._centres[-most:], self._run)
            self._gap[stale] = np.minimum(self._gap[stale], distances)
            self._met[stale] = len(self._centres)
            positions, behind = positions[~band], behind[~band]

    def _take_batch(self, wanted: int) -> None:
        """Traverse the farthest few rows of the front, for as long as they beat all other rows."""
        batch, floor = self._front, self._floor
        size = 1 if wanted == 1 or self._space.cost > 500 else self._batch
        if len(batch) > size:
            ranked = np.argpartition(-self._gap[batch], size)
            batch, floor = batch[np.sort(ranked[:size])], self._gap[batch[ranked[size]]]
        rows, gap = self._rows[batch], self._gap[batch]
        picks, radii = np.empty(min(wanted, len(batch)), dtype=np.intp), np.empty(len(batch))
        matrix = self._space.pairwise(rows, rows)
        open_before = self._is_open().sum()
        count = _traverse(matrix, gap, floor, self._label[batch], self._needed, self._room, self._spare, picks, radii)
        self._centres = np.concatenate([self._centres, rows[picks[:count]]])
        self.radii = np.concatenate([self.radii, radii[:count]])
        self._gap[batch[picks[:count]]] = TAKEN
        self._batch = min(MOST_BATCH, max(LEAST_BATCH, 6 * count))
        if self._is_open().sum() < open_before:
            self._drop_closed()
        front = self._front[self._gap[self._front] >= 0]
        self._refresh(front)
        self._front = front[self._gap[front] >= self._floor]

    def _is_open(self) -> np.ndarray:
        return (self._room if self._spare[0] > 0 else self._needed) > 0

    def _drop_closed(self) -> None:
        if not (is_open := self._is_open()).all():
            self._gap[~is_open[self._label]] = TAKEN


@kernel
def _traverse(
    matrix: np.ndarray,
    gap: np.ndarray,
    floor: float,
    label: np.ndarray,
    needed: np.ndarray,
    room: np.ndarray,
    spare: np.ndarray,
    picks: np.ndarray,
    radii: np.ndarray,
) -> int:
    for count in range(len(picks)):
        best, radius = -1, TAKEN
        for row in range(len(gap)):
            if gap[row] > radius and (room[label[row]] if spare[0] > 0 else needed[label[row]]) > 0:
                best, radius = row, gap[row]
        if best < 0 or radius < floor:
            return count
        picks[count], radii[count] = best, radius
        room[label[best]] -= 1
        if needed[label[best]] > 0:
            needed[label[best]] -= 1
        else:
            spare[0] -= 1
        for row in range(len(gap)):
            gap[row] = min(gap[row], matrix[best, row])
        gap[best] = TAKEN
    return len(picks)
