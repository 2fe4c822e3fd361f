"""The compiled loop of the annealing.

A move adds a vertex, evicts its chosen neighbours, drops the worst vertices of overfull groups, and adds the best
free vertices that fit. It is undone unless it comes closer to the ranges, or loses little at this temperature.
"""

from typing import NamedTuple

import numpy as np

from .._runtime.compiler import int64, lean_kernel, subroutine
from .._runtime.instructions import lowest
from .graph import Adjacency
from .ranges import Counters

# Added to the load of a chosen vertex, so that one array tells free, blocked and chosen vertices apart.
CHOSEN = 1 << 50
# The rows of `Walk.sets`, and the entries of `Walk.tally`.
FREE, HELD = 0, 1
N_LOGGED, N_EVICTED, EXCESS, DEFICIT, WORK, CURSOR, SEED, BEST_VIOLATION, SAVED_AT = range(9)
N_DRAWS = 4096
# A repair looks at this many vertices, and a few more for each group. Without need, it looks at a few.
LOOKS, LOOKS_PER_GROUP, IDLE_LOOKS = 200, 8, 24
# While the ranges are not met, any vertex may be the one that is needed.
ANY_MOVE_ONE_IN = 8
# Work is counted in units of about a nanosecond.
VISIT_WORK, FLIP_WORK, LOOK_WORK = 3, 40, 8


class Vertices(NamedTuple):
    """`order` lists the vertices from the most promising on, and `rank` is its inverse.

    A chosen vertex puts its `burden`, a positive integer, on the load of its neighbours. A move is tried if the
    vertex's load is within its `allowance`, which grows by its `scale` for each unit of thermal noise.
    """

    weight: np.ndarray
    burden: np.ndarray
    allowance: np.ndarray
    scale: np.ndarray
    order: np.ndarray
    rank: np.ndarray
    profile: np.ndarray


class Walk(NamedTuple):
    """`sets` are bit sets of the free vertices by rank, and of the chosen ones by reversed rank.

    Each ends in a summary, which has a bit for each of its words. `values` are those of now and of the `best`.
    """

    load: np.ndarray
    sets: np.ndarray
    log: np.ndarray
    evicted: np.ndarray
    tally: np.ndarray
    values: np.ndarray
    best: np.ndarray


@subroutine
def _put(walk: Walk, which: int, at: int, is_member: bool) -> None:
    bits, word = walk.sets, at >> 6
    summary = (len(walk.load) >> 6) + 1 + (word >> 6)
    bits[which, word] = bits[which, word] & ~(1 << (at & 63)) | (int64(is_member) << (at & 63))
    bits[which, summary] = bits[which, summary] & ~(1 << (word & 63)) | (int64(bits[which, word] != 0) << (word & 63))


@subroutine
def _next(walk: Walk, which: int, at: int) -> int:
    """The first member from `at` on, or -1."""
    bits, word, n_words = walk.sets, at >> 6, (len(walk.load) >> 6) + 1
    rest = bits[which, word] & (-1 << (at & 63))
    if rest:
        return 64 * word + lowest(rest)
    wanted = -2 << (word & 63)
    for summary in range(n_words + (word >> 6), bits.shape[1]):
        rest, wanted = bits[which, summary] & wanted, -1
        if rest:
            word = 64 * (summary - n_words) + lowest(rest)
            return 64 * word + lowest(bits[which, word])
    return -1


@subroutine
def _flip(graph: Adjacency, vertices: Vertices, groups: Counters, walk: Walk, vertex: int) -> float:
    """Add a vertex and note its chosen neighbours, or else remove it. Return the change in value."""
    load, tally, burden = walk.load, walk.tally, vertices.burden[vertex]
    first, stop = np.uint64(graph.start[vertex]), np.uint64(graph.start[vertex + 1])
    sign = 1 if load[vertex] < CHOSEN else -1
    load[vertex] += sign * CHOSEN
    if sign > 0:
        for slot in range(first, stop):
            other = graph.neighbour[slot]
            load[other] += burden
            if load[other] >= CHOSEN:
                walk.evicted[tally[N_EVICTED]] = other
                tally[N_EVICTED] += 1
    else:
        for slot in range(first, stop):
            other = graph.neighbour[slot]
            load[other] -= burden
            if load[other] == 0:
                _put(walk, int64(FREE), vertices.rank[other], load[other] == 0)
    _put(walk, int64(FREE), vertices.rank[vertex], load[vertex] == 0)
    _put(walk, int64(HELD), len(load) - 1 - vertices.rank[vertex], sign > 0)
    profile, total = vertices.profile[vertex], len(groups.taken) - 1
    for at in range(groups.start[profile], groups.start[profile + 1]):
        group = groups.group[at]
        groups.taken[group] += sign
        upper = groups.taken[group] + (sign < 0)  # The larger of the counts before and after.
        tally[EXCESS] += sign * (upper > groups.high[group])
        tally[DEFICIT] -= sign * (upper <= groups.low[group])
    groups.taken[total] += sign
    tally[WORK] += FLIP_WORK + graph.start[vertex + 1] - graph.start[vertex]
    return sign * vertices.weight[vertex]


@subroutine
def _violation(groups: Counters, walk: Walk) -> int:
    count = groups.taken[-1]
    return walk.tally[EXCESS] + walk.tally[DEFICIT] + max(0, count - groups.high[-1], groups.low[-1] - count)


@subroutine
def _pick_removal(vertices: Vertices, groups: Counters, walk: Walk, kept: int) -> int:
    """The worst chosen vertex that lessens an excess, if possible without leaving a group short; or -1."""
    best, least_harm, at = -1, CHOSEN, -1
    for _ in range(LOOKS + LOOKS_PER_GROUP * len(groups.taken)):
        at = _next(walk, int64(HELD), at + 1)
        if at < 0:
            break
        vertex = vertices.order[len(walk.load) - 1 - at]
        profile, helps, harm = vertices.profile[vertex], walk.tally[EXCESS] == 0, 0
        for entry in range(groups.start[profile], groups.start[profile + 1]):
            group = groups.group[entry]
            helps |= groups.taken[group] > groups.high[group]
            harm += groups.low[group] >= groups.taken[group]
        walk.tally[WORK] += LOOK_WORK
        if helps and vertex != kept and harm < least_harm:
            best, least_harm = vertex, harm
            if harm == 0:
                break
    return best


@subroutine
def _pick_addition(vertices: Vertices, groups: Counters, walk: Walk) -> int:
    """The best free vertex that fits, and that lessens a deficit or else adds value; or -1."""
    is_short = walk.tally[DEFICIT] > 0 or groups.taken[-1] < groups.low[-1]
    looks, at = LOOKS + LOOKS_PER_GROUP * len(groups.taken) if is_short else IDLE_LOOKS, -1
    while looks > 0:
        at = _next(walk, int64(FREE), at + 1)
        if at < 0:
            break
        vertex = vertices.order[at]
        if walk.load[vertex]:  # A vertex that gets blocked stays in the set until it is met here.
            _put(walk, int64(FREE), at, walk.load[vertex] == 0)
            continue
        profile, fits = vertices.profile[vertex], True
        helps = walk.tally[DEFICIT] == 0 and (is_short or vertices.weight[vertex] > 0)
        for entry in range(groups.start[profile], groups.start[profile + 1]):
            group = groups.group[entry]
            fits &= groups.taken[group] < groups.high[group]
            helps |= groups.taken[group] < groups.low[group]
        if fits and helps:
            return vertex
        looks -= 1
        walk.tally[WORK] += LOOK_WORK
    return -1


@subroutine
def _move(graph: Adjacency, vertices: Vertices, groups: Counters, walk: Walk, newcomer: int, noise: float) -> None:
    tally, violation = walk.tally, _violation(groups, walk)
    vertex, gain, is_filling = newcomer, 0.0, False
    tally[N_LOGGED] = tally[N_EVICTED] = 0
    while vertex >= 0:
        gain += _flip(graph, vertices, groups, walk, vertex)
        walk.log[tally[N_LOGGED]] = vertex
        tally[N_LOGGED] += 1
        vertex = -1
        if tally[N_EVICTED]:
            tally[N_EVICTED] -= 1
            vertex = walk.evicted[tally[N_EVICTED]]
        elif not is_filling and (tally[EXCESS] or groups.taken[-1] > groups.high[-1]):
            vertex = _pick_removal(vertices, groups, walk, newcomer)
        if vertex < 0 and groups.taken[-1] < groups.high[-1]:
            vertex, is_filling = _pick_addition(vertices, groups, walk), True
    change = _violation(groups, walk) - violation
    # Until the ranges are met, it is the violation that is annealed.
    if change <= noise if violation > 0 else change == 0 and gain >= -noise * vertices.scale[newcomer]:
        walk.values[0] += gain
        return
    for at in range(tally[N_LOGGED] - 1, -1, -1):
        tally[N_EVICTED] = 0
        _flip(graph, vertices, groups, walk, walk.log[at])


@lean_kernel
def anneal(
    graph: Adjacency,
    vertices: Vertices,
    groups: Counters,
    walk: Walk,
    draws: np.ndarray,
    temperatures: tuple[float, float],
    until: int,
    goal: float,
) -> None:
    """Visit the vertices in turn until the work reaches `until`, or the value `goal`, cooling evenly.

    The vertices in the log, which share no conflict, are added first. `draws` are exponential.
    """
    load, tally, values = walk.load, walk.tally, walk.values
    for at in range(tally[N_LOGGED]):
        values[0] += _flip(graph, vertices, groups, walk, walk.log[at])
    hot, cold = temperatures
    slope, vertex, seed = (hot - cold) / max(until - tally[WORK], 1), tally[CURSOR], tally[SEED]
    while True:
        violation = _violation(groups, walk)
        is_last = tally[WORK] >= until or (violation == 0 and values[0] >= goal)
        is_record = violation < tally[BEST_VIOLATION] or (violation == tally[BEST_VIOLATION] and values[0] > values[1])
        # Records come in bursts, and saving one costs a visit to every vertex.
        if is_record and (is_last or tally[WORK] - tally[SAVED_AT] > 2 * len(load)):
            for other in range(len(load)):
                walk.best[other] = load[other] >= CHOSEN
            tally[BEST_VIOLATION], tally[SAVED_AT], values[1] = violation, tally[WORK], values[0]
        if is_last:
            break
        temperature, visits, noise, is_found = cold + slope * (until - tally[WORK]), 0, 0.0, False
        while visits < len(load) and not is_found:
            vertex, visits = vertex + 1 if vertex + 1 < len(load) else 0, visits + 1
            seed = seed * 6364136223846793005 + 1442695040888963407
            noise = temperature * draws[(seed >> 40) & (N_DRAWS - 1)]
            # Half of the visits pass a vertex by, or the same swaps would be made and unmade in every sweep.
            is_tempting = load[vertex] <= vertices.allowance[vertex] + noise * vertices.scale[vertex]
            is_tempting |= (violation > 0) & ((seed >> 52) % ANY_MOVE_ONE_IN == 0)
            is_found = is_tempting & (load[vertex] < CHOSEN) & (seed < 0)
        tally[WORK] += VISIT_WORK * visits
        if is_found:
            _move(graph, vertices, groups, walk, vertex, noise)
    tally[CURSOR], tally[SEED], tally[N_LOGGED] = vertex, seed, 0
