"""The conflict graph of some rows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._runtime import Run
from .._runtime.compiler import lean_kernel
from .instance import Instance

# A graph has at most this many conflicts, or this many for each vertex. Each takes about 50 bytes at the peak.
MOST_PAIRS, MOST_PAIRS_PER_ROW = 8_000_000, 20


class Adjacency(NamedTuple):
    """The neighbours of vertex v are `neighbour[start[v] : start[v + 1]]`."""

    start: np.ndarray
    neighbour: np.ndarray


@dataclass(frozen=True)
class Graph:
    """Vertex v is the row `rows[v]`. Each conflict is listed once, in `first` and `second`."""

    rows: np.ndarray
    weight: np.ndarray
    profile: np.ndarray
    first: np.ndarray
    second: np.ndarray

    @classmethod
    def of(cls, instance: Instance, rows: np.ndarray, first: np.ndarray, second: np.ndarray) -> Graph:
        ends = first.astype(np.int32, copy=False), second.astype(np.int32, copy=False)
        return cls(rows, instance.weight[rows], instance.profile[rows].astype(np.int64), *ends)

    @classmethod
    def listed(cls, instance: Instance, rows: np.ndarray, run: Run, limit: float = math.inf) -> Graph | None:
        """None if there are too many conflicts, or the run expires."""
        if instance.threshold <= 0 or len(rows) < 2:
            return cls.of(instance, rows, rows[:0], rows[:0])
        pairs = instance.space.close_pairs(rows, instance.threshold, min(limit, most_pairs(len(rows))), run)
        return pairs and cls.of(instance, rows, *pairs[:2])

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def size(self) -> int:
        """About the work of visiting every vertex and its neighbours."""
        return 10 * len(self.rows) + 2 * len(self.first)

    @cached_property
    def degree(self) -> np.ndarray:
        return np.diff(self.adjacency.start)

    @cached_property
    def adjacency(self) -> Adjacency:
        start, neighbour = np.zeros(len(self) + 2, dtype=np.int64), np.empty(2 * len(self.first), dtype=np.uint32)
        _link(self.first, self.second, start, neighbour)
        return Adjacency(start[:-1], neighbour)

    def vertices(self, rows: np.ndarray) -> np.ndarray:
        """The vertices of these rows, in a graph whose rows ascend."""
        return np.searchsorted(self.rows, rows)

    def subgraph(self, is_kept: np.ndarray) -> Graph:
        if is_kept.all():
            return self
        number = np.cumsum(is_kept, dtype=np.int32) - np.int32(1)
        edges = np.flatnonzero(is_kept.take(self.first) & is_kept.take(self.second))
        ends = number.take(self.first.take(edges)), number.take(self.second.take(edges))
        return Graph(self.rows[is_kept], self.weight[is_kept], self.profile[is_kept], *ends)


def most_pairs(n_rows: int) -> int:
    return max(MOST_PAIRS, MOST_PAIRS_PER_ROW * n_rows)


@lean_kernel
def _link(first: np.ndarray, second: np.ndarray, start: np.ndarray, neighbour: np.ndarray) -> None:
    """A counting sort. `start[v + 1]` is where the next neighbour of v goes, and so ends as the start of v + 1."""
    for at in range(len(first)):
        start[first[at] + 2] += 1
        start[second[at] + 2] += 1
    for vertex in range(2, len(start)):
        start[vertex] += start[vertex - 1]
    for at in range(len(first)):
        one, other = first[at], second[at]
        neighbour[start[one + 1]], neighbour[start[other + 1]] = other, one
        start[one + 1] += 1
        start[other + 1] += 1
