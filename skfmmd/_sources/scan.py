"""The pass that looks for rows that might better a max-min selection."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._runtime.ranking import smallest
from .row_block import PROBED_ROWS, Rows, RowView

# Each further blocker makes a row this much less likely to be drawn.
BLOCKER_PENALTY = 4.0
MOST_BLOCKERS = 30
# A row meets one part in this many of the selection first, and no more if that shows it to be hopeless.
PARTS, HOPELESS = 8, 4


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
        rng = self._rng(block)
        rows = block[self._worth_trying(block, rng)]
        blockers, nearest = self._blockers(rows)
        cell = (self.view.profile(rows) * len(self.selection) + nearest) * (MOST_BLOCKERS + 1) + blockers
        return self._draw(Promising(rows, blockers, cell), rng)

    def merge(self, found: list[Promising]) -> Promising:
        rows = Rows.join([part.rows for part in found])
        blockers, cell = (np.concatenate(parts) for parts in zip(*((p.blockers, p.cell) for p in found), strict=True))
        return self._draw(Promising(rows, blockers, cell), self._rng(rows))

    def _blockers(self, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """Each row's number of blockers, and the nearest one's place in the selection."""
        k, both = len(self.selection), self.view.space(Rows.join([self.selection, rows]))
        counts, nearest = np.zeros((2, len(rows)), dtype=np.int64)
        least, is_first = np.full(len(rows), np.inf), np.arange(k) % PARTS == 0

        def meet(own: np.ndarray, chosen: np.ndarray) -> None:
            for first, second, distances in both.iter_within(k + own, chosen, self.threshold):
                blocked = own[first]
                np.add.at(counts, blocked, 1)
                np.minimum.at(least, blocked, distances)
                is_nearest = distances == least[blocked]
                nearest[blocked[is_nearest]] = chosen[second[is_nearest]]

        meet(np.arange(len(rows)), np.flatnonzero(is_first))
        counts[counts >= HOPELESS] = MOST_BLOCKERS
        if k > 1:
            meet(np.flatnonzero(counts < HOPELESS), np.flatnonzero(~is_first))
        if (clearance := self.view.clearance(rows)) is not None:
            counts[clearance < self.threshold] = MOST_BLOCKERS
        return np.minimum(counts, MOST_BLOCKERS), nearest

    def _worth_trying(self, block: Rows, rng: np.random.Generator) -> np.ndarray:
        share = self.share[self.view.profile(block)]
        if not len(block) or share.mean() > 1 / 4:
            return np.arange(len(block))

        def cutoff(_: np.ndarray) -> float:
            probes = block[:: 1 + len(block) // PROBED_ROWS]
            return float(np.quantile(self.view.gaps(probes, self.selection)[0], 1 - share.mean()))

        gaps, is_tried = self.view.far_gaps(block, self.selection, cutoff), rng.random(len(block)) < share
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
