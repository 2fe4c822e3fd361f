"""Search and bound: on the graph of all rows if that can be listed, and else on pools of promising rows."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._runtime import Run
from .._search.effort import MOST_EFFORT, join_work
from .annealing import anneal
from .candidates import best_of_cells, blockers_of, heaviest_rows
from .coarse import block_graph, cell_graph, count_neighbours
from .dual import Dual, relax
from .first_fit import fill, first_fit
from .graph import MOST_PAIRS, Graph, most_pairs
from .instance import Instance, Packing, Remainder
from .ranges import Ranges
from .reduction import drop_dominated

# For each unit of a graph's size, and at most: the work of the search, and of the bound.
SEARCH_WORK, MOST_SEARCH_WORK = 2000, 2e9
BOUND_WORK, MOST_BOUND_WORK = 600, 6e8
# Weights single out the few rows that matter, so a sum gets these shares of a count's search and of its bound.
WEIGHTED_SEARCH, WEIGHTED_BOUND = 0.1, 0.5
# All rows are listed if that takes no more than this, or than the scans of all rounds would.
LISTING_WORK, WEIGHTED_LISTING_WORK, PAIR_WORK = 1e10, 3e8, 100
ROUNDS, WEIGHTED_ROUNDS, ROUNDS_WORK = 10, 2, 1e10
# A pool has this many rows for each chosen one, or this many, as far as the work of pairing them allows.
POOL_PER_ROW, LEAST_POOL, POOL_WORK = 8, 2000, 3e8
# For a count, later pools grow until they have about this many conflicts: tight packings need a fine choice of rows.
POOL_PAIRS = 5e5


class Solver:
    """Solves an instance under any ranges on up to `most_rows` rows. `report` hears of each step's result."""

    def __init__(
        self,
        instance: Instance,
        most_rows: int,
        effort: float,
        rng: np.random.Generator,
        run: Run,
        report: Callable[[Packing], None] = lambda packing: None,
    ) -> None:
        self.instance, self.rng, self.run = instance, rng, run
        self._most_rows, self._effort, self._report = most_rows, min(effort, MOST_EFFORT), report
        self._n_rounds = ROUNDS if instance.is_uniform else WEIGHTED_ROUNDS
        self._search_share, self._bound_share = (1.0, 1.0) if instance.is_uniform else (WEIGHTED_SEARCH, WEIGHTED_BOUND)
        self._coarse: tuple[Graph, Remainder] | None = None

    def solve(self, ranges: Ranges, start: np.ndarray, share: float = 1.0, prove: bool = True) -> Packing:
        """Search with this share of the effort, from rows `start` that have no conflict but may miss the ranges."""
        instance, packing = self.instance, Packing(self.instance, ranges)
        order = instance.by_weight
        packing.offer(start)
        packing.tighten(instance.outside.best_sum(instance.weight[order], instance.profile[order], ranges))
        if not packing.is_closed:
            (self._solve_by_pools if self.whole is None else self._solve_whole)(packing, start, share, prove)
        self._report(packing)
        return packing

    def dual(self, packing: Packing, share: float = 1.0, of_count: bool = False) -> Dual:
        """A bound for all rows on the sum of weights, or on the number of rows, under the packing's ranges."""
        if self.whole is None and self._coarse is None:
            self._coarse = self._coarsen(packing.rows)
        graph, outside = self._coarse or (self.whole[0], self.instance.outside)  # type: ignore[index]
        if of_count:
            graph, outside = replace(graph, weight=np.ones(len(graph))), replace(outside, weight=np.ones(len(outside)))
        return self._relax(graph, packing.ranges, outside, share)

    @cached_property
    def whole(self) -> tuple[Graph, np.ndarray] | None:
        """The graph of all rows that matter and each row's stand-in there, if listing it is worth the work."""
        instance, space, n = self.instance, self.instance.space, self.instance.n_rows
        rows, work = np.arange(n), join_work(space, n)
        least = LISTING_WORK if instance.is_uniform else WEIGHTED_LISTING_WORK

        def allowed(n_chosen: float) -> float:
            return max(least, ROUNDS * n * space.query_cost(int(min(n_chosen, self._most_rows))))

        if work > allowed(n) and instance.threshold > 0:
            return None
        if work + PAIR_WORK * n * n / 2 > WEIGHTED_LISTING_WORK and instance.threshold > 0:
            crowd = count_neighbours(instance, rows)[-1]
            n_pairs = n * (crowd.mean() - 1) / 2
            if n_pairs > most_pairs(n) or work + PAIR_WORK * n_pairs > allowed(n * np.mean(1 / crowd)):
                return None
        with self.run.progress.stage("listing the close pairs", 0.5):
            graph = Graph.listed(instance, rows, self.run)
        return None if graph is None else drop_dominated(graph, self.run)

    def _solve_whole(self, packing: Packing, start: np.ndarray, share: float, prove: bool) -> None:
        assert self.whole is not None
        graph, stand_in = self.whole
        order = np.lexsort((graph.degree, -graph.weight))
        packing.offer(stand_in[start])
        packing.offer(fill(graph, packing.ranges, order))
        if len(start):
            packing.offer(fill(graph, packing.ranges, np.append(graph.vertices(stand_in[start]), order)))
        packing.rows = np.sort(stand_in[packing.rows])
        if not packing.is_closed:
            self._solve_graph(packing, graph, self.instance.outside, share, prove)
        if self.instance.is_uniform and packing.ranges.admit_all(graph.profile):
            packing.offer(fill(graph, packing.ranges, np.append(graph.vertices(packing.rows), order)))
            packing.is_maximal = bool(graph.weight.min() > 0)

    def _solve_graph(
        self, packing: Packing, graph: Graph, outside: Remainder, share: float, prove: bool
    ) -> Dual | None:
        """Relax, round and anneal. The graph holds the packing's rows, and `outside` all that it lacks."""
        ranges, work = packing.ranges, self._search_work(graph, share)
        if self.instance.is_uniform and not prove:
            self._anneal(packing, graph, packing.rows, graph.weight, work)
            return None
        dual = self._relax(graph, ranges, outside, share)
        packing.tighten(dual.bound(ranges))
        merit = graph.weight - (0.0 if self.instance.is_uniform else dual.profile_prices(ranges)[graph.profile])
        rounded = fill(graph, ranges, np.lexsort((-dual.surplus, -dual.share)))
        packing.offer(rounded)
        if not packing.is_closed and ranges.violation(self.instance.profile[rounded]) and not packing.violation:
            self._anneal(packing, graph, rounded, merit, work / 2)
        if not (packing.violation or packing.is_closed):
            # A better selection holds no vertex whose surplus would use up the gap to the bound.
            is_kept = dual.surplus > packing.value - dual.bound(ranges)
            packing.tighten(max(packing.value, outside.best_sum(graph.weight[is_kept], graph.profile[is_kept], ranges)))
            is_kept[graph.vertices(packing.rows)] = True
            graph, merit = graph.subgraph(is_kept), merit[is_kept]
        if not packing.is_closed:
            self._anneal(packing, graph, packing.rows, merit, self._search_work(graph, share))
        return dual

    def _solve_by_pools(self, packing: Packing, start: np.ndarray, share: float, prove: bool) -> None:
        instance, ranges, run = self.instance, packing.ranges, self.run
        with run.progress.stage("a first selection", 0.1):
            # A start that is not ours keeps the quotas, but may owe nothing to the weights.
            kept = fill(
                Graph.of(instance, start, start[:0], start[:0]),
                ranges,
                np.argsort(-instance.weight[start], kind="stable"),
            )
            for rows in [kept[:0]] * (prove or not len(kept)) + [kept] * bool(len(kept)):
                packing.offer(self._complete(ranges, rows))
        prices = np.zeros(ranges.n_profiles)
        if not (instance.is_uniform or packing.is_closed or run.expired()):
            graph = self._pool_graph(packing.rows, lambda size: heaviest_rows(instance, packing.rows, 2 * size))
            outside = self._outside(graph.rows)
            dual = self._solve_graph(packing, self._reduce(packing, graph), outside, share, prove)
            assert dual is not None
            prices = dual.profile_prices(ranges)
            if not packing.violation and (outside.weight <= prices[outside.profile]).all():
                return
        self._take_rounds(packing, instance.weight - prices[instance.profile], share)
        if prove and not (packing.is_closed or run.expired()):
            packing.tighten(self.dual(packing, share).bound(ranges))

    def _take_rounds(self, packing: Packing, merit: np.ndarray, share: float) -> None:
        """Each round anneals on the rows that have the most to gain from replacing the current ones."""
        instance, run, current = self.instance, self.run, packing.rows
        rows, scan = np.arange(instance.n_rows), instance.n_rows * instance.space.query_cost(len(current))
        n_rounds = math.ceil(self._effort * share * min(self._n_rounds, max(1, ROUNDS_WORK / scan)))
        wanted = 0
        for at in range(n_rounds):
            if packing.is_closed or run.expired():
                return
            load, cell = blockers_of(
                instance.space, rows, current, np.maximum(merit[current], 0), instance.threshold, run
            )
            gain = merit - load + abs(merit) * self.rng.random(len(rows)) * (1.5 if instance.is_uniform else 0.5)
            cell = np.where(cell > 0, cell, self.rng.integers(len(current) + 1, size=len(rows)))
            if packing.ranges.has_groups:
                cell = np.unique(cell * packing.ranges.n_profiles + instance.profile, return_inverse=True)[1]
            graph = self._pool_graph(current, lambda size: best_of_cells(cell, gain, size), wanted)  # noqa: B023
            if instance.is_uniform:
                wanted = int(len(graph) * math.sqrt(POOL_PAIRS / (len(graph.first) + 1)))
            whole, (graph, stand_in) = graph, drop_dominated(graph, run)
            work = self._search_work(graph, share, 2 * MOST_SEARCH_WORK) / n_rounds
            current = stand_in[whole.vertices(current)]
            span = at / n_rounds, (at + 1) / n_rounds
            with run.progress.stage("searching", 0.7 / n_rounds):
                current = anneal(packing, graph, current, merit[graph.rows], work, self.rng, run, span)
            self._report(packing)
        if n_rounds and not run.expired():
            packing.offer(self._complete(packing.ranges, packing.rows))
        packing.is_maximal = (
            not run.expired() and instance.weight.min() > 0 and packing.ranges.admit_all(instance.profile)
        )

    def _complete(self, ranges: Ranges, rows: np.ndarray) -> np.ndarray:
        order = self.instance.by_weight
        return first_fit(self.instance, ranges, order[~np.isin(order, rows)], rows, self.run)

    def _pool_graph(self, chosen: np.ndarray, draw: Callable[[int], np.ndarray], wanted: int = 0) -> Graph:
        """The graph of the `chosen` rows and of as many rows from `draw` as time and memory allow."""
        size = max(LEAST_POOL, POOL_PER_ROW * len(chosen), min(wanted, self.instance.n_rows))
        while size > 2 * len(chosen) + 16 and join_work(self.instance.space, size) > POOL_WORK:
            size = int(0.8 * size)
        while size and not self.run.expired():
            if (graph := Graph.listed(self.instance, np.union1d(chosen, draw(size)), self.run)) is not None:
                return graph
            size //= 3
        return Graph.of(self.instance, chosen, chosen[:0], chosen[:0])

    def _reduce(self, packing: Packing, graph: Graph) -> Graph:
        smaller, stand_in = drop_dominated(graph, self.run)
        packing.offer(rows := stand_in[graph.vertices(packing.rows)])
        packing.rows = np.sort(rows)
        return smaller

    def _coarsen(self, chosen: np.ndarray) -> tuple[Graph, Remainder]:
        instance, run, exact = self.instance, self.run, chosen[:0]
        if not instance.is_uniform:
            exact = self._pool_graph(chosen, lambda size: heaviest_rows(instance, chosen, size)).rows
        n_pairs = MOST_PAIRS / (3 if instance.is_uniform else 15)
        with run.progress.stage("bounding", 0.1):
            graph = cell_graph(instance, exact, n_pairs, run)
            if graph is None and len(chosen) and not run.expired():
                cell = instance.space.nearest(np.arange(instance.n_rows), chosen, run)[1]
                graph = block_graph(instance, cell, min(n_pairs, POOL_WORK / instance.space.cost), run)
        if graph is None:
            return Graph.of(instance, exact[:0], exact[:0], exact[:0]), self._outside(exact[:0])
        return drop_dominated(replace(graph, rows=np.arange(len(graph))), run)[0], instance.outside

    def _outside(self, rows: np.ndarray) -> Remainder:
        return self.instance.outside.plus(np.delete(self.instance.weight, rows), np.delete(self.instance.profile, rows))

    def _search_work(self, graph: Graph, share: float, most: float = MOST_SEARCH_WORK) -> float:
        return self._effort * share * self._search_share * min(SEARCH_WORK * graph.size, most)

    def _relax(self, graph: Graph, ranges: Ranges, outside: Remainder, share: float) -> Dual:
        with self.run.progress.stage("bounding", 0.1 * share):
            work = self._effort * share * self._bound_share * min(BOUND_WORK * graph.size, MOST_BOUND_WORK)
            return relax(graph, ranges, outside, work, self.rng, self.run)

    def _anneal(self, packing: Packing, graph: Graph, start: np.ndarray, merit: np.ndarray, work: float) -> None:
        self._report(packing)
        with self.run.progress.stage("searching", 0.3):
            anneal(packing, graph, start, merit, work, self.rng, self.run)
