"""Decide one graph, by searches that take turns."""

from __future__ import annotations

import numpy as np

from .._problem.feasibility import feasible_counts
from .._runtime import Run
from .._runtime.integer_program import Verdict
from .._search import find_independent_set
from .cover_search import CoverSearch
from .dominance import drop_dominated
from .graph import Graph

FIRST_TURN, LONGEST_TURN = 1e6, 5e7
# The swap search holds lists of the edges, at about 40 bytes for each.
MOST_SWAP_EDGES = 4e6
MOST_HANDICAP, HANDICAP_WORK = 6, 5e7
COUNT_NODES = 100


class SwapSearch:
    """The fast search, which finds solutions of loose graphs soonest and proves nothing."""

    def __init__(self, graph: Graph, hint: np.ndarray, rng: np.random.Generator, run: Run) -> None:
        self.graph, self.solution, self._rng = graph, hint, rng
        self._n_edges = graph.count_edges(run)
        self.spent = 30.0 * self._n_edges + graph.size**2 if self._n_edges <= MOST_SWAP_EDGES else np.inf

    @property
    def claim(self) -> float:
        """Its work as it counts in taking turns. The longer it has found nothing, the less it is likely to."""
        return self.spent * min(MOST_HANDICAP, 1 + self.spent / HANDICAP_WORK)

    def advance(self, work: float, run: Run) -> Verdict:
        graph, start = self.graph, self._start(run)
        if start is None:
            self.spent = np.inf
            return Verdict.UNKNOWN
        work = min(max(work, self.spent), 3e8)
        seed = int(self._rng.integers(2**62))
        found = find_independent_set(*graph.edges(run), graph.profile, graph.quotas, start[:0], start, work, seed)
        if found is None:
            self.spent += work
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


class Decision:
    """Whether the vertices of the set `alive` hold a solution. Each turn goes to the search that has had least."""

    def __init__(
        self, graph: Graph, alive: np.ndarray, hint: np.ndarray, rng: np.random.Generator | None, run: Run
    ) -> None:
        self.spent = 2e5 + drop_dominated(graph, alive)
        self._vertices = graph.peeling_order(alive, run)
        self.spent += 2.0 * len(self._vertices) * graph.size
        core = graph.subgraph(self._vertices, run)
        self._searches: list[CoverSearch | SwapSearch] = [CoverSearch(core)]
        if rng is not None and core.size:
            self._searches.append(SwapSearch(core, np.flatnonzero(np.isin(self._vertices, hint)), rng, run))
        self.solution = self._vertices[:0]

    def advance(self, work: float, run: Run) -> Verdict:
        search = min(self._searches, key=lambda search: search.claim)
        before = search.spent
        verdict = search.advance(min(work, LONGEST_TURN, max(FIRST_TURN, before)), run)
        self.spent += 2e4 + min(search.spent - before, 3e8)
        if verdict is Verdict.FOUND:
            self.solution = self._vertices[search.solution]
        return verdict
