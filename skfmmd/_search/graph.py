"""A conflict graph under quotas, and the swap search's state on it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._problem import Quotas
from . import swaps

# The most work of one call of the kernel, which nothing can interrupt.
LONGEST_CALL = 3e8
TUNE = np.array([50, 0, 1])


class Outcome(NamedTuple):
    """`best` is free of the first `cleared` pairs, or is None. `last` may have bad pairs and break quotas."""

    best: np.ndarray | None
    cleared: int
    last: np.ndarray
    removals: np.ndarray
    work: float


@dataclass(frozen=True)
class Graph:
    """Vertices, sorted by `profile`, and pairs of them by ascending `rank`; those of rank 0 conflict."""

    profile: np.ndarray
    quotas: Quotas
    first: np.ndarray
    second: np.ndarray
    rank: np.ndarray

    def search(
        self, start: np.ndarray, n_fixed: int, budget: float, rng: np.random.Generator, patience: float = np.inf
    ) -> Outcome:
        """Swap from the k vertices `start`, whose first `n_fixed` stay and share no pair."""
        budget = min(budget, LONGEST_CALL)
        links, walk = self._links(), self._walk(start, n_fixed, int(budget) // swaps.STEP_WORK, rng)
        best = walk.chosen.copy()
        pairs = self.first, self.second, self.rank
        work, cleared = swaps.search(*pairs, links, self._tally(), walk, best, int(budget), int(min(patience, budget)), TUNE)
        work += 12 * len(self.rank) + 20 * len(self.profile) + 100_000
        return Outcome(best if cleared >= 0 else None, cleared, walk.chosen, walk.removals, work)

    def _links(self) -> swaps.Links:
        size = len(self.profile)
        degree = np.bincount(self.first, minlength=size) + np.bincount(self.second, minlength=size)
        start, n_slots = np.cumsum(degree) - degree, 2 * len(self.rank)
        return swaps.Links(start, start.copy(), np.empty(n_slots, dtype=np.uint32), np.ones(n_slots, dtype=np.int32))

    def _tally(self) -> swaps.Tally:
        quotas = self.quotas
        by_profile, by_group = quotas.membership, quotas.membership.tocsc()
        # Disjoint quotas always allow a swap within a profile. Overlapping ones may be broken on the way.
        weight = np.full(len(quotas.low), swaps.HARD_QUOTA if quotas.is_disjoint else swaps.UNIT)
        parts = (
            *(self.profile, np.searchsorted(self.profile, np.arange(quotas.n_profiles + 1))),
            *(by_profile.indptr, by_profile.indices, by_group.indptr, by_group.indices),
            *(quotas.low, quotas.high, 0 * weight, weight, 0 * weight, np.zeros(quotas.n_profiles)),
        )
        return swaps.Tally(*(np.array(part, dtype=np.int64) for part in parts))

    def _walk(self, start: np.ndarray, n_fixed: int, n_steps: int, rng: np.random.Generator) -> swaps.Walk:
        size, k = len(self.profile), len(start)
        place = np.full(size, -1, dtype=np.int32)
        place[start] = np.arange(k)
        key = rng.permutation(size)
        owner = np.empty(min(size + n_steps + 1, swaps.UNIT), dtype=np.int64)
        owner[key] = np.arange(size)
        bad = np.empty((min(k * k // 2, len(self.rank)) + 1, 4), dtype=np.int64)
        removals, seed = np.zeros(size, dtype=np.int64), rng.integers(2**62, size=1)
        return swaps.Walk(start.astype(np.int64), n_fixed, place, key, owner, bad, removals, seed)


def find_independent_set(
    first: np.ndarray,
    second: np.ndarray,
    profile: np.ndarray,
    quotas: Quotas,
    included: np.ndarray,
    start: np.ndarray,
    work: float,
    seed: int,
) -> np.ndarray | None:
    """Repair `start` into k vertices that meet the quotas and share no edge. None proves nothing.

    Each edge is given once, and `start` holds the `included` vertices.
    """
    is_included = np.zeros(len(profile), dtype=bool)
    is_included[included] = True
    if (is_included[first] & is_included[second]).any():
        return None
    order = np.argsort(profile, kind="stable")
    vertex = np.argsort(order).astype(np.int32)
    graph = Graph(profile[order], quotas, vertex[first], vertex[second], np.zeros(len(first), dtype=np.int32))
    current, rng = vertex[np.concatenate([included, start[~is_included[start]]])], np.random.default_rng(seed)
    while work > 0:
        outcome = graph.search(current, len(included), work, rng)
        if outcome.best is not None:
            return order[outcome.best]
        current, work = outcome.last, work - outcome.work
    return None
