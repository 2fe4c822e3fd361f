"""Branch and bound on greedy clique covers: weak bounds, but millions of them a second."""

from __future__ import annotations

import numpy as np

from .._runtime import Run, kernel
from .._runtime.integer_program import Verdict
from .bits import highest, lowest, population
from .graph import Graph

EXHAUSTED = -1


class CoverSearch:
    """A complete search of `graph` that can be paused. It is fastest on vertices in peeling order.

    A clique holds one chosen vertex at most. So if a group needs m more, one of them lies outside any m - 1
    cliques. Each node branches on the vertices left outside, in the group that leaves the fewest.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.spent = 0.0
        shape = graph.quotas.k + 1, graph.conflicts.shape[1]
        self._alive, self._branches = np.zeros(shape, dtype=np.int64), np.zeros(shape, dtype=np.int64)
        self._alive[0] = graph.members[0]
        self._need, self._room = graph.low, graph.high
        self._path = np.full(graph.quotas.k + 1, -1)
        self._depth = 0

    @property
    def solution(self) -> np.ndarray:
        return self._path[:-1]

    def advance(self, work: float, run: Run) -> Verdict:
        """Search on for about this much work."""
        state = self._need, self._room, self._alive, self._branches, self._path
        scratch = np.empty_like(self._alive[0]), np.empty_like(self._alive[0])
        self._depth, spent = _search(self.graph.conflicts, self.graph.members, *state, *scratch, self._depth, int(work))
        self.spent += spent
        if self._depth == EXHAUSTED:
            return Verdict.IMPOSSIBLE
        return Verdict.FOUND if self._depth == len(self._path) else Verdict.UNKNOWN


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
    width, work = len(outside), 0
    while depth >= 0 and work < allowance:
        work += 20 + 4 * len(need)
        vertex = path[depth]
        if vertex >= 0:
            for group in range(len(need)):
                inside = members[group, vertex >> 6] >> (vertex & 63) & 1
                need[group] += inside
                room[group] += inside
        else:
            fewest = len(conflicts) + 1
            for group in range(len(need)):
                if room[group] < 0 or need[group] > need[0]:
                    fewest = 0
                elif room[group] == 0 or need[group] == need[0]:
                    flip = -1 if room[group] == 0 else 0
                    for word in range(width):
                        alive[depth, word] &= members[group, word] ^ flip
            if fewest and need[0] == 0:
                return depth + 1, work
            for group in range(len(need)):
                if fewest and need[group] > 0:
                    for word in range(width):
                        outside[word] = alive[depth, word] & members[group, word]
                    for _ in range(need[group] - 1):
                        for word in range(width):
                            joinable[word] = outside[word]
                        work += 4 + width
                        for at in range(width):
                            while joinable[at]:
                                bit = lowest(joinable[at])
                                outside[at] ^= 1 << bit
                                joinable[at] ^= 1 << bit
                                for word in range(at, width):
                                    joinable[word] &= conflicts[64 * at + bit, word]
                                work += 6 + (width >> 1)
                    count = 0
                    for word in range(width):
                        count += population(outside[word])
                    if count < fewest:
                        fewest = count
                        for word in range(width):
                            branches[depth, word] = outside[word]
            if not fewest:
                depth -= 1
                continue
        at = width - 1
        while at >= 0 and not branches[depth, at]:
            at -= 1
        if at < 0:
            depth -= 1
            continue
        bit = highest(branches[depth, at])
        branches[depth, at] ^= 1 << bit
        alive[depth, at] ^= 1 << bit
        path[depth], path[depth + 1] = 64 * at + bit, -1
        for word in range(width):
            alive[depth + 1, word] = alive[depth, word] & ~conflicts[64 * at + bit, word]
        for group in range(len(need)):
            need[group] -= members[group, at] >> bit & 1
            room[group] -= members[group, at] >> bit & 1
        depth += 1
    return depth, work
