"""The passes that look for rows with high scores."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._packing import Remainder
from .._packing.candidates import best_of_cells, blockers_of
from .._packing.ranges import counted_before
from .._runtime import Run
from .row_block import Rows, RowView


@dataclass(frozen=True)
class Heaviest:
    """The `limits[p]` best rows of each profile p that keep away from the `included` and avoided rows, and the rest."""

    view: RowView
    included: Rows
    threshold: float
    limits: np.ndarray

    def visit(self, block: Rows) -> tuple[Rows, Remainder]:
        return self.merge([(_in_the_clear(self.view, block, self.included, self.threshold), Remainder())])

    def merge(self, found: list[tuple[Rows, Remainder]]) -> tuple[Rows, Remainder]:
        rows = found[0][0] if len(found) == 1 else Rows.join([rows for rows, _ in found])
        order = np.argsort(-_scores(rows), kind="stable")
        profile = self.view.profile(rows)[order]
        is_kept = counted_before(profile) < self.limits[profile]
        rest = Remainder().plus(_scores(rows)[order[~is_kept]], profile[~is_kept])
        for _, part in found:
            rest = rest.plus(part.weight, part.profile, part.count)
        return rows[np.sort(order[is_kept])], rest


@dataclass(frozen=True)
class Gains:
    rows: Rows
    gain: np.ndarray
    cell: np.ndarray


@dataclass(frozen=True)
class Gainers:
    """`size` rows whose scores most exceed what it costs to drop the rows of the `selection` that they conflict with.

    The draw is even over (nearest conflicting row, profile). Rows that conflict with none are spread over as many
    cells, by their nearest chosen row, so that one crowd of good rows cannot fill the pool again.
    """

    view: RowView
    selection: Rows
    included: Rows
    threshold: float
    size: int

    def visit(self, block: Rows) -> Gains:
        rows, chosen = _in_the_clear(self.view, block, self.included, self.threshold), np.arange(len(self.selection))
        if not len(rows):
            return Gains(rows, np.zeros(0), np.zeros(0, dtype=np.int64))
        space, scores = self.view.space(Rows.join([self.selection, rows])), _scores(self.selection)
        own = len(chosen) + np.arange(len(rows))
        load, _ = blockers_of(space, own, chosen, scores - scores.min(), self.threshold, Run())
        cell = space.nearest(own, chosen)[1] * len(self.view.merged_profile) + self.view.profile(rows)
        return self._draw(Gains(rows, _scores(rows) - load, cell))

    def merge(self, found: list[Gains]) -> Gains:
        gain, cell = (np.concatenate(parts) for parts in zip(*((p.gain, p.cell) for p in found), strict=True))
        return self._draw(Gains(Rows.join([part.rows for part in found]), gain, cell))

    def _draw(self, found: Gains) -> Gains:
        drawn = np.sort(best_of_cells(np.unique(found.cell, return_inverse=True)[1], found.gain, self.size))
        return Gains(found.rows[drawn], found.gain[drawn], found.cell[drawn])


def _scores(rows: Rows) -> np.ndarray:
    assert rows.target is not None
    return rows.target


def _in_the_clear(view: RowView, rows: Rows, included: Rows, threshold: float) -> Rows:
    if threshold <= 0 or not len(rows) or (view.avoided is None and not len(included)):
        return rows
    return rows[np.flatnonzero(view.gaps(rows, included)[0] >= threshold)]
