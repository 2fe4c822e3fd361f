"""Drop the vertices that some best selection can do without."""

from __future__ import annotations

import numpy as np

from .._runtime import Run
from .._runtime.compiler import lean_kernel
from .graph import Adjacency, Graph

# Sweeps go on while each drops this share of the vertices that have neighbours.
LEAST_YIELD = 0.05
# A sweep gives up after this many looks for each unit of the graph's size.
MOST_LOOKS = 40


def drop_dominated(graph: Graph, run: Run) -> tuple[Graph, np.ndarray]:
    """Return a subgraph with the same optimum under any ranges, and the row that stands in for each vertex.

    A vertex is dominated by a neighbour of its profile that weighs as much and conflicts with nothing else. So
    the stand-ins of a selection are a selection that is as good.
    """
    whole, stand_in = graph, np.arange(len(graph), dtype=np.int64)
    while len(graph.first) and not run.expired():
        own_stand_in, seen_from = np.arange(len(graph), dtype=np.int64), np.full(len(graph), -1, dtype=np.int64)
        # Of rows that are alike, the first stays.
        order = np.argsort(graph.degree, kind="stable")[::-1].astype(np.int64)
        looks = MOST_LOOKS * graph.size
        _sweep(graph.adjacency, order, graph.weight, graph.profile, own_stand_in, graph.degree.copy(), seen_from, looks)
        is_kept, vertices = own_stand_in == np.arange(len(graph)), whole.vertices(graph.rows)
        is_last = np.count_nonzero(~is_kept) <= LEAST_YIELD * np.count_nonzero(graph.degree)
        graph, stand_in[vertices] = graph.subgraph(is_kept), vertices[own_stand_in]
        if is_last:
            break
    while (stand_in[stand_in] != stand_in).any():
        stand_in = stand_in[stand_in]
    return graph, whole.rows[stand_in]


@lean_kernel
def _sweep(
    graph: Adjacency,
    order: np.ndarray,
    weight: np.ndarray,
    profile: np.ndarray,
    stand_in: np.ndarray,
    degree: np.ndarray,
    seen_from: np.ndarray,
    looks: int,
) -> None:
    start, neighbour = graph
    for vertex in order:
        if looks < 0:
            return
        seen_from[vertex] = vertex
        for slot in range(start[vertex], start[vertex + 1]):
            seen_from[neighbour[slot]] = vertex
        for slot in range(start[vertex], start[vertex + 1]):
            rival = np.int64(neighbour[slot])
            if degree[rival] > degree[vertex] or stand_in[rival] != rival:
                continue
            if weight[rival] < weight[vertex] or profile[rival] != profile[vertex]:
                continue
            at, stop = start[rival], start[rival + 1]
            while at < stop and (seen_from[neighbour[at]] == vertex or stand_in[neighbour[at]] != neighbour[at]):
                at += 1
            looks -= at - start[rival]
            if at == stop:
                stand_in[vertex] = rival
                for other in range(start[vertex], start[vertex + 1]):
                    degree[neighbour[other]] -= 1
                break
