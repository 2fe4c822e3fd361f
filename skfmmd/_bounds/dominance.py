"""Drop each vertex that another can always stand in for."""

import numpy as np

from .._runtime import kernel
from .bits import lowest, pack
from .graph import Graph

# The reduction stops here, complete or not, so that it can be waited for.
MOST_WORK = 500_000_000


def drop_dominated(graph: Graph, alive: np.ndarray) -> int:
    """Shrink the set `alive`, keeping a solution if it has one. Return the work done.

    u stands in for its neighbour v if v has all of u's conflicts, and the swap can take no group below or
    above its quota. Vertices go one at a time, so one of two twins stays.
    """
    can_lack, can_overflow = pack(graph.low > 0), pack(graph.high < graph.quotas.k)
    return _drop(graph.conflicts, graph.groups, can_lack, can_overflow, alive, alive.copy(), np.empty_like(alive))


@kernel
def _drop(
    conflicts: np.ndarray,
    groups: np.ndarray,
    can_lack: np.ndarray,
    can_overflow: np.ndarray,
    alive: np.ndarray,
    waiting: np.ndarray,
    suspects: np.ndarray,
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
        suspects[u >> 6] ^= 1 << (u & 63)
        waiting[u >> 6] ^= 1 << (u & 63)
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
                    alive[at] ^= 1 << (v & 63)
                    for word in range(width):
                        waiting[word] |= conflicts[v, word]
    return work
