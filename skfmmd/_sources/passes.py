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
from .row_block import Rows, RowView

T = TypeVar("T")

FAN_IN = 4
# Each further blocker makes a row this much less likely to be drawn.
BLOCKER_PENALTY = 4.0
MOST_BLOCKERS = 30
# A cover begins with this many centres or more, and the rows that they leave farthest out give a floor for its radius.
FIRST_CENTRES, PROBED_ROWS = 32, 256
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
                own = rows[members]
                traversal = Traversal(self.view.space(own), np.arange(len(own)), clearance=self.view.clearance(own))
                members = members[traversal.extend(limit).order]
            kept.append(members)
        return rows[np.concatenate(kept)]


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
            gaps = self._gaps(own, centres) if self.view.avoided is None else self.view.gaps(own, centres)[0]
            radii[number] = gaps.max()
            is_far[members[gaps > self.radius]] = True
        far = block[np.flatnonzero(is_far)]
        return radii, self.uncovered.merge([far]) if self.uncovered else far

    def merge(self, found: list[tuple[np.ndarray, Rows]]) -> tuple[np.ndarray, Rows]:
        radii, far = zip(*found, strict=True)
        return np.max(radii, axis=0), (self.uncovered.merge if self.uncovered else Rows.join)(list(far))

    def _gaps(self, rows: Rows, centres: Rows) -> np.ndarray:
        """Distances to the nearest centre. The largest is exact, as are those beyond `radius`; others may be too high.

        A few centres already cover most rows within the radius of all, so only the other rows meet the rest.
        """
        if not len(centres):
            return np.full(len(rows), np.inf)
        few, cost = max(FIRST_CENTRES, len(centres) // 8), self.view.metric.query_cost
        if 2 * cost(few) > cost(len(centres)) or len(rows) <= 8 * PROBED_ROWS:
            return self.view.nearest(rows, centres)[0]
        gaps, _ = self.view.nearest(rows, centres[:few])
        probed = smallest(-gaps, PROBED_ROWS)
        least_radius = self.view.nearest(rows[probed], centres)[0].max()
        unsettled = np.flatnonzero(gaps > min(least_radius, self.radius))
        gaps[unsettled] = np.minimum(gaps[unsettled], self.view.nearest(rows[unsettled], centres[few:])[0])
        return gaps


@dataclass(frozen=True)
class Promising:
    """Rows that might better a selection. Each has its number of blockers, and a cell of rows like it."""

    rows: Rows
    blockers: np.ndarray
    cell: np.ndarray


@dataclass(frozen=True)
class Scan:
    """Draw `size` rows that few rows of the `selection` block, by being closer than `threshold`.

    The draw is even over (nearest chosen row, profile, number of blockers), or dense regions would crowd out
    the sparse ones, where the room is. Counting blockers is dear, so it is done for a `share` of each
    profile: its rows farthest from the selection, and as many at random.
    """

    view: RowView
    selection: Rows
    threshold: float
    size: int
    share: np.ndarray
    seed: int

    def visit(self, block: Rows) -> Promising:
        rng, chosen = self._rng(block), np.arange(len(self.selection))
        gaps, nearest = self.view.gaps(block, self.selection)
        tried = self._worth_trying(block, gaps, rng)
        rows, blockers = block[tried], np.zeros(len(tried), dtype=np.int64)
        both = self.view.space(Rows.join([self.selection, rows]))
        for blocked, _, _ in both.iter_within(len(chosen) + np.arange(len(rows)), chosen, self.threshold):
            blockers += np.bincount(blocked, minlength=len(rows))
        blockers = np.minimum(blockers, MOST_BLOCKERS)
        cell = (self.view.profile(rows) * len(chosen) + nearest[tried]) * (MOST_BLOCKERS + 1) + blockers
        return self._draw(Promising(rows, blockers, cell), rng)

    def merge(self, found: list[Promising]) -> Promising:
        rows = Rows.join([part.rows for part in found])
        blockers, cell = (np.concatenate(parts) for parts in zip(*((p.blockers, p.cell) for p in found), strict=True))
        return self._draw(Promising(rows, blockers, cell), self._rng(rows))

    def _worth_trying(self, block: Rows, gaps: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        is_tried = rng.random(len(block)) < self.share[self.view.profile(block)]
        for profile, members in self.view.by_profile(block):
            count = int(np.ceil(self.share[profile] * len(members)))
            is_tried[members[smallest(-gaps[members], count)]] = True
        return np.flatnonzero(is_tried)

    def _draw(self, found: Promising, rng: np.random.Generator) -> Promising:
        if len(found.rows) <= self.size:
            return found
        _, cell, crowd = np.unique(found.cell, return_inverse=True, return_counts=True)
        wait = rng.standard_exponential(len(cell)) * crowd[cell] * BLOCKER_PENALTY**found.blockers
        drawn = smallest(wait, self.size)
        return Promising(found.rows[drawn], found.blockers[drawn], found.cell[drawn])

    def _rng(self, rows: Rows) -> np.random.Generator:
        return np.random.default_rng([self.seed, len(rows), *rows.positions[:1].tolist()])
