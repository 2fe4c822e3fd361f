"""Decide one graph, by searches that take turns."""

from __future__ import annotations

import numpy as np

from .._problem.feasibility import feasible_counts
from .._runtime import Run
from .._runtime.integer_program import Verdict
from .._search import find_independent_set
from .bitset_graph import BitsetGraph
from .dominance import Reduction
from .nested_search import NestedSearch

FIRST_TURN, LONGEST_TURN = 1e6, 5e7
TURN_WORK = 4e4
# The swap search holds lists of the edges, at about 40 bytes for each.
MOST_SWAP_EDGES = 4e6
MOST_HANDICAP, HANDICAP_WORK = 6, 5e7
LONGEST_SWAP_TURN = 3e8
COUNT_NODES = 100


class SwapSearch:
    """The fast search, which finds solutions of loose graphs soonest and proves nothing."""

    def __init__(self, graph: BitsetGraph, hint: np.ndarray, rng: np.random.Generator, run: Run) -> None:
        self.graph, self.solution, self._rng = graph, hint, rng
        self._n_edges = graph.count_edges(run)
        self.spent = 30.0 * self._n_edges + graph.size**2 if self._n_edges <= MOST_SWAP_EDGES else np.inf

    @property
    def weighted_work(self) -> float:
        """Its work as it counts in taking turns. The longer it has found nothing, the less it is likely to."""
        return self.spent * min(MOST_HANDICAP, 1 + self.spent / HANDICAP_WORK)

    def advance(self, work: float, run: Run) -> Verdict:
        graph, start = self.graph, self._start(run)
        if start is None:
            self.spent = np.inf
            return Verdict.UNKNOWN
        # Each turn lists the edges and starts afresh, so the turns grow.
        work = min(max(work, self.spent), LONGEST_SWAP_TURN)
        seed = int(self._rng.integers(2**62))
        found = find_independent_set(
            *graph.edges(run), graph.profile, graph.quotas, start[:0], start, work, seed, run=run
        )
        self.spent += work
        if found is None:
            return Verdict.UNKNOWN
        self.solution = found
        return Verdict.FOUND

    def _start(self, run: Run) -> np.ndarray | None:
        """Vertices that meet the quotas: the hint as far as it goes, then random ones."""
        profile, quotas = self.graph.profile, self.graph.quotas
        sizes = np.bincount(profile, minlength=quotas.n_profiles)
        hinted = np.bincount(profile[self.solution], minlength=quotas.n_profiles)
        for least in (hinted, 0 * hinted):
            verdict, counts = feasible_counts(quotas, least, sizes, run, COUNT_NODES)
            if verdict is Verdict.FOUND:
                preference = self._rng.random(len(profile))
                preference[self.solution] = -1.0
                order = np.lexsort((preference, profile))
                return order[np.arange(len(order)) < np.repeat(np.cumsum(sizes) - sizes + counts, sizes)]
        return None


class Portfolio:
    """Whether the vertices of the set `alive` hold a solution. Each turn goes to the search that has had least."""

    def __init__(
        self, graph: BitsetGraph, alive: np.ndarray, hint: np.ndarray, rng: np.random.Generator | None, run: Run
    ) -> None:
        self._reduction = Reduction(graph, alive, run)
        self.spent = self._reduction.work
        core, vertices = self._reduction.core, self._reduction.vertices
        self._complete = NestedSearch(core)
        self._searches: list[NestedSearch | SwapSearch] = [self._complete]
        if rng is not None and core.size:
            self._searches.append(SwapSearch(core, np.flatnonzero(np.isin(vertices, hint)), rng, run))
        self.solution = vertices[:0]

    @property
    def refuted(self) -> np.ndarray:
        """The vertices that are known so far to be in no solution."""
        return self._reduction.represented_by(self._complete.refuted)

    def advance(self, work: float, run: Run) -> Verdict:
        search = min(self._searches, key=lambda search: search.weighted_work)
        before = search.spent
        verdict = search.advance(min(work, LONGEST_TURN, max(FIRST_TURN, before)), run)
        self.spent += TURN_WORK + (search.spent - before if np.isfinite(search.spent) else 0.0)
        if verdict is Verdict.FOUND:
            self.solution = self._reduction.vertices[search.solution]
        return verdict
