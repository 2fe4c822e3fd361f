"""A bound from the linear relaxation in which each clique holds at most one chosen row.

Any prices for the cliques and the groups give a bound, so how they were found is no part of the proof. Here they
minimise a smoothed dual, whose smoothing falls step by step while violated cliques are added.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._runtime import Run
from .constraints import Constraints, add_cliques, balance, charge
from .graph import Graph
from .instance import Remainder
from .ranges import Ranges

# The temperature falls to this share of a typical chosen weight, and by at most this factor in a stage.
COLDEST, FASTEST_COOLING = 1e-3, 4.0
MOST_STAGES, LEAST_SWEEPS, MOST_SWEEPS = 40, 3, 60
# The work of a stage apart from its sweeps: in all, and for each unit of the graph's size.
STAGE_WORK, CLIQUE_WORK = 1e5, 10
# The work of a sweep, for each member of a constraint and for each constraint.
MEMBER_WORK, CONSTRAINT_WORK = 1.5, 25
# Covers the rounding of the sums in a bound, as a share of the sizes of their terms.
ROUNDING = 2.0**-44
# Prices keep this many bits below the temperature.
PRICE_BITS = 8


@dataclass(frozen=True)
class Dual:
    """The `prices` of the groups, and the `rest` of the bound that they give.

    For each vertex, `share` is its value in the relaxation, and `surplus` its weight less all prices: a selection
    that holds a vertex of negative surplus stays that far below the bound. `cliques` are the starts and members
    of those that were found.
    """

    prices: np.ndarray
    rest: float
    share: np.ndarray
    surplus: np.ndarray
    cliques: tuple[np.ndarray, np.ndarray]

    def bound(self, ranges: Ranges) -> float:
        """The bound under any ranges of the same groups."""
        terms = np.where(self.prices > 0, ranges.high, ranges.low) * self.prices
        return float(self.rest + terms.sum() + ROUNDING * np.abs(terms).sum())

    def profile_prices(self, ranges: Ranges) -> np.ndarray:
        """What a row of each profile costs."""
        return ranges.profile_sums(self.prices)


def relax(graph: Graph, ranges: Ranges, outside: Remainder, work: float, rng: np.random.Generator, run: Run) -> Dual:
    """Relax the problem on the graph's vertices and the rows `outside` it."""
    program = _Program(graph, ranges, outside)
    hottest, coldest = program.temperatures()
    n_stages = max(work / 2 / (STAGE_WORK + CLIQUE_WORK * graph.size), math.log(hottest / coldest, FASTEST_COOLING), 2)
    n_stages = math.ceil(min(n_stages, MOST_STAGES))
    for stage in range(n_stages):
        program.cool(hottest * (coldest / hottest) ** (stage / (n_stages - 1)), work / 2 / n_stages, rng)
        run.progress.advance((stage + 1) / n_stages)
        if run.expired():
            break
    return program.result()


class _Program:
    """The variables are the vertices, then the remainder's entries. The constraints are the groups, then the entries'
    counts, then cliques."""

    def __init__(self, graph: Graph, ranges: Ranges, outside: Remainder) -> None:
        self._graph, self._ranges = graph, ranges
        self._weight = np.append(graph.weight, outside.weight)
        self._capacity = np.append(np.ones(len(graph)), outside.count)
        self._share = np.zeros(len(self._weight))
        group_sizes, in_groups = ranges.members(np.append(graph.profile, outside.profile))
        sizes = np.append(group_sizes, np.ones_like(outside.count))
        members = np.append(in_groups, len(graph) + np.arange(len(outside)))
        self._count = self._n_given = len(sizes)
        n_rows, n_members = self._count + 6 * len(graph) + 1, len(members) + 2 * graph.size
        self._rows = Constraints(
            np.zeros(n_rows + 1, dtype=np.int64), np.empty(n_members, dtype=np.uint32), *np.zeros((3, n_rows))
        )
        self._rows.start[1 : self._count + 1], self._rows.member[: len(members)] = np.cumsum(sizes), members
        self._rows.low[: len(group_sizes)] = ranges.low
        self._rows.high[: self._count] = np.append(ranges.high, outside.count)

    def temperatures(self) -> tuple[float, float]:
        """The first and the last. With a fixed number of rows, only the differences of weights count."""
        weight, k = np.sort(self._weight), max(1, int(self._ranges.high[-1]))
        if len(weight) and self._ranges.fixes_k:
            self._rows.dual[len(self._ranges.low) - 1] = margin = weight[-min(2 * k, len(weight))]
            weight = weight - margin
        top = weight[weight > 0][-k:] if (weight > 0).any() else np.abs(self._weight[self._weight != 0])
        hottest, typical = (float(top.max()), float(top.mean())) if len(top) else (1.0, 1.0)
        return max(hottest / 2, 1e-290), max(COLDEST * typical, 1e-293)

    def cool(self, temperature: float, work: float, rng: np.random.Generator) -> None:
        size, rows, self._step = len(self._graph), self._rows, 2.0 ** (math.frexp(temperature)[1] - PRICE_BITS)
        n_sweeps = work / (MEMBER_WORK * rows.start[self._count] + CONSTRAINT_WORK * self._count)
        n_sweeps = int(min(max(n_sweeps, LEAST_SWEEPS), MOST_SWEEPS))
        balance(rows, self._count, self._weight, self._share, temperature, n_sweeps // 3)
        if 2 * self._count > len(rows.dual) or 2 * rows.start[self._count] > len(rows.member):
            self._drop_unpriced()
        priority, scratch = self._share[:size] * (1 + rng.random(size)), np.zeros((3, size), dtype=np.int64)
        self._count = add_cliques(self._graph.adjacency, rows, self._count, self._share, priority, scratch)
        balance(rows, self._count, self._weight, self._share, temperature, n_sweeps - n_sweeps // 3)

    def _drop_unpriced(self) -> None:
        rows, first = self._rows, self._n_given
        is_kept, sizes = rows.dual[first : self._count] > self._step, np.diff(rows.start[first : self._count + 1])
        members = rows.member[rows.start[first] : rows.start[self._count]][np.repeat(is_kept, sizes)]
        duals = rows.dual[first : self._count][is_kept]
        self._count = first + len(duals)
        rows.start[first + 1 : self._count + 1] = rows.start[first] + np.cumsum(sizes[is_kept])
        rows.member[rows.start[first] : rows.start[self._count]], rows.dual[first : self._count] = members, duals

    def result(self) -> Dual:
        """The bound of these prices, computed afresh. Prices that overflowed count as 0.

        Prices and shares are cut short, so that the last bits of an exponential do not steer the search.
        """
        n_groups, size, first = len(self._ranges.low), len(self._graph), self._n_given
        start = self._rows.start[: self._count + 1]
        member, dual = self._rows.member[: start[-1]], self._rows.dual[: self._count]
        dual = np.round(np.where(np.isfinite(dual), dual, 0.0) / self._step) * self._step
        dual[n_groups:] = np.maximum(dual[n_groups:], 0.0)
        surplus, error = self._weight.copy(), np.zeros(len(self._weight))
        charge(start, member, dual, surplus, error)
        surplus += ROUNDING * error
        limits = self._rows.high[: self._count]
        rest = float((dual * limits)[n_groups:].sum() + (np.maximum(surplus, 0) * self._capacity).sum())
        cliques = start[first:] - start[first], member[start[first] :].copy()
        return Dual(dual[:n_groups], rest * (1 + ROUNDING), self._share[:size].round(4), surplus[:size], cliques)
