"""Take rows in a given order, and skip each that conflicts with one taken or that the ranges have no room for."""

from __future__ import annotations

import numpy as np

from .._distances import Space
from .._runtime import Run
from .._runtime.compiler import lean_kernel
from .graph import Adjacency, Graph
from .instance import Instance
from .ranges import Counters, Ranges

# Rows are screened against the chosen ones a block at a time. Those that pass meet each other a batch at a time.
LEAST_BLOCK, MOST_BLOCK = 256, 2**15
LEAST_BATCH, MOST_BATCH, BATCH_WORK = 8, 512, 1e6


def fill(graph: Graph, ranges: Ranges, order: np.ndarray) -> np.ndarray:
    """The rows of the greedy selection among the vertices in `order`, which may name some twice."""
    is_blocked, is_chosen = np.zeros((2, len(graph)), dtype=bool)
    _fill(
        graph.adjacency, order.astype(np.int64), graph.weight, graph.profile, ranges.counters(), is_blocked, is_chosen
    )
    return graph.rows[is_chosen]


def first_fit(instance: Instance, ranges: Ranges, order: np.ndarray, kept: np.ndarray, run: Run) -> np.ndarray:
    """The rows `kept` and the greedy selection among the rows in `order`, found without listing all conflicts."""
    space, threshold, chosen, done = instance.space, instance.threshold, kept, 0
    batch_size = int(np.clip((BATCH_WORK / space.cost) ** 0.5, LEAST_BATCH, MOST_BATCH))
    ranges = ranges.after(instance.profile[kept])
    while done < len(order) and ranges.high[-1] > 0:
        block = order[done : done + min(max(done, LEAST_BLOCK), MOST_BLOCK)]
        done += len(block)
        block, recent = clear_of(space, _wanted(instance, ranges, block), chosen, threshold, run), len(chosen)
        while len(block) and ranges.high[-1] > 0:
            batch, block = clear_of(space, block[:batch_size], chosen[recent:], threshold, run), block[batch_size:]
            graph = Graph.listed(instance, batch, Run())
            assert graph is not None
            taken = fill(graph, ranges, np.arange(len(batch)))
            chosen, ranges = np.append(chosen, taken), ranges.after(instance.profile[taken])
            if 8 * len(taken) < batch_size:  # The rows taken block most others, so screen the rest at once.
                block = clear_of(space, _wanted(instance, ranges, block), chosen[recent:], threshold, run)
                recent = len(chosen)
        run.progress.advance(done / len(order))
    return chosen


def clear_of(space: Space, rows: np.ndarray, others: np.ndarray, threshold: float, run: Run) -> np.ndarray:
    """Those of `rows` that conflict with none of the `others`."""
    if not (len(rows) and len(others) and threshold > 0):
        return rows
    return rows[space.nearest(rows, others, run)[0] >= threshold]


def _wanted(instance: Instance, ranges: Ranges, rows: np.ndarray) -> np.ndarray:
    """Those of `rows` that `fill` might take, so that no distance is spent on the others."""
    profile = instance.profile[rows]
    is_wanted = (instance.weight[rows] > 0) | (ranges.profile_sums(ranges.low)[profile] > 0)
    return rows[is_wanted & (ranges.profile_sums(1 * (ranges.high <= 0))[profile] == 0)]


@lean_kernel
def _fill(
    graph: Adjacency,
    order: np.ndarray,
    weight: np.ndarray,
    profile: np.ndarray,
    groups: Counters,
    is_blocked: np.ndarray,
    is_chosen: np.ndarray,
) -> None:
    """Places are kept for the groups that are short, and a vertex that adds no weight is taken only if needed."""
    count, deficit = 0, 0
    for group in range(len(groups.low) - 1):
        deficit += groups.low[group]
    for vertex in order:
        if is_blocked[vertex] or count >= groups.high[-1]:
            continue
        fits, helps = True, count + deficit < (groups.high[-1] if weight[vertex] > 0 else groups.low[-1])
        for entry in range(groups.start[profile[vertex]], groups.start[profile[vertex] + 1]):
            group = groups.group[entry]
            fits &= groups.taken[group] < groups.high[group]
            helps |= groups.taken[group] < groups.low[group]
        if not (fits and helps):
            continue
        for entry in range(groups.start[profile[vertex]], groups.start[profile[vertex] + 1]):
            group = groups.group[entry]
            deficit -= groups.taken[group] < groups.low[group]
            groups.taken[group] += 1
        is_chosen[vertex] = is_blocked[vertex] = True
        count += 1
        for slot in range(graph.start[vertex], graph.start[vertex + 1]):
            is_blocked[graph.neighbour[slot]] = True
