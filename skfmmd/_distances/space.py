"""The one distance interface that the solvers see."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from .._runtime import Run
from .metric import ROUNDING, Metric, Pairs, dense_float64, join_pairs, pairs_below, stack

T = TypeVar("T")

# Data up to this size is encoded once; larger data is encoded a block at a time, and never copied.
ENCODED_BYTES = 64 * 2**20
# The work of a call, whatever its size, and the blocks that threads take between two looks at a limit.
CALL_WORK, WAVE_BLOCKS = 2e5, 16
SHARED_WORK = 4 * CALL_WORK


class Space:
    """Distances between rows, which are named by their positions, in float64.

    If `is_metric`, these distances obey the triangle inequality, and the user's are an increasing
    function of them, `to_user`. Methods never hold more than their result and a few blocks of rows.
    """

    def __init__(self, data: Any, metric: Metric, *, rows: np.ndarray | None = None, encoded: bool = False):
        self.metric = metric
        self._data = data
        self._rows = rows
        self._encoded = encoded
        self.n_rows: int = data.shape[0] if rows is None else len(rows)
        if not encoded and self.n_rows * metric.row_bytes <= ENCODED_BYTES:
            self._data = stack([self.block(part) for part in self._parts(np.arange(self.n_rows), 0)])
            self._rows, self._encoded = None, True

    @property
    def is_metric(self) -> bool:
        return self.metric.is_metric

    @property
    def cost(self) -> float:
        """The work of one distance, in the units of the search's budget (about a nanosecond each)."""
        return self.metric.cost

    def query_cost(self, n_targets: int) -> float:
        """The work of one row in `nearest` or `within`."""
        return self.metric.query_cost(n_targets)

    def to_user(self, distance: float) -> float:
        return self.metric.to_user(distance)

    def report(self, distance: float, pair: Any) -> float:
        """The user's figure for `distance`, which is that of `pair`: two rows of X as the user gave them."""
        exact = self.metric.exact
        return float(self.to_user(distance) if exact is None else exact(*dense_float64(pair)))

    def above(self, distance: float) -> float:
        """The least value that exceeds `distance` by more than rounding. Proofs leave this margin."""
        return math.nextafter(distance * (1 + 4 * ROUNDING) + self.metric.noise, math.inf)

    def view(self, rows: np.ndarray) -> Space:
        """The space of `rows`, renumbered from 0, on the same data."""
        rows = rows if self._rows is None else self._rows[rows]
        return Space(self._data, self.metric, rows=rows, encoded=self._encoded)

    def extract(self, rows: np.ndarray) -> Space:
        """The space of `rows`, renumbered from 0, on a copy of those rows alone."""
        metric, block = self.metric.detach(self.block(rows))
        return Space(block, metric, encoded=True)

    def block(self, rows: np.ndarray) -> Any:
        """The rows in the metric's own encoding."""
        block = self.metric.gather(self._data, rows if self._rows is None else self._rows[rows])
        return block if self._encoded else self.metric.encode(block)

    def pairwise(self, rows: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The matrix of distances from `rows` to `others`."""
        targets = self.block(others)
        parts = [self.metric.between(self.block(part), targets) for part in self._parts(rows, len(others))]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def nearest(
        self, rows: np.ndarray, centres: np.ndarray, run: Run | None = None, *, among: Space | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each row's distance to the nearest of `centres`, and the position of that one in `centres`.

        The centres are rows of `among` if that is given, a space with the same `metric`.
        """
        index = self.metric.index((among or self).block(centres))
        found = (run or Run()).map_shared(
            lambda part: self.metric.nearest(self.block(part), index), self._parts(rows, len(centres))
        )
        distances, positions = zip(*found, strict=True)
        return np.concatenate(distances), np.concatenate(positions)

    def iter_within(self, rows: np.ndarray, others: np.ndarray, radius: float) -> Iterator[Pairs]:
        """Yield the pairs of `within` a block of rows at a time, so that a caller can stop or reduce them."""
        index = self.metric.index(self.block(others))
        start = 0
        for part in self._parts(rows, len(others)):
            first, second, distances = self.metric.within(self.block(part), index, radius)
            yield first + np.int32(start), second, distances
            start += len(part)

    def within(self, rows: np.ndarray, others: np.ndarray, radius: float) -> Pairs:
        """The pairs closer than `radius`: positions in `rows` (ascending), in `others`, and distances.

        A row that is in both may be paired with itself. Rounding may keep a pair in one order only.
        """
        return join_pairs(self.iter_within(rows, others, radius))

    def map_within(
        self, reduce: Callable[[Pairs, int], T], rows: np.ndarray, others: np.ndarray, radius: float, run: Run
    ) -> list[T]:
        """Reduce the pairs of `within` on the run's threads. `reduce` gets those of a block, and its number of rows."""
        index = self.metric.index(self.block(others))
        none = pairs_below(np.zeros((0, 0)), radius)
        return run.map_shared(
            lambda part: reduce(
                none if run.expired() else self.metric.within(self.block(part), index, radius), len(part)
            ),
            self._parts(rows, len(others)),
        )

    def close_pairs(
        self, rows: np.ndarray, radius: float, limit: float = math.inf, run: Run | None = None, *, start: int = 0
    ) -> Pairs | None:
        """Each pair of `rows` closer than `radius`, the later position first. None past `limit` pairs or the time.

        Pairs of two of the first `start` rows are left out.
        """
        run, size = run or Run(), len(rows)
        found, count = [], 0
        metric = self.metric.for_pairs(lambda n: self.block(rows[:: -(-size // n)]), size - start, radius)
        # Strips of the lower triangle, as many as balance the distances that they save against encoding rows again.
        n_strips = max(1, round(math.sqrt(metric.query_cost(size) / (metric.query_cost(0) + CALL_WORK / max(size, 1)))))
        for left, right in pairwise(np.linspace(0, size, n_strips + 1).astype(np.int32)):
            index = metric.index(self.block(rows[left:right]))
            strip = partial(self._pairs_below, metric, rows, left, index, radius)
            parts = self._parts(np.arange(max(left, start), size, dtype=np.int32), right - left)
            for at in range(0, len(parts), WAVE_BLOCKS):
                found += (wave := run.map_shared(strip, parts[at : at + WAVE_BLOCKS]))
                if (count := count + sum(len(first) for first, _, _ in wave)) > limit or run.expired():
                    return None
        return join_pairs(found)

    def _pairs_below(
        self, metric: Metric, rows: np.ndarray, start: int, index: Any, radius: float, own: np.ndarray
    ) -> Pairs:
        """The close pairs of `rows[own]` with earlier rows of the `index`, which begins at `rows[start]`."""
        first, second, distances = metric.within(self.block(rows[own]), index, radius)
        first, second = own.take(first), second + np.int32(start)
        once = np.flatnonzero(second < first)
        return first.take(once), second.take(once), distances.take(once)

    def gaps(self, rows: np.ndarray, run: Run | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Each row's distance to the nearest other one of `rows`, and the position of that one."""
        index = self.metric.index(self.block(rows))
        found = (run or Run()).map_shared(
            lambda own: self.metric.nearest(self.block(rows[own]), index, own),
            self._parts(np.arange(len(rows)), len(rows)),
        )
        distances, positions = zip(*found, strict=True)
        return np.concatenate(distances), np.concatenate(positions)

    def closest_pair(self, rows: np.ndarray) -> tuple[float, int, int]:
        """The least distance among two or more `rows`, and the two rows that have it, the lower first."""
        distances, positions = self.gaps(rows)
        at = distances.argmin()
        first, second = sorted((int(rows[at]), int(rows[positions[at]])))
        return float(distances[at]), first, second

    def diversity(self, rows: np.ndarray) -> float:
        return self.closest_pair(rows)[0] if len(rows) > 1 else math.inf

    def _parts(self, rows: np.ndarray, n_targets: int) -> list[np.ndarray]:
        """Equal blocks of `rows`. Where the work is worth sharing, their number is even, which suits two threads."""
        count = max(1, -(-len(rows) // self.metric.block_rows(n_targets)))
        if count % 2 and count < len(rows) and len(rows) * self.query_cost(n_targets) > SHARED_WORK:
            count += 1
        return [rows[len(rows) * at // count : len(rows) * (at + 1) // count] for at in range(count)]
