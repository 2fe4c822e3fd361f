"""The question that every proof comes down to: do the quotas fit in a graph without a conflict?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._problem import Quotas
from .._runtime import Run, kernel
from .._runtime.compiler import int64
from .._runtime.instructions import lowest, population
from .bits import n_words, pack, unpack

BLOCK_PAIRS = 2**22


class Expired(Exception):
    """The run ended in the middle of a pass over a graph."""


@dataclass(frozen=True)
class BitsetGraph:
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
    def groups(self) -> np.ndarray:
        """The set of groups of each vertex."""
        membership = self.quotas.membership
        profiles = np.repeat(np.arange(self.quotas.n_profiles), np.diff(membership.indptr))
        groups = membership.indices.astype(np.int64) + 1
        sets = np.zeros((self.quotas.n_profiles, n_words(len(self.low))), dtype=np.int64)
        sets[:, 0] = 1
        np.bitwise_or.at(sets, (profiles, groups >> 6), membership.data.astype(np.int64) << (groups & 63))
        return sets[self.profile]

    @cached_property
    def members(self) -> np.ndarray:
        """The set of vertices of each group."""
        count = len(self.low)
        flags = (unpack(self.groups[:, [word]], min(64, count - 64 * word)) for word in range(n_words(count)))
        return np.concatenate([pack(np.ascontiguousarray(block.T)) for block in flags])

    def subgraph(self, vertices: np.ndarray, run: Run) -> BitsetGraph:
        """The graph of `vertices`, renumbered from 0."""
        conflicts = np.empty((len(vertices), n_words(len(vertices))), dtype=np.int64)
        for rows in self._blocks(len(vertices), run):
            conflicts[rows] = pack(unpack(self.conflicts[vertices[rows]], self.size).take(vertices, axis=1))
        return BitsetGraph(conflicts, self.profile[vertices], self.quotas)

    def count_edges(self, run: Run) -> int:
        ends = sum(np.count_nonzero(unpack(self.conflicts[rows], self.size)) for rows in self._blocks(self.size, run))
        return (int(ends) - self.size) // 2

    def edges(self, run: Run) -> tuple[np.ndarray, np.ndarray]:
        """Each conflict once."""
        firsts, seconds = [], []
        for rows in self._blocks(self.size, run):
            flags = np.tril(unpack(self.conflicts[rows], min(rows.stop, self.size)), rows.start - 1)
            first, second = np.divmod(np.flatnonzero(flags).astype(np.int32), np.int32(flags.shape[1]))
            firsts.append(first + np.int32(rows.start))
            seconds.append(second)
        return np.concatenate(firsts), np.concatenate(seconds)

    def peeling_order(self, alive: np.ndarray, run: Run) -> np.ndarray:
        """The vertices of the set `alive`, such that each has the most conflicts among itself and those before."""
        vertices = np.flatnonzero(unpack(alive, self.size))
        left, degree = alive.copy(), np.zeros(self.size, dtype=np.int64)
        for done in self._blocks(len(vertices), run):
            _peel(self.conflicts, left, vertices, degree, done.start, min(done.stop, len(vertices)))
        return vertices

    def _blocks(self, count: int, run: Run) -> Iterator[slice]:
        step = max(1, BLOCK_PAIRS // max(self.size, 1))
        for start in range(0, count, step):
            if run.expired():
                raise Expired
            yield slice(start, start + step)


@kernel
def _peel(
    conflicts: np.ndarray, left: np.ndarray, order: np.ndarray, degree: np.ndarray, start: int, stop: int
) -> None:
    """Fill the places from `start` to `stop` of `order`, counted from its end."""
    if start == 0:
        for at in range(len(order)):
            for word in range(len(left)):
                degree[order[at]] += population(conflicts[order[at], word] & left[word])
    for done in range(start, stop):
        last, best, most = len(order) - 1 - done, 0, 0
        for at in range(last + 1):
            if degree[order[at]] > most:
                best, most = at, degree[order[at]]
        vertex = order[best]
        order[best], order[last] = order[last], vertex
        left[vertex >> 6] ^= int64(1) << (vertex & 63)
        for word in range(len(left)):
            rest = conflicts[vertex, word] & left[word]
            while rest:
                degree[64 * word + lowest(rest)] -= 1
                rest &= rest - 1
