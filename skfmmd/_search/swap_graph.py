"""A conflict graph under quotas, and the swap search's state on it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._problem import Quotas
from .._runtime import Run
from . import swaps
from .swap_state import Links, Pairs, QuotaState, State, Walk

# The work between two looks at the clock.
SLICE_WORK = 50_000_000


class Outcome(NamedTuple):
    best: np.ndarray | None  # None if no selection was free of the given conflicts.
    last: np.ndarray  # It may have bad pairs and break quotas.
    is_exhausted: bool  # Whether `best` is free of the waiting pairs too.
    removals: np.ndarray  # Per vertex.
    work: float


@dataclass(frozen=True)
class SwapGraph:
    """Vertices, sorted by `profile`, and the pairs of them that conflict or will as the threshold rises."""

    profile: np.ndarray
    quotas: Quotas
    pairs: Pairs

    def search(
        self,
        start: np.ndarray,
        n_fixed: int,
        budget: float,
        rng: np.random.Generator,
        run: Run,
        *,
        tabu: bool = False,
    ) -> Outcome:
        """Swap from the k vertices `start`, whose first `n_fixed` stay and share no pair.

        A `tabu` search never adds back the vertex that it has just removed. That suits graphs with no
        geometry, and the patient kind suits those with one.
        """
        n_pairs = len(self.pairs.tied)
        budget = int(budget) + swaps.LINK_WORK * self.pairs.n_given + 1
        links, quotas = self._links(), self._quota_state()
        walk = self._walk(start, n_fixed, budget // swaps.STEP_WORK, rng, tabu)
        best, state = walk.chosen.copy(), State(0, 0, 0, -1, -1, len(self.profile), 0)
        while state.work < budget and state.cleared < n_pairs and state.time < len(walk.owner) and not run.expired():
            until = min(budget, state.work + SLICE_WORK)
            # numba crashes if Ctrl-C is pending while it builds a named tuple, so the kernel returns a plain one.
            state = State(*swaps.search(self.pairs, links, quotas, walk, best, state, until))
        found, work = best if state.cleared >= 0 else None, state.work + 5 * n_pairs
        return Outcome(found, walk.chosen, state.cleared == n_pairs, walk.removals, work)

    def _links(self) -> Links:
        size = len(self.profile)
        degree = np.bincount(self.pairs.first, minlength=size) + np.bincount(self.pairs.second, minlength=size)
        start, n_slots = np.cumsum(degree) - degree, 2 * len(self.pairs.tied)
        return Links(start, start.copy(), np.empty(n_slots, dtype=np.uint32), np.ones(n_slots, dtype=np.int32))

    def _quota_state(self) -> QuotaState:
        # Only the profiles that the vertices have, since each step looks at all of them.
        quotas, is_new = self.quotas, np.diff(self.profile, prepend=-1) > 0
        starts = np.flatnonzero(is_new)
        by_profile = quotas.membership if len(starts) == quotas.n_profiles else quotas.membership[self.profile[starts]]
        by_group = by_profile.tocsc()
        # Disjoint quotas always allow a swap within a profile. Overlapping ones may be broken on the way.
        weight = np.full(len(quotas.low), swaps.HARD_QUOTA if quotas.is_disjoint else swaps.UNIT)
        parts = (
            *(np.cumsum(is_new) - 1, np.append(starts, len(is_new))),
            *(by_profile.indptr, by_profile.indices, by_group.indptr, by_group.indices),
            *(quotas.low, quotas.high, 0 * weight, weight, 0 * weight, 0 * starts),
        )
        return QuotaState(*(np.array(part, dtype=np.int64) for part in parts))

    def _walk(self, start: np.ndarray, n_fixed: int, n_steps: int, rng: np.random.Generator, tabu: bool) -> Walk:
        size, k = len(self.profile), len(start)
        place = np.full(size, -1, dtype=np.int32)
        place[start] = np.arange(k)
        key = rng.permutation(size)
        owner = np.empty(min(size + n_steps + 2, swaps.UNIT), dtype=np.int64)
        owner[key] = np.arange(size)
        bad = np.empty((min(k * k // 2, len(self.pairs.tied)) + 1, 4), dtype=np.int64)
        removals, seed = np.zeros(size, dtype=np.int64), rng.integers(2**62, size=1)
        return Walk(start.astype(np.int64), n_fixed, place, key, owner, bad, removals, seed, swaps.JUST_REMOVED * tabu)


def find_independent_set(
    first: np.ndarray,
    second: np.ndarray,
    profile: np.ndarray,
    quotas: Quotas,
    included: np.ndarray,
    start: np.ndarray,
    work: float,
    seed: int,
    run: Run | None = None,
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
    pairs = Pairs(vertex[first], vertex[second], np.ones(len(first), dtype=bool), len(first))
    start = vertex[np.concatenate([included, start[~is_included[start]]])]
    if len(included) == len(start):
        return order[start]
    graph = SwapGraph(profile[order], quotas, pairs)
    best = graph.search(start, len(included), work, np.random.default_rng(seed), run or Run()).best
    return None if best is None else order[best]
