"""Boolean metrics on dense rows with few bits set, such as molecular fingerprints.

A group of rows is laid out as a table with a line of bytes for each column. Adding up the lines of a target's
columns gives its intersection with every row of the group, so the work follows the set bits and not the width.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._runtime.compiler import int64, lean_kernel, subroutine
from .._runtime.instructions import lowest
from .binary import PackedSets, set_distance, set_sizes
from .metric import Pairs, aligned_empty, by_row

# Past this share of set bits, counting the bits of whole words is as fast. Past this width, a table leaves the cache.
MOST_DENSITY, MOST_WIDTH = 0.1, 8192
GROUP_ROWS = 128
# Lines are added this many at a time, and only so many before a byte could overflow.
STEP, MOST_LINES = 8, 248
PAIRS_AT_ONCE = 2**14


class Lists(NamedTuple):
    """The set columns of each row, from `starts[row]` on. A column past the last pads a list to whole steps."""

    starts: np.ndarray
    columns: np.ndarray
    sizes: np.ndarray


class Group(NamedTuple):
    table: np.ndarray  # (column, row)
    sizes: np.ndarray
    counts: np.ndarray  # Room for one target's intersections, and for its distances.
    distances: np.ndarray


class FewBitSets(PackedSets):
    def __init__(self, formula: int, width: int, row_bits: float) -> None:
        super().__init__(formula, width)
        self.cost, self._row_cost = 0.8 + row_bits / 45, 150 + 4 * row_bits

    def query_cost(self, n_targets: int) -> float:
        return self._row_cost + self.cost * n_targets

    def block_rows(self, n_targets: int) -> int:
        return max(4 * GROUP_ROWS, super().block_rows(n_targets))

    def index(self, block: np.ndarray) -> Any:
        sizes = set_sizes(block)
        starts = np.append(0, np.cumsum(np.ceil(sizes / STEP) * STEP)).astype(np.int64)
        lists = Lists(starts, np.full(starts[-1], 8 * self.row_bytes, dtype=np.uint16), sizes)
        _list_columns(np.require(block, np.int64, ["C", "W"]), lists)
        return lists

    def nearest(self, block: np.ndarray, index: Any, skip: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        size = len(block)
        least, positions = np.full(size, np.inf), np.zeros(size, dtype=np.int64)
        skip = np.full(size, -1, dtype=np.int64) if skip is None else skip.astype(np.int64)
        for own, group in self._groups(block):
            _nearest(self.formula, self.width, group, index, skip[own], least[own], positions[own])
        return least, positions

    def within(self, block: np.ndarray, index: Any, radius: float) -> Pairs:
        first, second = np.empty((2, PAIRS_AT_ONCE), dtype=np.int32)
        distances = np.empty(PAIRS_AT_ONCE)
        found = [(first[:0], second[:0], distances[:0])]
        for own, group in self._groups(block):
            at = 0
            while at < len(index.sizes):
                at, count = _within(self.formula, self.width, group, index, at, float(radius), first, second, distances)
                found.append((first[:count] + own.start, second[:count].copy(), distances[:count].copy()))
        return by_row(found, len(block))

    def _groups(self, block: np.ndarray) -> Iterator[tuple[slice, Group]]:
        lists, table = self.index(block), aligned_empty((8 * self.row_bytes + 1, GROUP_ROWS), np.uint8)
        table[:] = 0
        counts, distances = aligned_empty((GROUP_ROWS,), np.uint8), aligned_empty((GROUP_ROWS,), np.float64)
        for start in range(0, len(block), GROUP_ROWS):
            own = slice(start, min(start + GROUP_ROWS, len(block)))
            _mark(lists, own.start, own.stop, table, 1)
            yield own, Group(table, lists.sizes[own], counts, distances[: own.stop - start])
            _mark(lists, own.start, own.stop, table, 0)


@lean_kernel
def _list_columns(block: np.ndarray, lists: Lists) -> None:
    for row in range(len(block)):
        at = lists.starts[row]
        for place in range(block.shape[1]):
            word = block[row, place]
            while word:
                lists.columns[at] = 64 * place + lowest(word)
                word, at = word & (word - 1), at + 1


@lean_kernel
def _mark(lists: Lists, start: int, stop: int, table: np.ndarray, value: int) -> None:
    for row in range(start, stop):
        for at in range(lists.starts[row], lists.starts[row] + int(lists.sizes[row])):
            table[lists.columns[at], row - start] = value


@subroutine
def _measure(formula: int, width: int, group: Group, targets: Lists, target: int) -> None:
    """Write the distances from the group's rows to one target."""
    table, sizes, counts, distances = group
    columns, stop = targets.columns, targets.starts[target + 1]
    for row in range(len(distances)):
        distances[row] = 0.0
    for start in range(targets.starts[target], stop, MOST_LINES):
        for row in range(len(counts)):
            counts[row] = 0
        for at in range(start, min(start + MOST_LINES, stop), STEP):
            a, b, c, d = columns[at], columns[at + 1], columns[at + 2], columns[at + 3]
            e, f, g, h = columns[at + 4], columns[at + 5], columns[at + 6], columns[at + 7]
            for row in range(len(counts)):
                first_half = table[a, row] + table[b, row] + table[c, row] + table[d, row]
                counts[row] += first_half + table[e, row] + table[f, row] + table[g, row] + table[h, row]
        for row in range(len(distances)):
            distances[row] += counts[row]
    size = targets.sizes[target]
    for row in range(len(distances)):
        distances[row] = set_distance(formula, width, distances[row], sizes[row], size)


@lean_kernel
def _nearest(
    formula: int, width: int, group: Group, targets: Lists, skip: np.ndarray, least: np.ndarray, positions: np.ndarray
) -> None:
    for target in range(len(targets.sizes)):
        _measure(formula, width, group, targets, target)
        for row in range(len(least)):
            distance, before, position = group.distances[row], least[row], positions[row]
            is_nearer = (distance < before) & (skip[row] != target)
            least[row], positions[row] = (distance if is_nearer else before), (target if is_nearer else position)


@lean_kernel
def _within(
    formula: int,
    width: int,
    group: Group,
    targets: Lists,
    start: int,
    radius: float,
    first: np.ndarray,
    second: np.ndarray,
    distances: np.ndarray,
) -> tuple[int, int]:
    """Write the pairs below `radius`, from target `start` while there is room. Return the next target and the count."""
    count = 0
    for target in range(start, len(targets.sizes)):
        if count + GROUP_ROWS > len(distances):
            return target, count
        _measure(formula, width, group, targets, target)
        for half in range(0, len(group.distances), 64):
            hits = 0
            for bit in range(min(64, len(group.distances) - half)):
                hits |= int64(group.distances[np.uint64(half + bit)] < radius) << bit
            while hits:
                row = half + lowest(hits)
                first[count], second[count], distances[count] = row, target, group.distances[row]
                hits, count = hits & (hits - 1), count + 1
    return len(targets.sizes), count
