"""The cover search, with the graph reduced afresh inside each branch that turns out hard."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._runtime import Run
from .._runtime.integer_program import Verdict
from .bits import unpack
from .bitset_graph import BitsetGraph
from .cover_search import CoverSearch
from .dominance import Reduction

MOST_LEVELS = 3
MOST_NESTED_VERTICES = 10_000
# A branch is reduced once it has taken this many times the work of doing so.
PATIENCE = 2.0


class NestedSearch:
    """A complete search of `graph`. Once a vertex is chosen, many of the others become dominated."""

    def __init__(self, graph: BitsetGraph, levels: int = MOST_LEVELS) -> None:
        self.graph = graph
        self.spent = 0.0
        self.solution = np.zeros(0, dtype=np.intp)
        self._levels = levels if graph.size <= MOST_NESTED_VERTICES else 0
        self._outer = CoverSearch(graph)
        self._inner: tuple[Reduction, NestedSearch] | None = None
        self._patience = PATIENCE * Reduction.least_work(graph.size, graph.size)
        self._branch_work = 0.0

    @property
    def weighted_work(self) -> float:
        return self.spent

    @property
    def refuted(self) -> np.ndarray:
        return self._outer.refuted

    def advance(self, work: float, run: Run) -> Verdict:
        if self._inner is not None:
            return self._advance_inner(*self._inner, work, run)
        outer, branch = self._outer, self._outer.branch
        verdict, spent = outer.advance(min(work, self._patience) if self._levels else work)
        self.spent += spent
        self.solution = outer.solution
        self._branch_work = self._branch_work + spent if outer.branch == branch else 0.0
        if verdict is Verdict.UNKNOWN and self._levels and self._branch_work >= self._patience and outer.is_in_branch:
            self._nest(run)
        return verdict

    def _nest(self, run: Run) -> None:
        graph, quotas, vertex = self.graph, self.graph.quotas, self._outer.branch
        taken = unpack(graph.groups[vertex], len(graph.low))[1:]
        left = replace(quotas, k=quotas.k - 1, low=quotas.low - taken, high=quotas.high - taken)
        reduction = Reduction(replace(graph, quotas=left), self._outer.untried & ~graph.conflicts[vertex], run)
        self.spent += reduction.work
        self._patience = PATIENCE * reduction.work
        self._inner = reduction, NestedSearch(reduction.core, self._levels - 1)

    def _advance_inner(self, reduction: Reduction, inner: NestedSearch, work: float, run: Run) -> Verdict:
        before = inner.spent
        verdict = inner.advance(work, run)
        self.spent += inner.spent - before
        if verdict is Verdict.FOUND:
            self.solution = np.append(reduction.vertices[inner.solution], self._outer.branch)
        elif verdict is Verdict.IMPOSSIBLE:
            self._outer.leave_branch()
            self._inner, self._branch_work = None, 0.0
            return Verdict.UNKNOWN
        return verdict
