"""The constraints of the linear relaxation, and the compiled loops that find and balance them."""

import math
from typing import NamedTuple

import numpy as np

from .._runtime.compiler import lean_kernel
from .graph import Adjacency

# Exponents stay within these limits, which keeps the shares far from overflow and from slow subnormal numbers.
MOST_STEP, LEAST_EXPONENT = 20.0, -120.0
# A clique is added if its shares exceed 1 by this much. It is grown from a vertex with at least this share.
LEAST_EXCESS, LEAST_SEED = 0.02, 0.02


class Constraints(NamedTuple):
    """The shares of the variables `member[start[i] : start[i + 1]]` add up to between `low[i]` and `high[i]`.

    `dual[i]` is the price of constraint i. The arrays have room for more constraints than are in use.
    """

    start: np.ndarray
    member: np.ndarray
    low: np.ndarray
    high: np.ndarray
    dual: np.ndarray


@lean_kernel
def balance(
    constraints: Constraints, count: int, weight: np.ndarray, share: np.ndarray, temperature: float, n_sweeps: int
) -> None:
    """Set each of the first `count` prices in turn so that its constraint holds, as in Sinkhorn's scaling.

    A variable's `share` is exp((its weight - the prices of its constraints) / temperature).
    """
    start, member, low, high, dual = constraints
    for variable in range(len(share)):
        share[variable] = weight[variable]
    for row in range(count):
        for at in range(np.uint64(start[row]), np.uint64(start[row + 1])):
            share[member[at]] -= dual[row]
    for variable in range(len(share)):
        share[variable] = math.exp(min(max(share[variable] / temperature, LEAST_EXPONENT), MOST_STEP))
    for _ in range(n_sweeps):
        for row in range(count - 1, -1, -1):
            total, price = 1e-300, dual[row] / temperature
            for at in range(np.uint64(start[row]), np.uint64(start[row + 1])):
                total += share[member[at]]
            if price == 0 and low[row] <= total <= high[row]:
                continue
            step = max(-price, math.log(total / high[row]))
            if low[row] > 0:
                step = min(step, math.log(total / low[row]))
            is_released = step == -price and abs(step) <= MOST_STEP
            step = min(max(step, -MOST_STEP), MOST_STEP)
            dual[row] = 0.0 if is_released else dual[row] + step * temperature
            factor = math.exp(-step)
            for at in range(np.uint64(start[row]), np.uint64(start[row + 1])):
                share[member[at]] *= factor


@lean_kernel
def charge(start: np.ndarray, member: np.ndarray, dual: np.ndarray, surplus: np.ndarray, error: np.ndarray) -> None:
    """Take each constraint's price from its members' `surplus`, and add up what the rounding may depend on."""
    for row in range(len(dual)):
        for at in range(start[row], start[row + 1] if dual[row] else 0):
            surplus[member[at]] -= dual[row]
            error[member[at]] += abs(surplus[member[at]])


@lean_kernel
def add_cliques(
    graph: Adjacency, constraints: Constraints, count: int, share: np.ndarray, priority: np.ndarray, scratch: np.ndarray
) -> int:
    """Add maximal cliques whose shares exceed 1, while there is room. Return the new count of constraints.

    A clique grows by the common neighbour of greatest `priority`. `scratch` has three rows of zeros.
    """
    start, member, low, high, dual = constraints
    candidate, mark, is_covered, stamp = scratch[0], scratch[1], scratch[2], 0
    for seed in range(len(candidate)):
        n_candidates, end = graph.start[seed + 1] - graph.start[seed], start[count]
        if share[seed] < LEAST_SEED or is_covered[seed] or count == len(dual) or end + n_candidates >= len(member):
            continue
        total, reachable, member[end], end = share[seed], 0.0, seed, end + 1
        for at in range(n_candidates):
            candidate[at] = graph.neighbour[graph.start[seed] + at]
            reachable += share[candidate[at]]
        while n_candidates and total + reachable > 1 + LEAST_EXCESS:
            best = candidate[0]
            for at in range(1, n_candidates):
                best = candidate[at] if priority[candidate[at]] > priority[best] else best
            total, member[end], end, stamp = total + share[best], best, end + 1, stamp + 1
            for slot in range(np.uint64(graph.start[best]), np.uint64(graph.start[best + 1])):
                mark[graph.neighbour[slot]] = stamp
            n_before, n_candidates, reachable = n_candidates, 0, 0.0
            for at in range(n_before):
                if mark[candidate[at]] == stamp:
                    candidate[n_candidates] = candidate[at]
                    n_candidates, reachable = n_candidates + 1, reachable + share[candidate[at]]
        if total > 1 + LEAST_EXCESS:
            for at in range(start[count], end):
                is_covered[member[at]] = 1
            start[count + 1], low[count], high[count], dual[count] = end, 0.0, 1.0, 0.0
            count += 1
    return count
