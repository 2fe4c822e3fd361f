"""One search: choose some rows of the selection among a set of candidates, with the others held fixed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._runtime import Run
from .._runtime.ranking import smallest
from .costs import tabulate
from .exchange import Exchange, Ranges
from .limits import Limits
from .parts import Parts
from .sample import Sample


@dataclass(frozen=True)
class PartSearch:
    """What all searches of a fit share. Rows closer than `threshold` conflict."""

    sample: Sample
    parts: Parts
    threshold: float
    limits: Limits
    rng: np.random.Generator
    run: Run

    def draw(self, rows: np.ndarray, count: int) -> np.ndarray:
        """Up to `count` of the `rows`, at random by their weights. Those with none come last."""
        waits = self.rng.standard_exponential(len(rows)) / np.maximum(self.sample.weight[rows], 1e-100)
        return rows[smallest(waits, count)]

    def choose(self, candidates: np.ndarray, count: int, fixed: np.ndarray, promised: np.ndarray) -> np.ndarray:
        """`count` of the `candidates`. Later searches are expected to bring each group its `promised` rows."""
        candidates, exchange = self._open(candidates, fixed, promised)
        exchange.start_greedily(count)
        return candidates[self._finish(exchange)]

    def improve(self, candidates: np.ndarray, rows: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        """Better rows in place of `rows`. If they and the `fixed` ones are feasible, so is the result."""
        promised = np.zeros(len(self.sample.problem.quotas.low))
        candidates, exchange = self._open(np.union1d(candidates, rows), fixed, promised)
        exchange.start_from(np.flatnonzero(np.isin(candidates, rows)).tolist())
        return candidates[self._finish(exchange)]

    def _open(self, candidates: np.ndarray, fixed: np.ndarray, promised: np.ndarray) -> tuple[np.ndarray, Exchange]:
        problem, quotas = self.sample.problem, self.sample.problem.quotas
        candidates = candidates[np.lexsort((candidates, self.parts.part[candidates]))]
        profiles, profile = np.unique(problem.profile[candidates], return_inverse=True)
        membership = quotas.membership[profiles].astype(np.float64)
        groups = np.unique(membership.indices)
        others = (quotas.group_counts(problem.profile_counts(fixed)) + np.rint(promised))[groups]
        ranges = Ranges(profile, membership[:, groups], quotas.low[groups] - others, quotas.high[groups] - others)
        costs = tabulate(self.sample, self.parts, candidates, fixed, self.threshold, self.run)
        return candidates, Exchange(costs, ranges, self.run)

    def _finish(self, exchange: Exchange) -> list[int]:
        sweeps = self.limits.sweeps
        exchange.descend(sweeps)
        exchange.restart(self.limits.restart_swaps(len(exchange.rows) / self.sample.problem.k), sweeps, self.rng)
        return exchange.rows
