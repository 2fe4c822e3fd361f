"""A conflict graph under quotas, and the swap search's state on it."""

from __future__ import annotations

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
    n_cleared: int  # How many of the pairs, in their order, `best` is free of.
    removals: np.ndarray  # Per vertex.
    work: float


class SwapGraph:
    """Vertices with a `profile` each, and the pairs of them that conflict or will as the threshold rises.

    With `has_anchor`, the pairs may name one more vertex, which is in no group and in every selection.
    """

    def __init__(self, profile: np.ndarray, quotas: Quotas, pairs: Pairs, *, has_anchor: bool = False) -> None:
        self._quotas, self._n_vertices, self.n_pairs = quotas, len(profile), len(pairs.tied)
        # The kernel wants the vertices sorted by profile, so they are renumbered on the way in and out.
        order = np.argsort(profile, kind="stable")
        self._profile, self._anchors = profile[order], np.full(int(has_anchor), len(profile), dtype=np.int64)
        self._order = np.concatenate([order, self._anchors])
        self._number = np.empty(len(self._order), dtype=np.int32)
        self._number[self._order] = np.arange(len(self._order))
        self._pairs = pairs._replace(first=self._number.take(pairs.first), second=self._number.take(pairs.second))

    def search(self, start: np.ndarray, n_fixed: int, budget: float, rng: np.random.Generator, run: Run) -> Outcome:
        """Swap from the k vertices `start`, whose first `n_fixed` stay and share no pair."""
        n_pairs, n_anchors = self.n_pairs, len(self._anchors)
        budget = int(budget) + swaps.LINK_WORK * self._pairs.n_given + 1
        links, quotas = self._links(), self._quota_state()
        start = np.concatenate([self._anchors, self._number[start]])
        walk = self._walk(start, n_fixed + n_anchors, budget // swaps.STEP_WORK, rng)
        best, state = walk.chosen.copy(), State(0, 0, 0, -1, -1, len(self._order), 0)
        while state.work < budget and state.cleared < n_pairs and state.time < len(walk.owner) and not run.expired():
            until = min(budget, state.work + SLICE_WORK)
            # numba crashes if Ctrl-C is pending while it builds a named tuple, so the kernel returns a plain one.
            state = State(*swaps.search(self._pairs, links, quotas, walk, best, state, until))
        found, last = (self._order[vertices[n_anchors:]] for vertices in (best, walk.chosen))
        removals = walk.removals[self._number[: self._n_vertices]]
        return Outcome(found if state.cleared >= 0 else None, last, state.cleared, removals, state.work + 5 * n_pairs)

    def _links(self) -> Links:
        first, second, size = self._pairs.first, self._pairs.second, len(self._order)
        degree = np.bincount(first, minlength=size) + np.bincount(second, minlength=size)
        start, n_slots = np.cumsum(degree, dtype=np.int64) - degree, 2 * self.n_pairs
        return Links(start, start.copy(), np.empty(n_slots, dtype=np.uint32), np.ones(n_slots, dtype=np.int32))

    def _quota_state(self) -> QuotaState:
        # Only the profiles that the vertices have, since each step looks at all of them.
        quotas, is_new = self._quotas, np.diff(self._profile, prepend=-1) > 0
        present = self._profile[is_new]
        by_profile = quotas.membership if len(present) == quotas.n_profiles else quotas.membership[present]
        groups_start = by_profile.indptr
        if len(self._anchors):
            is_new, groups_start = np.append(is_new, True), np.append(groups_start, groups_start[-1])
        starts = np.flatnonzero(is_new)
        # Disjoint quotas always allow a swap within a profile. Overlapping ones may be broken on the way.
        weight = np.full(len(quotas.low), swaps.HARD_QUOTA if quotas.is_disjoint else swaps.UNIT, dtype=np.int64)
        parts = (
            *(np.cumsum(is_new) - 1, np.append(starts, len(is_new))),
            *(groups_start, by_profile.indices),
            *(quotas.low, quotas.high, 0 * weight, weight, 0 * weight, [0]),
        )
        return QuotaState(*(np.array(part, dtype=np.int64) for part in parts))

    def _walk(self, start: np.ndarray, n_fixed: int, n_steps: int, rng: np.random.Generator) -> Walk:
        size, k = len(self._order), len(start)
        place = np.full(size, -1, dtype=np.int32)
        place[start] = np.arange(k)
        key = rng.permutation(np.arange(size, dtype=np.int64))
        owner = np.empty(min(size + n_steps + 2, swaps.UNIT), dtype=np.int64)
        owner[key] = np.arange(size)
        bad = np.empty((min(k * k // 2, self.n_pairs) + 1, 4), dtype=np.int64)
        removals, seed = np.zeros(size, dtype=np.int64), rng.integers(2**62, size=1, dtype=np.int64)
        return Walk(start.astype(np.int64), n_fixed, place, key, owner, bad, removals, seed)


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
    start = np.concatenate([included, start[~is_included[start]]])
    if len(included) == len(start):
        return start
    graph = SwapGraph(profile, quotas, Pairs(first, second, np.ones(len(first), dtype=bool), len(first)))
    return graph.search(start, len(included), work, np.random.default_rng(seed), run or Run()).best
