"""All that the solver asks of data that it does not hold.

A pass visits blocks of eligible rows and merges what it finds in a tree. No finding grows with the data, and
none depends on where or when a block is visited.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from .._distances import Traversal
from .._problem import shares
from .._runtime.ranking import smallest
from .row_block import PROBED_ROWS, Rows, RowView

T = TypeVar("T")

FAN_IN = 4
# Wide rows are thinned from a shortlist of this many for each that stays: those farthest from a few others.
SHORTLIST_PER_ROW, N_ANCHORS, LEAST_SHORTLISTED_WORK = 6, 8, 200
NO_ROWS = np.zeros(0, dtype=np.intp)


class Pass(Protocol[T]):
    def visit(self, block: Rows) -> T: ...

    def merge(self, found: list[T]) -> T: ...


def fold(items: Iterable[T], merge: Callable[[list[T]], T]) -> T:
    """Merge one or more items in a tree, in their order, holding only a few of each level at a time."""
    levels: list[list[T]] = [[]]
    for item in items:
        levels[0].append(item)
        depth = 0
        while len(levels[depth]) == FAN_IN:
            levels += [[]] * (depth + 1 == len(levels))
            levels[depth + 1].append(merge(levels[depth]))
            levels[depth], depth = [], depth + 1
    rest: list[T] = []
    for level in levels:
        rest = [merge(level + rest)] if len(level + rest) > 1 else level + rest
    return rest[0]


def fill(total: int, weights: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Each profile's share of `total`, rounded up."""
    return np.ceil(shares.fill(total, weights, sizes)).astype(np.int64)


@dataclass(frozen=True)
class Together:
    """Several passes in one reading of the data."""

    passes: list[Pass[Any]]

    def visit(self, block: Rows) -> list[Any]:
        return [each.visit(block) for each in self.passes]

    def merge(self, found: list[list[Any]]) -> list[Any]:
        return [each.merge([part[at] for part in found]) for at, each in enumerate(self.passes)]


@dataclass(frozen=True)
class Fetch:
    """The rows at some positions, in the order of X."""

    positions: np.ndarray

    def visit(self, block: Rows) -> Rows:
        return block[np.flatnonzero(np.isin(block.positions, self.positions))]

    def merge(self, found: list[Rows]) -> Rows:
        return Rows.join(found)


@dataclass(frozen=True)
class Spread:
    """Up to `most[p]` rows of each profile p, farthest first, and all of them if it has no more.

    A block gives twice its share of those, by the profile's `sizes`, and `least[p]` or more. So the work
    per row falls to `least[p]` distances as the data grows. A merge keeps about `total` rows at most, if that is given.
    """

    view: RowView
    sizes: np.ndarray
    least: np.ndarray
    most: np.ndarray
    total: int | None = None

    def visit(self, block: Rows) -> Rows:
        share = np.bincount(self.view.profile(block), minlength=len(self.sizes)) / self.sizes
        return self._thin(block, np.clip(np.ceil(2 * share * self.most), self.least, self.most))

    def merge(self, found: list[Rows]) -> Rows:
        rows = Rows.join(found)
        if self.total is None:
            return self._thin(rows, self.most)
        wanted = np.minimum(np.bincount(self.view.profile(rows), minlength=len(self.sizes)), self.most)
        return self._thin(rows, fill(self.total, np.ones(len(wanted)), wanted))

    def _thin(self, rows: Rows, limits: np.ndarray) -> Rows:
        kept = [NO_ROWS]
        for profile, members in self.view.by_profile(rows):
            if len(members) > (limit := int(limits[profile])):
                members = self._shortlist(rows, members, SHORTLIST_PER_ROW * limit)
                own = rows[members]
                traversal = Traversal(self.view.space(own), np.arange(len(own)), clearance=self.view.clearance(own))
                members = members[traversal.extend(limit).order]
            kept.append(members)
        return rows[np.concatenate(kept)]

    def _shortlist(self, rows: Rows, members: np.ndarray, size: int) -> np.ndarray:
        """A traversal reads each row many times, which only narrow rows can afford. Half of a shortlist is even."""
        if len(members) <= 2 * size + N_ANCHORS or self.view.metric.query_cost(0) < LEAST_SHORTLISTED_WORK:
            return members
        isolation, _ = self.view.gaps(rows[members], rows[members[:: len(members) // N_ANCHORS]])
        return np.union1d(members[smallest(-isolation, size // 2)], members[:: 2 * len(members) // max(size, 1)])


@dataclass(frozen=True)
class Cover:
    """For each of several sets of `centres`, the exact radius at which it covers the rows of some profiles.

    `sets_of_profile[p]` lists the sets that must cover profile p. Rows farther than `radius` from such a set go through
    `uncovered`, if that is given, which keeps a few of them. The avoided rows count as centres of every set.
    """

    view: RowView
    centres: list[Rows]
    sets_of_profile: list[list[int]]
    radius: float = np.inf
    uncovered: Spread | None = None

    def visit(self, block: Rows) -> tuple[np.ndarray, Rows]:
        radii, is_far = np.zeros(len(self.centres)), np.zeros(len(block), dtype=bool)
        members_of: dict[int, list[np.ndarray]] = {}
        for profile, members in self.view.by_profile(block):
            for number in self.sets_of_profile[profile]:
                members_of.setdefault(number, []).append(members)
        for number, parts in members_of.items():
            members, centres = np.sort(np.concatenate(parts)), self.centres[number]
            own = block if len(members) == len(block) else block[members]
            gaps = self._gaps(own, centres)
            radii[number] = gaps.max()
            is_far[members[gaps > self.radius]] = True
        far = block[np.flatnonzero(is_far)]
        return radii, self.uncovered.merge([far]) if self.uncovered else far

    def merge(self, found: list[tuple[np.ndarray, Rows]]) -> tuple[np.ndarray, Rows]:
        radii, far = zip(*found, strict=True)
        return np.max(radii, axis=0), (self.uncovered.merge if self.uncovered else Rows.join)(list(far))

    def _gaps(self, rows: Rows, centres: Rows) -> np.ndarray:
        """Distances to the nearest centre. The largest is exact, as are those beyond `radius`."""

        def cutoff(limits: np.ndarray) -> float:
            return min(self.radius, self.view.gaps(rows[smallest(-limits, PROBED_ROWS)], centres)[0].max())

        return self.view.far_gaps(rows, centres, cutoff)
