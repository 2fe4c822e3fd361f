"""Drop each vertex that another can always stand in for."""

import numpy as np

from .._runtime import Run, kernel
from .._runtime.compiler import int64
from .._runtime.instructions import lowest
from .bits import pack
from .bitset_graph import BitsetGraph

# The reduction stops here, complete or not, so that it can be waited for.
MOST_WORK = 500_000_000


class Reduction:
    """The `core` of a graph's set `alive`: its `vertices` that are not dominated, in peeling order.

    u stands in for its neighbour v if v has all of u's conflicts, and the swap can take no group below or
    above its quota. Vertices go one at a time, so one of two twins stays. The core has a solution if the set has.
    """

    def __init__(self, graph: BitsetGraph, alive: np.ndarray, run: Run) -> None:
        self._stand_in = np.arange(graph.size, dtype=np.int64)
        quotas = pack(graph.low > 0), pack(graph.high < graph.quotas.k)
        kept, waiting, scratch = alive.copy(), alive.copy(), np.empty_like(alive)
        work = _drop(graph.conflicts, graph.groups, *quotas, kept, waiting, scratch, self._stand_in)
        self.vertices = graph.peeling_order(kept, run)
        self.core = graph.subgraph(self.vertices, run)
        self.work = work + self.least_work(graph.size, self.core.size)

    @staticmethod
    def least_work(size: int, core_size: int) -> float:
        return 3e5 + core_size * (0.5 * size + 2.5 * core_size)

    def represented_by(self, core_vertices: np.ndarray) -> np.ndarray:
        """The graph's vertices that these stand in for, themselves too. If these are in no solution, nor are those."""
        last = self._stand_in
        while ((further := last[last]) != last).any():
            last = further
        return np.flatnonzero(np.isin(last, self.vertices[core_vertices]))


@kernel
def _drop(
    conflicts: np.ndarray,
    groups: np.ndarray,
    can_lack: np.ndarray,
    can_overflow: np.ndarray,
    alive: np.ndarray,
    waiting: np.ndarray,
    suspects: np.ndarray,
    stand_in: np.ndarray,
) -> int:
    """Try each vertex of `waiting` as a stand-in. One that loses a neighbour waits again."""
    width, work, u, idle = len(alive), 0, -1, 0
    while idle < len(conflicts) and work < MOST_WORK:
        u, idle = u + 1 if u + 1 < len(conflicts) else 0, idle + 1
        if not (waiting[u >> 6] & alive[u >> 6]) >> (u & 63) & 1:
            continue
        idle = 0
        for word in range(width):
            suspects[word] = conflicts[u, word] & alive[word]
        suspects[u >> 6] ^= int64(1) << (u & 63)
        waiting[u >> 6] ^= int64(1) << (u & 63)
        for at in range(width):
            while suspects[at]:
                v = 64 * at + lowest(suspects[at])
                suspects[at] &= suspects[at] - 1
                harm = 0
                for word in range(len(can_lack)):
                    gained, lost = groups[u, word] & ~groups[v, word], groups[v, word] & ~groups[u, word]
                    harm |= (gained & can_overflow[word]) | (lost & can_lack[word])
                work += 3
                if harm:
                    continue
                work += 15 + width
                for word in range(width):
                    extra = conflicts[u, word] & alive[word] & ~conflicts[v, word]
                    if extra:
                        # A conflict that v lacks also clears every other suspect that lacks it.
                        witness = 64 * word + lowest(extra)
                        for other in range(width):
                            suspects[other] &= conflicts[witness, other]
                        break
                else:
                    alive[at] ^= int64(1) << (v & 63)
                    stand_in[v] = u
                    for word in range(width):
                        waiting[word] |= conflicts[v, word]
    return work
