"""The question that every proof comes down to: do the quotas fit in a graph without a conflict?"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._problem import Quotas
from .._runtime import kernel
from .bits import lowest, n_words, pack, population, unpack

BLOCK_BYTES = 2**22


@dataclass(frozen=True)
class Graph:
    """Vertices with a `profile` each. Row v of `conflicts` is the set of v's neighbours, v among them.

    A solution is `quotas.k` vertices that meet the quotas, no two of them neighbours. The searches see the
    total as one more group, the first.
    """

    conflicts: np.ndarray
    profile: np.ndarray
    quotas: Quotas

    @property
    def size(self) -> int:
        return len(self.profile)

    @property
    def low(self) -> np.ndarray:
        return np.append(self.quotas.k, self.quotas.low).astype(np.int64)

    @property
    def high(self) -> np.ndarray:
        return np.append(self.quotas.k, self.quotas.high).astype(np.int64)

    @cached_property
    def members(self) -> np.ndarray:
        """The set of vertices of each group."""
        return _sets(*self._memberships, len(self.low), self.size)

    @cached_property
    def groups(self) -> np.ndarray:
        """The set of groups of each vertex."""
        return _sets(*self._memberships[::-1], self.size, len(self.low))

    @cached_property
    def _memberships(self) -> tuple[np.ndarray, np.ndarray]:
        entries = self.quotas.membership[self.profile]
        vertices = np.arange(self.size)
        groups = np.append(np.zeros_like(vertices), entries.indices + 1)
        return groups, np.append(vertices, np.repeat(vertices, np.diff(entries.indptr)))

    def subgraph(self, vertices: np.ndarray) -> Graph:
        """The graph of `vertices`, renumbered from 0."""
        conflicts = np.empty((len(vertices), n_words(len(vertices))), dtype=np.int64)
        for rows in self._blocks(len(vertices)):
            conflicts[rows] = pack(unpack(self.conflicts[vertices[rows]], self.size).take(vertices, axis=1))
        return Graph(conflicts, self.profile[vertices], self.quotas)

    def count_edges(self) -> int:
        ends = sum(np.count_nonzero(unpack(self.conflicts[rows], self.size)) for rows in self._blocks(self.size))
        return (int(ends) - self.size) // 2

    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """Each conflict once."""
        found = []
        for rows in self._blocks(self.size):
            flat = np.flatnonzero(unpack(self.conflicts[rows], self.size)).astype(np.int32)
            first, second = np.divmod(flat, np.int32(self.size))
            first += rows.start
            found.append(np.stack([first, second]).compress(first < second, axis=1))
        first, second = np.concatenate(found, axis=1)
        return first, second

    def peeling_order(self, alive: np.ndarray) -> np.ndarray:
        """The vertices of the set `alive`, such that each has the most conflicts among itself and those before."""
        vertices = np.flatnonzero(unpack(alive, self.size))
        _peel(self.conflicts, alive.copy(), vertices, np.zeros(self.size, dtype=np.int64))
        return vertices

    def _blocks(self, count: int) -> list[slice]:
        step = max(1, BLOCK_BYTES // max(self.size, 1))
        return [slice(start, start + step) for start in range(0, count, step)]


def _sets(owners: np.ndarray, elements: np.ndarray, n_sets: int, size: int) -> np.ndarray:
    words = np.zeros((n_sets, n_words(size)), dtype=np.int64)
    np.bitwise_or.at(words, (owners, elements >> 6), np.int64(1) << (elements & 63))
    return words


@kernel
def _peel(conflicts: np.ndarray, alive: np.ndarray, order: np.ndarray, degree: np.ndarray) -> None:
    for vertex in order:
        for word in range(len(alive)):
            degree[vertex] += population(conflicts[vertex, word] & alive[word])
    for last in range(len(order) - 1, 0, -1):
        best, most = last, 0
        for at in range(last + 1):
            if degree[order[at]] > most:
                best, most = at, degree[order[at]]
        vertex = order[best]
        order[best], order[last] = order[last], vertex
        for word in range(len(alive)):
            rest = conflicts[vertex, word] & alive[word]
            while rest:
                degree[64 * word + lowest(rest)] -= 1
                rest &= rest - 1
