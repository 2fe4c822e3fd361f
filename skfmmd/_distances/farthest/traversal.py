"""The farthest-first order, whichever way it is computed."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..._runtime import Run
from ..space import Space
from .buckets import Buckets, suits_buckets
from .lazy_updates import LazyRows
from .pick_limits import Limits

LEAST_STEP, MOST_STEP = 16, 1024


class Traversal:
    """The farthest-first order of `rows`, extended on demand.

    `order[i]` lies `radii[i]` from the nearest of the `seeds` and `order[:i]`, and no row lies farther. So
    `order[:i]` is a net: its rows are `radii[i - 1]` apart or more, and with the seeds they cover the rest
    to within `radii[i]`. The seeds must not be among the rows. `clearance` is each row's distance to
    further seeds outside the space. Without either, the order begins at `rows[first]`, with radius inf.
    """

    def __init__(
        self,
        space: Space,
        rows: np.ndarray,
        seeds: np.ndarray | None = None,
        *,
        clearance: np.ndarray | None = None,
        first: int = 0,
        run: Run | None = None,
    ) -> None:
        self._clearance = clearance
        self._space, self._rows, self._first, self._run = space, rows, first, run
        self.order, self.radii = np.zeros(0, dtype=np.intp), np.zeros(0)
        self._seeds = self.order if seeds is None else seeds
        self.limit(np.zeros(len(rows), dtype=np.intp), np.zeros(1), np.full(1, len(rows)), len(rows))

    def limit(self, label: np.ndarray, least: np.ndarray, most: np.ndarray, total: int) -> Traversal:
        """Pass over rows as needed to end with `total`, between `least` and `most` of each `label`.

        The order is then a greedy selection, and no longer a net. Call this before `extend`.
        """
        needed, room = least.astype(np.int64), most.astype(np.int64)
        self._limits = Limits(np.require(label, np.int64, ["C", "W"]), needed, room, np.array([total - needed.sum()]))
        return self

    def extend(
        self, count: int, radius: float = -math.inf, until: Run | None = None, *, is_shown: bool = False
    ) -> Traversal:
        """Go on until there are `count` rows, the last radius is below `radius`, or no row is left.

        The order may run a little past `radius`. It stops short if the run `until` expires. If it `is_shown`, it is
        the whole of the current stage of its run's progress.
        """
        count = min(count, len(self._rows))
        while len(self.radii) < count and not (len(self.radii) and self.radii[-1] < radius):
            if until is not None and until.expired():
                break
            step = MOST_STEP if radius < 0 else min(MOST_STEP, max(LEAST_STEP, len(self.radii) // 4))
            positions, radii = self._engine.advance(min(step, count - len(self.radii)))
            if not len(positions):
                break
            self.order = np.concatenate([self.order, self._rows[positions]])
            self.radii = np.concatenate([self.radii, radii])
            if is_shown and self._run is not None:
                self._run.progress.advance(len(self.radii) / count)
        return self

    @cached_property
    def _engine(self) -> Buckets | LazyRows:
        first = -1
        if not len(self._seeds) and self._clearance is None:
            allowed = np.flatnonzero(self._limits.open_labels()[self._limits.label])
            first = int(allowed[np.searchsorted(allowed, self._first) % len(allowed)]) if len(allowed) else -1
        gaps = np.full(len(self._rows), np.inf) if self._clearance is None else self._clearance
        if suits_buckets(self._space, len(self._rows)):
            return Buckets(self._space, self._rows, self._seeds, gaps, first, self._limits)
        return LazyRows(self._space, self._rows, self._seeds, gaps, first, self._limits, self._run)
