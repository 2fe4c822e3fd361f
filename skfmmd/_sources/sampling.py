"""Two passes that draw a random sample: one counts the rows of each cell, and one draws at a rate for each cell.

A cell is the rows of one merged profile and one class.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .row_block import Rows

CLASS_BITS = 32


@dataclass(frozen=True)
class Cells:
    """The cells that occur, by ascending key, and their sizes."""

    keys: np.ndarray
    sizes: np.ndarray

    @property
    def profile(self) -> np.ndarray:
        return self.keys >> CLASS_BITS

    @property
    def label(self) -> np.ndarray:
        return self.keys & (2**CLASS_BITS - 1)


@dataclass(frozen=True)
class CountCells:
    """Without `has_classes`, all rows are of class 0."""

    merged_profile: np.ndarray
    has_classes: bool

    def visit(self, block: Rows) -> Cells:
        return Cells(*np.unique(self.keys(block), return_counts=True))

    def merge(self, found: list[Cells]) -> Cells:
        keys, cell = np.unique(np.concatenate([part.keys for part in found]), return_inverse=True)
        return Cells(keys, np.bincount(cell, np.concatenate([part.sizes for part in found])).astype(np.int64))

    def keys(self, rows: Rows) -> np.ndarray:
        keys = self.merged_profile[rows.profile].astype(np.int64) << CLASS_BITS
        return keys + rows.target if self.has_classes and rows.target is not None else keys


@dataclass(frozen=True)
class Draw:
    """Each row with the probability in `rates` for its cell. How the data is cut into blocks does not matter."""

    counter: CountCells
    cells: Cells
    rates: np.ndarray
    seed: int

    def visit(self, block: Rows) -> Rows:
        return block[np.flatnonzero(self.takes(block))]

    def merge(self, found: list[Rows]) -> Rows:
        return Rows.join(found)

    def cell_of(self, rows: Rows) -> np.ndarray:
        return np.searchsorted(self.cells.keys[:-1], self.counter.keys(rows))

    def takes(self, rows: Rows) -> np.ndarray:
        return _uniform(rows.positions, self.seed) < self.rates[self.cell_of(rows)]


def _uniform(positions: np.ndarray, seed: int) -> np.ndarray:
    """A number in [0, 1) for each position: the output of the generator SplitMix64 at that step."""
    bits = positions.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(seed)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return (bits >> np.uint64(11)) / 2.0**53
