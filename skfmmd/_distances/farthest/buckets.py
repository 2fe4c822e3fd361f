"""Traversal of rows with few columns: a new centre updates only the buckets whose boxes it can reach."""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from ..._runtime.compiler import int64, lean_kernel, subroutine
from ..dense import DenseNorm
from ..space import Space
from ..tiles import MOST_SORTED_COLUMNS
from ..vectors import ABSOLUTES, SQUARES, UNEQUAL
from .pick_limits import TAKEN, Limits, count_taken, is_open

BUCKET_ROWS = 384
SPLIT_SAMPLE = 32
# The buckets hold a float64 copy of the rows. Beyond four columns boxes exclude little, so it must fit the cache.
MOST_BYTES, CACHED_BYTES = 96 * 2**20, 3 * 2**20
# One call updates at most about this many rows, so that Ctrl-C is heard.
MOST_UPDATES = 10**8


def suits_buckets(space: Space, n_rows: int) -> bool:
    metric = space.metric
    is_narrow = isinstance(metric, DenseNorm) and metric.kind != UNEQUAL and metric.width <= MOST_SORTED_COLUMNS
    return is_narrow and n_rows * metric.row_bytes <= (MOST_BYTES if metric.row_bytes <= 32 else CACHED_BYTES)


class Layout(NamedTuple):
    """Bucket b holds the slots from `start[b]` to `start[b + 1]`. Distances are the norm's unfinished sums."""

    columns: np.ndarray  # (column, slot)
    position: np.ndarray  # Each slot's position among the rows.
    gap: np.ndarray
    start: np.ndarray
    low: np.ndarray  # (column, bucket)
    high: np.ndarray
    largest_gap: np.ndarray
    scratch: np.ndarray


class Buckets:
    def __init__(
        self, space: Space, rows: np.ndarray, seeds: np.ndarray, gaps: np.ndarray, first: int, limits: Limits
    ) -> None:
        self._metric, self._limits = cast(DenseNorm, space.metric), limits
        n = len(rows)
        columns = np.empty((self._metric.width, n))
        for at in range(0, n, step := self._metric.block_rows(0)):
            columns[:, at : at + step] = space.block(rows[at : at + step]).T
        position, start = np.arange(n, dtype=np.int64), np.empty(8 * n // BUCKET_ROWS + 130, dtype=np.int64)
        start = start[: _split(columns, position, start) + 1]
        low, high = (extreme.reduceat(columns, start[:-1], axis=1) for extreme in (np.minimum, np.maximum))
        gap = self._metric.to_sums(gaps[position])
        largest, scratch = np.maximum.reduceat(gap, start[:-1]), np.empty((2, max(BUCKET_ROWS, len(start))))
        self._layout = Layout(columns, position, gap, start, low, high, largest, scratch)
        self._pending = np.array(space.block(seeds), order="C")
        self._first = -1 if first < 0 else int(np.argmax(position == first))

    def advance(self, wanted: int) -> tuple[np.ndarray, np.ndarray]:
        """The positions and radii of up to `wanted` more rows, and at least one if any is left."""
        picks, sums = np.empty(wanted, dtype=np.int64), np.empty(wanted)
        centre = np.empty(self._metric.width)
        count = _traverse(
            self._metric.kind, self._layout, self._limits, self._pending, self._first, centre, picks, sums
        )
        self._pending, self._first = self._pending[:0], -1
        is_first = np.isinf(sums[:count])
        return picks[:count], np.where(is_first, np.inf, self._metric.finish(sums[:count]))


@lean_kernel
def _split(columns: np.ndarray, position: np.ndarray, start: np.ndarray) -> int:
    """Halve the rows along their widest column until the buckets are small. Return how many there are."""
    n_buckets, top = 0, len(start) - 1
    start[0], start[top] = 0, len(position)  # The far end of `start` is a stack of the ends still to reach.
    while top < len(start):
        begin, end = start[n_buckets], start[top]
        if end - begin <= BUCKET_ROWS:
            n_buckets, top = n_buckets + 1, top + 1
            start[n_buckets] = end
            continue
        axis, widest, pivot = 0, -1.0, 0.0
        for column in range(len(columns)):
            least, most, total = np.inf, -np.inf, 0.0
            for probe in range(SPLIT_SAMPLE):
                value = columns[column, begin + probe * (end - begin) // SPLIT_SAMPLE]
                least, most, total = min(least, value), max(most, value), total + value
            if most - least > widest:
                axis, widest, pivot = column, most - least, total / SPLIT_SAMPLE
        middle = np.uint64(begin)
        for slot in range(np.uint64(begin), np.uint64(end)):  # Swapping every time spares a branch.
            is_below = columns[axis, slot] < pivot
            for column in range(len(columns)):
                columns[column, slot], columns[column, middle] = columns[column, middle], columns[column, slot]
            position[slot], position[middle] = position[middle], position[slot]
            middle += np.uint64(is_below)
        top -= 1
        # Any cut is valid, since the boxes are measured afterwards. An eighth on each side bounds their number.
        margin = max((end - begin) // 8, BUCKET_ROWS // 4)
        start[top] = min(max(np.int64(middle), begin + margin), end - margin)
    return n_buckets


@subroutine
def _fold(kind: int, total: float, difference: float) -> float:
    if kind == SQUARES:
        return total + difference * difference
    return total + abs(difference) if kind == ABSOLUTES else (total if total > abs(difference) else abs(difference))


@subroutine
def _largest(gap: np.ndarray, begin: int, end: int) -> float:
    # As integers, which vectorise: TAKEN is negative either way, and the rest keep their order.
    largest = np.float64(TAKEN).view(np.int64)
    for slot in range(np.uint64(begin), np.uint64(end)):
        largest = max(largest, np.float64(gap[slot]).view(np.int64))
    return np.int64(largest).view(np.float64)


@subroutine
def _meet(kind: int, layout: Layout, centre: np.ndarray) -> int:
    """Lower the gaps to a new centre. Return how many rows were updated."""
    columns, _, gap, start, low, high, largest_gap, scratch = layout
    to_box, to_row, n_updated = scratch[0], scratch[1], 0
    for bucket in range(len(largest_gap)):
        to_box[bucket] = 0.0
    for column in range(len(centre)):
        x = centre[column]
        for bucket in range(len(largest_gap)):
            below, above = low[column, bucket] - x, x - high[column, bucket]
            outside = below if below > above else above
            to_box[bucket] = _fold(kind, to_box[bucket], outside if outside > 0.0 else 0.0)
    for bucket in range(len(largest_gap)):
        if to_box[bucket] <= largest_gap[bucket]:
            begin, end = start[bucket], start[bucket + 1]
            for at in range(end - begin):
                to_row[at] = 0.0
            for column in range(len(centre)):
                x = centre[column]
                for at in range(end - begin):
                    to_row[at] = _fold(kind, to_row[at], columns[column, np.uint64(begin + at)] - x)
            for at in range(end - begin):
                slot = np.uint64(begin + at)
                gap[slot] = to_row[at] if to_row[at] < gap[slot] else gap[slot]
            largest_gap[bucket] = _largest(gap, begin, end)
            n_updated += end - begin
    return n_updated


@subroutine
def _farthest_slot(layout: Layout, limits: Limits) -> int:
    """Rows of closed labels are dropped a bucket at a time, when one of them turns out to be the farthest."""
    while True:
        radius, bucket = _largest(layout.largest_gap, int64(0), len(layout.largest_gap)), 0
        if radius < 0:
            return -1
        while layout.largest_gap[bucket] != radius:
            bucket += 1
        begin, end = layout.start[bucket], layout.start[bucket + 1]
        for slot in range(begin, end):
            if layout.gap[slot] == radius and is_open(limits, layout.position[slot]):
                return slot
        for slot in range(begin, end):
            if not is_open(limits, layout.position[slot]):
                layout.gap[slot] = TAKEN
        layout.largest_gap[bucket] = _largest(layout.gap, begin, end)


@lean_kernel
def _traverse(
    kind: int,
    layout: Layout,
    limits: Limits,
    seeds: np.ndarray,
    first: int,
    centre: np.ndarray,
    picks: np.ndarray,
    sums: np.ndarray,
) -> int:
    n_updated = 0
    for turn in range(-len(seeds), len(picks)):
        if turn < 0:
            for column in range(len(centre)):
                centre[column] = seeds[turn, column]
        else:
            slot = first if turn == 0 and first >= 0 else _farthest_slot(layout, limits)
            if slot < 0 or (turn > 0 and n_updated > MOST_UPDATES):
                return turn
            picks[turn], sums[turn] = layout.position[slot], layout.gap[slot]
            count_taken(limits, layout.position[slot])
            layout.gap[slot] = TAKEN
            for column in range(len(centre)):
                centre[column] = layout.columns[column, slot]
        n_updated += _meet(kind, layout, centre)
    return len(picks)
