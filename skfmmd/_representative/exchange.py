"""Local search on a table of costs: a greedy start, then sweeps that replace each chosen row by the best one.

A conflict costs more than any change of the objective. A missed quota has a price, which starts low and rises while
the quota is missed, so that the rows that matter least to the objective are those that change for it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._runtime import Run
from .costs import Costs

# In the costs' unit: the first price of a row outside a quota, and the least gain of a swap.
FIRST_PRICE, TOLERANCE = 0.02, 1e-9
PRICE_GROWTH, MOST_PRICED_SWEEPS = 2.0, 40
KICKED_ROWS = 3


@dataclass(frozen=True)
class Ranges:
    """The chosen candidates should number `low` to `high` in each group. `profile` indexes the `membership`."""

    profile: np.ndarray
    membership: sparse.csr_array
    low: np.ndarray
    high: np.ndarray

    def groups_of(self, candidate: int) -> np.ndarray:
        profile, ends = self.profile[candidate], self.membership.indptr
        return self.membership.indices[ends[profile] : ends[profile + 1]]

    def misses(self, counts: np.ndarray) -> np.ndarray:
        return np.maximum(self.low - counts, 0) + np.maximum(counts - self.high, 0)

    def charges(self, counts: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """What adding each candidate changes in the price of the misses."""
        return (self.membership @ (prices * (counts >= self.high) - prices * (counts < self.low)))[self.profile]


class Exchange:
    """`rows` are the chosen candidates. `_cost` and `_clashes` are what adding each candidate to them would bring."""

    def __init__(self, costs: Costs, ranges: Ranges, run: Run) -> None:
        self.costs, self.ranges, self.run = costs, ranges, run
        self.rows: list[int] = []
        self._cost, self._clashes = costs.single.copy(), costs.is_blocked.astype(np.int16)
        self._conflicts = costs.conflicts.view(np.int8)
        self._counts = np.zeros(len(ranges.low), dtype=np.int64)
        self._taken = np.zeros(len(costs.single))
        self._has_choice_of_groups = ranges.membership.shape[0] > 1
        # No swap changes the objective by this much.
        self._prohibitive = 4 * float(abs(costs.single).max() + np.ptp(costs.pair, axis=1).max() * len(costs.single))
        self._prohibitive += costs.unit
        self.swaps = 0

    def start_from(self, rows: list[int]) -> None:
        for row in set(self.rows) - set(rows):
            self._remove(row)
        for row in sorted(set(rows) - set(self.rows)):
            self._add(row)
        self.rows = list(rows)

    def start_greedily(self, count: int) -> None:
        """Add rows so that those so far are a summary of their own, which scales the single costs down."""
        for step in range(1, count + 1):
            row = self._best(self._scores() - self.costs.single * (1 - step / count))
            self._add(row)
            self.rows.append(row)

    def descend(self, sweeps: int) -> None:
        """Sweep until the quotas are met, and then up to `sweeps` times more. Met quotas stay met."""
        prices = np.full(len(self._counts), FIRST_PRICE * self.costs.unit)
        for _ in range(MOST_PRICED_SWEEPS if self._has_choice_of_groups else 0):
            if not (is_missed := self.ranges.misses(self._counts) > 0).any():
                break
            # When no row moves, the prices are far too low, or too high for any to help.
            has_moved = self._sweep(prices)
            if not has_moved and prices[is_missed].min() > self._prohibitive:
                break
            prices[is_missed] *= PRICE_GROWTH if has_moved else PRICE_GROWTH**3
        prices[:] = self._prohibitive
        for _ in range(max(sweeps, int(self._clashes[self.rows].any()))):
            if self.run.expired() or not self._sweep(prices):
                break

    def restart(self, swaps: float, sweeps: int, rng: np.random.Generator) -> None:
        """Replace a few rows at random and descend again, keeping the best, until so many more swaps were tried."""
        end, best, least = self.swaps + swaps, list(self.rows), self._standing()
        n_kicked = min(KICKED_ROWS, len(best), len(self._taken) - len(best))
        while n_kicked and self.swaps + 2 * len(best) < end and not self.run.expired():
            rows = np.array(best)
            rows[rng.choice(len(rows), n_kicked, replace=False)] = rng.choice(
                np.flatnonzero(self._taken == 0), n_kicked, replace=False
            )
            self.start_from(rng.permutation(rows).tolist())
            self.descend(sweeps)
            if (standing := self._standing()) < (least[0], least[1] - TOLERANCE * self.costs.unit):
                best, least = list(self.rows), standing
            self.start_from(best)

    def _standing(self) -> tuple[int, float]:
        """The faults of the chosen rows, and their cost."""
        rows = np.array(self.rows)
        faults = self._clashes[rows].sum() + self.ranges.misses(self._counts).sum()
        return int(faults), float((self._cost[rows] + self.costs.single[rows] - self.costs.pair[rows, rows]).sum() / 2)

    def _sweep(self, prices: np.ndarray) -> bool:
        has_moved, tolerance = False, TOLERANCE * self.costs.unit
        for place, row in enumerate(self.rows):
            self._remove(row)
            scores = self._scores()
            if self._has_choice_of_groups:
                charges = self.ranges.charges(self._counts, prices)
                scores += charges - charges[row]  # The objective keeps its digits among rows with equal charges.
            best = self._best(scores)
            if scores[best] < scores[row] - tolerance:
                self.rows[place], has_moved = best, True
            self._add(self.rows[place])
        self.swaps += len(self.rows)
        return has_moved

    def _best(self, scores: np.ndarray) -> int:
        """The first candidate within rounding of the least score, as the last digits depend on the CPU."""
        return int((scores <= scores.min() + TOLERANCE * self.costs.unit).argmax())

    def _scores(self) -> np.ndarray:
        scores = self._clashes * self._prohibitive
        scores += self._cost
        scores += self._taken
        return scores

    def _add(self, row: int) -> None:
        self._cost += self.costs.pair[row]
        self._clashes += self._conflicts[row]
        self._taken[row] = np.inf
        if self._has_choice_of_groups:
            self._counts[self.ranges.groups_of(row)] += 1

    def _remove(self, row: int) -> None:
        self._cost -= self.costs.pair[row]
        self._clashes -= self._conflicts[row]
        self._taken[row] = 0.0
        if self._has_choice_of_groups:
            self._counts[self.ranges.groups_of(row)] -= 1
