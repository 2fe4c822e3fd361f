"""Each column's range and exact median, for Gower's distance, from data that is seen a block at a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from .metric import dense_float64

# A scan applies its first function to each block of rows, and its second to lists of the results.
Scan = Callable[[Callable[[Any], Any], Callable[[list[Any]], Any]], Any]

SKETCH_SIZE = 1024
BLOCK_CELLS = 2**22
# The codes of categories are spread evenly over the whole numbers below this, which float64 holds exactly.
N_CODES = 2**52


@dataclass(frozen=True)
class Tally:
    """Ascending `values`, each of which stands for `counts` values up to itself. Ranks are off by at most `error`."""

    values: np.ndarray
    counts: np.ndarray
    error: int = 0

    @classmethod
    def of(cls, values: np.ndarray) -> Tally:
        return cls(*np.unique(values[np.isfinite(values)], return_counts=True))

    @classmethod
    def merge(cls, parts: tuple[Tally, ...]) -> Tally:
        values, kind = np.unique(np.concatenate([part.values for part in parts]), return_inverse=True)
        counts = np.bincount(kind, np.concatenate([part.counts for part in parts])).astype(np.int64)
        return cls(values, counts, sum(part.error for part in parts))

    def thinned(self, is_category: bool) -> Tally:
        """Of numbers, evenly spaced ranks with both ends; of categories, the least codes."""
        if len(self.values) <= SKETCH_SIZE:
            return self
        ranks = np.cumsum(self.counts)
        step = -(-int(ranks[-1]) // SKETCH_SIZE)
        kept = np.arange(SKETCH_SIZE) if is_category else np.searchsorted(ranks, np.arange(1, ranks[-1], step))
        kept = np.union1d(kept, [len(ranks) - 1])
        return Tally(self.values[kept], np.diff(ranks[kept], prepend=0), self.error + step)

    def middle(self, margin: int = 0) -> np.ndarray:
        """The two values whose mean is the median, or those `margin` ranks farther out."""
        ranks, total = np.cumsum(self.counts), int(self.counts.sum())
        wanted = np.clip([(total + 1) // 2 - margin, total // 2 + 1 + margin], 1, total)
        return self.values[np.searchsorted(ranks, wanted)] if total else np.zeros(2)

    def distinct_share(self) -> float:
        """The number of categories for each row. Of many, it is estimated from how densely the least codes lie."""
        count = SKETCH_SIZE * N_CODES / self.values[SKETCH_SIZE - 1] if self.error else len(self.values)
        return count / max(self.counts.sum(), 1)


def find_scales(scan: Scan, is_category: np.ndarray) -> dict[str, np.ndarray]:
    """Gaps are left out. A second scan counts the values near each median, if the first had to thin them."""
    sketches = scan(partial(_sketch, is_category=is_category), partial(_merge_sketches, is_category=is_category))
    middles = np.array([sketch.middle(sketch.error) for sketch in sketches])
    if len(rough := np.flatnonzero([sketch.error > 0 for sketch in sketches] & ~is_category)):
        tallies = scan(partial(_tally_between, columns=rough, ends=middles[rough]), _merge_tallies)
        middles[rough] = [tally.middle() for tally in tallies]
    low, high = np.array([sketch.values[[0, -1]] if len(sketch.values) else (0.0, 0.0) for sketch in sketches]).T
    shares = [sketch.distinct_share() if is_so else 0.0 for sketch, is_so in zip(sketches, is_category, strict=True)]
    median = (middles / 2).sum(axis=1)
    return {"low": low, "high": high, "median": median, "is_category": is_category, "distinct": np.array(shares)}


def scan_of(X: Any) -> Scan:
    """A scan of a matrix that this process can index."""
    size = max(1, BLOCK_CELLS // X.shape[1])

    def scan(visit: Callable[[Any], Any], merge: Callable[[list[Any]], Any]) -> Any:
        found = (visit(X[start : start + size]) for start in range(0, X.shape[0], size))
        return reduce(lambda first, second: merge([first, second]), found)

    return scan


def _sketch(block: Any, is_category: np.ndarray) -> list[Tally]:
    return [Tally.of(column).thinned(is_so) for column, is_so in zip(dense_float64(block).T, is_category, strict=True)]


def _merge_sketches(found: list[list[Tally]], is_category: np.ndarray) -> list[Tally]:
    return [tally.thinned(is_so) for tally, is_so in zip(_merge_tallies(found), is_category, strict=True)]


def _tally_between(block: Any, columns: np.ndarray, ends: np.ndarray) -> list[Tally]:
    """Values beyond a column's `ends` are counted at those ends, which moves no median between them."""
    own = dense_float64(block)[:, columns].T
    return [Tally.of(np.clip(column[np.isfinite(column)], *pair)) for column, pair in zip(own, ends, strict=True)]


def _merge_tallies(found: list[list[Tally]]) -> list[Tally]:
    return [Tally.merge(parts) for parts in zip(*found, strict=True)]
