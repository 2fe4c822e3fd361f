"""Drop each vertex that another can always stand in for."""

import numpy as np

from .._runtime import kernel
from .bits import lowest, pack
from .graph import Graph


def drop_dominated(graph: Graph, alive: np.ndarray, need: np.ndarray, room: np.ndarray, changed: np.ndarray) -> int:
    """Shrink the set `alive`, keeping a solution if it has one. Return the work done.

    u stands in for its neighbour v if v has all of u's conflicts, and the swap can take no group below its
    `need` or above its `room`. Vertices go one at a time, so one of two twins stays. Only the vertices of
    the set `changed`, and those that lose a neighbour on the way, are tried as stand-ins.
    """
    can_lack, can_overflow = pack(need > 0), pack(room < need[0])
    return _drop(graph.conflicts, graph.groups, can_lack, can_overflow, alive, changed & alive, np.empty_like(alive))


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
    width, work, u, idle = len(alive), 0, -1, 0
    while idle < len(conflicts):
        u, idle = (u + 1) % len(conflicts), idle + 1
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
