"""Branch and bound on greedy clique covers: weak bounds, but millions of them a second."""

from __future__ import annotations

import numpy as np

from .._runtime import kernel
from .._runtime.compiler import int64, subroutine
from .._runtime.instructions import highest, lowest, population
from .._runtime.integer_program import Verdict
from .bits import unpack
from .bitset_graph import BitsetGraph

EXHAUSTED = -1


class CoverSearch:
    """A complete search of `graph` that can be paused. It is fastest on vertices in peeling order.

    A clique holds one chosen vertex at most. So if a group needs m more, one of them lies outside any m - 1
    cliques. Each node branches on the vertices left outside, in the group that leaves the fewest.
    """

    def __init__(self, graph: BitsetGraph) -> None:
        self.graph = graph
        shape = graph.quotas.k + 1, graph.conflicts.shape[1]
        self._alive, self._branches = np.zeros(shape, dtype=np.int64), np.zeros(shape, dtype=np.int64)
        self._alive[0] = graph.members[0]
        self._need, self._room = graph.low, graph.high
        self._path = np.full(graph.quotas.k + 1, -1, dtype=np.int64)
        self._depth = 0

    @property
    def solution(self) -> np.ndarray:
        return self._path[:-1]

    @property
    def branch(self) -> int:
        """The first vertex of the present path."""
        return int(self._path[0])

    @property
    def is_in_branch(self) -> bool:
        return self._depth > 0

    @property
    def untried(self) -> np.ndarray:
        """The set of vertices that are neither refuted nor the present branch."""
        return self._alive[0]

    @property
    def refuted(self) -> np.ndarray:
        """The vertices that are known so far to be in no solution."""
        vertices = np.flatnonzero(~unpack(self.untried, self.graph.size))
        return vertices[vertices != self.branch]

    def advance(self, work: float) -> tuple[Verdict, int]:
        """Search on for about this much work. Return the verdict so far, and the work done."""
        state = self._need, self._room, self._alive, self._branches, self._path
        scratch = np.empty_like(self.untried), np.empty_like(self.untried)
        graph = self.graph
        self._depth, spent = _search(graph.conflicts, graph.members, *state, *scratch, self._depth, int(work) + 1)
        if self._depth == EXHAUSTED:
            return Verdict.IMPOSSIBLE, spent
        return (Verdict.FOUND if self._depth == len(self._path) else Verdict.UNKNOWN), spent

    def leave_branch(self) -> None:
        """Go on to the next branch, as the present one has been refuted by other means."""
        taken = unpack(self.graph.groups[self.branch], len(self._need))
        self._need, self._room, self._depth = self.graph.low - taken, self.graph.high - taken, 0


@subroutine
def _keep(target: np.ndarray, source: np.ndarray, mask: np.ndarray, flip: np.int64) -> None:
    """Set `target` to the part of `source` inside `mask`, or outside it if `flip` is -1."""
    for word in range(len(target)):
        target[word] = source[word] & (mask[word] ^ flip)


@subroutine
def _remove_cliques(conflicts: np.ndarray, outside: np.ndarray, joinable: np.ndarray, count: int) -> tuple[int, int]:
    """Take `count` greedy cliques out of the set `outside`. Return how many vertices are left, and the work."""
    width, work, left = np.uint64(len(outside)), 0, 0
    for _ in range(count):
        for word in range(width):
            joinable[word] = outside[word]
        work += 6 + len(outside)
        for at in range(width):
            while joinable[at]:
                bit = lowest(joinable[at])
                outside[at] ^= int64(1) << bit
                joinable[at] ^= int64(1) << bit
                vertex = np.uint64(64 * np.int64(at) + bit)
                for word in range(at, width):
                    joinable[word] &= conflicts[vertex, word]
                work += 7 + (len(outside) >> 2)
    for word in range(width):
        left += population(outside[word])
    return left, work


@subroutine
def _count(members: np.ndarray, need: np.ndarray, room: np.ndarray, vertex: int, sign: np.int64) -> None:
    for group in range(len(need)):
        change = sign * (members[group, vertex >> 6] >> (vertex & 63) & 1)
        need[group] -= change
        room[group] -= change


@subroutine
def _apply_quotas(members: np.ndarray, need: np.ndarray, room: np.ndarray, alive: np.ndarray) -> bool:
    """Shut out full groups, and all but a group that needs every place. Return whether the quotas can still hold."""
    for group in range(len(need)):
        if room[group] < 0 or need[group] > need[0]:
            return False
        if room[group] == 0 or need[group] == need[0]:
            _keep(alive, alive, members[group], -np.int64(room[group] == 0))
    return True


@subroutine
def _pop_last(vertices: np.ndarray) -> int:
    at = len(vertices) - 1
    while at >= 0:
        if vertices[at]:
            bit = highest(vertices[at])
            vertices[at] ^= int64(1) << bit
            return 64 * at + bit
        at -= 1
    return -1


@kernel
def _search(
    conflicts: np.ndarray,
    members: np.ndarray,
    need: np.ndarray,
    room: np.ndarray,
    alive: np.ndarray,
    branches: np.ndarray,
    path: np.ndarray,
    outside: np.ndarray,
    joinable: np.ndarray,
    depth: int,
    allowance: int,
) -> tuple[int, int]:
    """Return the depth reached, which is past the end of `path` for a solution, and the work done.

    `path[depth]` is the branch that was last tried at that depth, or -1 at a new node.
    """
    work, inside, beyond = 0, np.int64(0), np.int64(-1)
    while depth >= 0 and work < allowance:
        work += 30 + 4 * len(need)
        if path[depth] >= 0:
            _count(members, need, room, path[depth], np.int64(-1))
        elif not _apply_quotas(members, need, room, alive[depth]):
            depth -= 1
            continue
        elif need[0] == 0:
            return depth + 1, work
        else:
            fewest = len(conflicts) + 1
            for group in range(len(need)):
                if fewest and need[group] > 0:
                    _keep(outside, alive[depth], members[group], inside)
                    left, spent = _remove_cliques(conflicts, outside, joinable, need[group] - 1)
                    work += spent + len(outside)
                    if left < fewest:
                        fewest = left
                        _keep(branches[depth], outside, outside, inside)
        vertex = _pop_last(branches[depth])
        if vertex < 0:
            depth -= 1
            continue
        alive[depth, vertex >> 6] ^= int64(1) << (vertex & 63)
        path[depth], path[depth + 1] = vertex, -1
        _keep(alive[depth + 1], alive[depth], conflicts[vertex], beyond)
        _count(members, need, room, vertex, np.int64(1))
        depth += 1
    return depth, work
