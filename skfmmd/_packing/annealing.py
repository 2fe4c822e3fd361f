"""Simulated annealing on a conflict graph, under ranges. `moves.py` is its compiled loop."""

from __future__ import annotations

import math
from functools import cache
from itertools import pairwise

import numpy as np

from .._runtime import Run
from . import moves
from .graph import Graph
from .instance import Packing

# The work between two looks at the clock.
SLICE_WORK = 5e7
# The temperature falls between these shares of a vertex's weight, if all weigh the same and if they differ.
UNIFORM_TEMPERATURES, WEIGHTED_TEMPERATURES = (0.2, 0.08), (0.12, 0.0)
# An eviction makes room for others, so a move is tried even if it first loses this share of the vertex's weight.
OPTIMISM = 0.5
# The loads are integers, of which the heaviest vertex has this many.
RESOLUTION = 2**24


def anneal(
    packing: Packing,
    graph: Graph,
    start: np.ndarray,
    merit: np.ndarray,
    work: float,
    rng: np.random.Generator,
    run: Run,
    span: tuple[float, float] = (0.0, 1.0),
) -> np.ndarray:
    """Offer `packing` the best rows that are met, and return the last. The rows `start` have no conflict.

    `merit` is each vertex's weight less the price of its groups. `span` is the part of the cooling to go through.
    """
    if not len(graph) or work <= 0 or run.expired():
        return start
    chosen, groups, is_uniform = graph.vertices(start), packing.ranges.counters(), packing.instance.is_uniform
    unit = max(float(np.abs(merit[chosen]).max(initial=abs(merit.max()))) or 1.0, 1e-290) / RESOLUTION
    # Where a row may be traded for one far away, a vertex of little merit still moves at the usual scale.
    usual = 0.0 if packing.ranges.admit_all(graph.profile) or not len(chosen) else np.median(np.abs(merit[chosen]))
    vertices = _vertices(graph, merit, usual, unit, 0.0 if is_uniform else OPTIMISM)
    walk = _walk(len(graph), chosen, int(groups.low[:-1].sum()), rng)
    hot, cold = UNIFORM_TEMPERATURES if is_uniform else WEIGHTED_TEMPERATURES
    for before, after in pairwise(np.linspace(0, 1, math.ceil(work / SLICE_WORK) + 1).tolist()):
        first, last = (hot + (cold - hot) * (span[0] + share * (span[1] - span[0])) for share in (before, after))
        goal = packing.goal / unit
        moves.anneal(graph.adjacency, vertices, groups, walk, _draws(), (first, last), int(after * work), goal)
        run.progress.advance(after)
        if run.expired() or walk.tally[moves.WORK] < int(after * work):
            break
    packing.offer(graph.rows[walk.best])
    return graph.rows[walk.load >= moves.CHOSEN]


def _vertices(graph: Graph, merit: np.ndarray, usual: float, unit: float, optimism: float) -> moves.Vertices:
    with np.errstate(over="ignore"):
        weight, merit = graph.weight / unit, merit / unit
    positive = np.clip(merit, 0.0, RESOLUTION)
    burden, scale = np.maximum(np.ceil(positive), 1).astype(np.int64), np.maximum(positive, usual / unit)
    order = np.lexsort((graph.degree, -merit)).astype(np.int64)
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return moves.Vertices(weight, burden, merit + optimism * scale + 1, scale, order, rank, graph.profile)


def _walk(size: int, chosen: np.ndarray, deficit: int, rng: np.random.Generator) -> moves.Walk:
    """An empty selection in which every vertex is free, with the chosen vertices in its log."""
    n_words = size // 64 + 1
    is_free = np.zeros(64 * (n_words + n_words // 64 + 1), dtype=bool)
    is_free[:size] = is_free[64 * n_words : 64 * n_words + (size + 63) // 64] = True
    sets = np.zeros((2, len(is_free) // 64), dtype=np.int64)
    sets[moves.FREE] = np.packbits(is_free, bitorder="little").view("<i8")
    log, tally = np.empty(2 * size + 2, dtype=np.int64), np.zeros(9, dtype=np.int64)
    log[: len(chosen)] = chosen
    tally[[moves.N_LOGGED, moves.DEFICIT, moves.SEED]] = len(chosen), deficit, rng.integers(2**62)
    tally[[moves.BEST_VIOLATION, moves.SAVED_AT]] = moves.CHOSEN, -moves.CHOSEN
    load, evicted = np.zeros(size, dtype=np.int64), np.empty(size, dtype=np.int64)
    return moves.Walk(load, sets, log, evicted, tally, np.zeros(2), np.zeros(size, dtype=bool))


@cache
def _draws() -> np.ndarray:
    """Evenly spaced quantiles of the exponential distribution."""
    return -np.log((np.arange(moves.N_DRAWS) + 0.5) / moves.N_DRAWS)
