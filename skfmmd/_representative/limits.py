"""How much work the search for representative rows may do. All of it is counted in distances and swaps."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

# The distances of a fit with a small k, and their most work, which lowers their number for a slow metric.
PAIRS, WORK = 3e7, 2e9
LEAST_EFFORT = 0.05
# The rows of a search, whose distances are all held.
LEAST_CANDIDATES, MOST_CANDIDATES = 256, 3000
# A selection can be no more like the data than the sample that it follows, so that is many times as large.
LEAST_SAMPLED_PER_CHOSEN, SAMPLED_PER_CHOSEN = 4, 20
CANDIDATES_PER_CHOSEN = 8
SWEEPS, RESTART_SWAPS = 8, 3000


@dataclass(frozen=True)
class Limits:
    """`base_pairs` is the number of distances that the metric's cost allows at an `effort` of 1."""

    base_pairs: float
    effort: float

    @classmethod
    def of(cls, cost: float, effort: float) -> Limits:
        return cls(min(PAIRS, WORK / cost), effort)

    @property
    def pairs(self) -> float:
        return self.base_pairs * max(self.effort, LEAST_EFFORT)

    @property
    def most_candidates(self) -> int:
        return int(np.clip(math.sqrt(self.pairs), LEAST_CANDIDATES, MOST_CANDIDATES))

    @property
    def most_chosen(self) -> int:
        """The rows that one search chooses."""
        return self.most_candidates // CANDIDATES_PER_CHOSEN

    @property
    def sweeps(self) -> int:
        return math.ceil(SWEEPS * self.effort)

    def restart_swaps(self, share: float) -> float:
        """The swaps that a search for this `share` of the selection may try after its first local optimum."""
        return RESTART_SWAPS * self.effort * share

    def candidates(self, count: int, share: float) -> int:
        """The rows among which to choose `count`, which are this `share` of the selection."""
        wanted = max(math.sqrt(self.pairs * share) / 2, CANDIDATES_PER_CHOSEN * count)
        return max(count, int(min(wanted, self.most_candidates)))

    def sample_sizes(self, expected: np.ndarray, most_rows: float) -> np.ndarray:
        """The rows to draw from strata with these `expected` counts: `most_rows` in all, unless k needs more."""
        k = expected.sum()
        sizes = np.maximum(2 * np.sqrt(self.pairs * expected / k), SAMPLED_PER_CHOSEN * expected)
        return sizes * min(1.0, max(most_rows, LEAST_SAMPLED_PER_CHOSEN * k) / sizes.sum())
