"""Close the gap with an integer program in which each clique of the conflict graph holds one chosen row at most."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._problem.distinct import zero_one_matrix
from .._runtime.compiler import lean_kernel
from .._runtime.integer_program import IntegerProgram, Verdict
from .dual import relax
from .graph import Adjacency, Graph
from .instance import Packing, Remainder
from .ranges import Ranges
from .reduction import drop_dominated
from .solver import Solver

# Components that no quota ties together are solved in batches of about this many conflicts.
BATCH_PAIRS = 1000
CLIQUE_WORK = 1000
# The solver's tolerances are absolute, so the weights are scaled up to this size.
LARGEST_COST = 2.0**20


def prove_best(solver: Solver, packing: Packing) -> None:
    """Work until the packing is closed, unless the run expires or too many conflicts matter to list them."""
    if packing.is_closed or solver.run.expired() or (graph := _useful_graph(solver, packing)) is None:
        return
    is_free, weight, rows, bounds = packing.ranges.admit_all(graph.profile), solver.instance.weight, [], []
    for part in _batches(graph) if is_free else [graph]:
        found, bound = _solve(part, packing.ranges, solver)
        known = packing.rows[np.isin(packing.rows, part.rows)]
        rows.append(known if found is None or (is_free and weight[found].sum() < weight[known].sum()) else found)
        bounds.append(bound)
    packing.offer(np.concatenate(rows))
    packing.tighten(math.fsum(bounds))


def _useful_graph(solver: Solver, packing: Packing) -> Graph | None:
    """A graph with the packing's rows, or their stand-ins, and a best selection."""
    instance, ranges = solver.instance, packing.ranges
    gap = math.inf
    dual = solver.dual(packing)
    if not packing.violation:
        gap = dual.bound(ranges) - packing.value
    if solver.whole is not None:
        graph, stand_in = solver.whole
        packing.rows, is_useful = np.sort(stand_in[packing.rows]), dual.surplus >= -gap
        is_useful[graph.vertices(packing.rows)] = True
        return graph.subgraph(is_useful)
    prices = dual.profile_prices(ranges)[instance.profile]
    is_useful = instance.weight - prices >= -gap - 1e-9 * np.abs(prices)
    is_useful[packing.rows] = True
    if (listed := Graph.listed(instance, np.flatnonzero(is_useful), solver.run)) is None:
        return None
    graph, stand_in = drop_dominated(listed, solver.run)
    packing.rows = np.sort(stand_in[listed.vertices(packing.rows)])
    return graph


def _batches(graph: Graph) -> list[Graph]:
    """Unions of whole components, the smallest first."""
    edges = sparse.coo_array((np.ones(len(graph.first)), (graph.first, graph.second)), shape=(len(graph),) * 2)
    n_components, component = connected_components(edges, directed=False)
    sizes = np.bincount(component[graph.first], minlength=n_components)
    order, batch = np.argsort(sizes, kind="stable"), np.empty(n_components, dtype=np.int64)
    batch[order] = np.cumsum(sizes[order]) // BATCH_PAIRS
    return [graph.subgraph(batch[component] == number) for number in np.unique(batch)] or [graph]


def _solve(graph: Graph, ranges: Ranges, solver: Solver) -> tuple[np.ndarray | None, float]:
    """The best rows that were found, if any, and a bound."""
    dual = relax(graph, ranges, Remainder(), CLIQUE_WORK * graph.size, solver.rng, solver.run)
    if solver.run.expired():
        return None, dual.bound(ranges)
    group_sizes, in_groups = ranges.members(graph.profile)
    cover_sizes, in_cover = _cover_conflicts(graph)
    sizes = np.concatenate([group_sizes, np.diff(dual.cliques[0]), cover_sizes])
    matrix = zero_one_matrix(np.concatenate([in_groups, dual.cliques[1], in_cover]), sizes, len(graph))
    ones = np.ones(len(sizes) - len(group_sizes))
    # With a fixed number of rows, a common part of the weights would only hide their differences.
    shift = float(graph.weight.max()) if ranges.fixes_k and len(graph) else 0.0
    largest = float(np.abs(graph.weight - shift).max(initial=0.0))
    unit = math.ldexp(1 / LARGEST_COST, max(math.frexp(largest)[1], -1000))
    program = IntegerProgram(matrix, np.append(ranges.low, 0 * ones), np.append(ranges.high, ones))
    verdict, solution, is_best = replace(program, cost=(shift - graph.weight) / unit).solve_and_prove(solver.run)
    if verdict is not Verdict.FOUND:
        return None, -math.inf if verdict is Verdict.IMPOSSIBLE else dual.bound(ranges)
    value = math.fsum(graph.weight[solution > 0].tolist())
    return graph.rows[solution > 0], value if is_best else dual.bound(ranges)


def _cover_conflicts(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """The sizes and members of cliques such that every conflict lies in one."""
    sizes, members = np.empty(len(graph.first), dtype=np.int64), np.empty(2 * len(graph.first), dtype=np.int64)
    is_covered, scratch = np.zeros(len(members), dtype=bool), np.zeros((2, len(graph)), dtype=np.int64)
    count = _cover(graph.adjacency, is_covered, scratch[0], scratch[1], sizes, members)
    return sizes[:count], members[: sizes[:count].sum()]


@lean_kernel
def _cover(
    graph: Adjacency,
    is_covered: np.ndarray,
    met: np.ndarray,
    clique: np.ndarray,
    sizes: np.ndarray,
    members: np.ndarray,
) -> int:
    """Grow a clique from each vertex along its uncovered conflicts, until it has none. `met` counts the members that
    a vertex conflicts with, and `clique` is the last one that it joined."""
    (start, neighbour), count, end = graph, 0, 0
    for seed in range(len(met)):
        for opening in range(start[seed], start[seed + 1]):
            if is_covered[opening]:
                continue
            first, members[end], end, clique[seed] = end, seed, end + 1, count + 1
            for slot in range(opening, start[seed + 1]):
                vertex = neighbour[slot]
                if not is_covered[slot] and met[vertex] == end - first - 1:
                    members[end], end, clique[vertex] = vertex, end + 1, count + 1
                    for other in range(start[vertex], start[vertex + 1]):
                        met[neighbour[other]] += 1
            for at in range(first, end):
                for slot in range(start[members[at]], start[members[at] + 1]):
                    met[neighbour[slot]] = 0
                    is_covered[slot] |= clique[neighbour[slot]] == count + 1
            sizes[count], count = end - first, count + 1
    return count
