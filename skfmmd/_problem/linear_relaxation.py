"""Counts for overlapping quotas on thousands of profiles, where the integer solver takes minutes.

The linear relaxation is solved on a growing pool of profiles, rounded, and mended by swaps.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult, linprog

from .apportion import even_counts
from .groups import Supply
from .problem import Quotas

POOL, POOL_GROWTH, MOST_ROUNDS = 1000, 500, 20
TOLERANCE = 1e-6
PRICE_UNITS = 2**20
# Each step weighs all swaps between this many profiles to leave and to enter.
LEAVING, ENTERING = 96, 512
DRAWN, STEPS_PER_DRAW = 2000, 20
MOST_STEPS, PATIENCE, SWAP_WORK = 3000, 500, 2e10


@dataclass(frozen=True)
class Relaxation:
    """The fractional counts on a `pool` of profiles that miss the quotas least, and each group's dual price."""

    quotas: Quotas
    supply: Supply
    pool: np.ndarray
    fractions: np.ndarray
    miss: float
    prices: np.ndarray

    def rounded(self) -> np.ndarray:
        """Counts that add up to k, and miss the quotas by few rows or none."""
        counts = np.zeros(self.quotas.n_profiles, dtype=np.int64)
        counts[self.pool] = _round(self.fractions, self.quotas.k, self.supply.sizes[self.pool])
        return _mend(counts, self.quotas, self.supply, math.ceil(self.miss - TOLERANCE), np.random.default_rng(0))

    def refutes(self) -> bool:
        """Whether even the dearest k rows are worth less than the quotas demand: a proof, checked in integers."""
        quotas, (sizes, included) = self.quotas, (self.supply.sizes, self.supply.included)
        prices = np.rint(self.prices * PRICE_UNITS).astype(np.int64)
        worth = quotas.membership @ prices
        order = np.argsort(-worth, kind="stable")
        room = (sizes - included)[order]
        taken = np.clip(quotas.k - included.sum() - (np.cumsum(room) - room), 0, room)
        return bool(
            worth @ included + worth[order] @ taken < np.minimum(prices * quotas.low, prices * quotas.high).sum()
        )


def relax(quotas: Quotas, supply: Supply) -> Relaxation:
    """Solve on a random pool of profiles, and add those that the prices favour until none is left."""
    draws = np.random.default_rng(0).exponential(size=quotas.n_profiles)
    shuffled = np.argsort(draws / np.maximum(supply.sizes, TOLERANCE), kind="stable")
    enough = int(np.searchsorted(np.cumsum(supply.sizes[shuffled]), 2 * quotas.k)) + 1
    pool = np.union1d(shuffled[: max(POOL, enough, 4 * len(quotas.low))], np.flatnonzero(supply.included))
    for rounds_left in reversed(range(MOST_ROUNDS)):
        least, most = supply.included[pool], supply.sizes[pool]
        if (result := _solve_on(pool, quotas, supply)).status != 0:
            any_counts = least + even_counts(quotas.k - least.sum(), most - least)
            return Relaxation(quotas, supply, pool, any_counts, 0.0, np.zeros(len(quotas.low)))
        prices = result.eqlin.marginals
        worth = np.where(supply.sizes > 0, quotas.membership @ prices[1:] + prices[0], 0)
        worth[pool] = 0
        if result.fun < TOLERANCE or not rounds_left or not len(better := np.flatnonzero(worth > TOLERANCE)):
            break
        pool = np.union1d(pool, better[np.argsort(-worth[better], kind="stable")[:POOL_GROWTH]])
    return Relaxation(quotas, supply, pool, np.clip(result.x[: len(pool)], least, most), result.fun, prices[1:])


def _solve_on(pool: np.ndarray, quotas: Quotas, supply: Supply) -> OptimizeResult:
    """Each group's count is a value within its quota, less a shortfall, plus an excess."""
    n_groups = len(quotas.low)
    each = sparse.eye_array(n_groups + 1, n_groups, k=-1)
    counted = sparse.vstack([np.ones((1, len(pool))), quotas.membership[pool].T])
    least = np.concatenate([supply.included[pool], quotas.low, np.zeros(2 * n_groups)])
    most = np.concatenate([supply.sizes[pool], quotas.high, np.full(2 * n_groups, np.inf)])
    return linprog(
        np.append(np.zeros(len(pool) + n_groups), np.ones(2 * n_groups)),
        A_eq=sparse.hstack([counted, -each, each, -each], format="csc"),
        b_eq=np.append(quotas.k, np.zeros(n_groups)),
        bounds=np.column_stack([least, most]),
        options={"presolve": False},
    )


def _round(fractions: np.ndarray, total: int, sizes: np.ndarray) -> np.ndarray:
    counts = np.floor(fractions + TOLERANCE).astype(np.int64)
    remainders = np.where(counts < sizes, fractions - counts, -1)
    counts[np.argsort(-remainders, kind="stable")[: total - counts.sum()]] += 1
    return counts


def _mend(counts: np.ndarray, quotas: Quotas, supply: Supply, goal: int, rng: np.random.Generator) -> np.ndarray:
    """Swap a row at a time until the miss is down to `goal`. Where no swap helps, missed quotas gain weight."""

    def miss(totals: np.ndarray) -> np.ndarray:
        return np.maximum(quotas.low - totals, 0) + np.maximum(totals - quotas.high, 0)

    totals, weights = quotas.group_counts(counts), np.ones(len(quotas.low))
    best, least, best_step = counts.copy(), miss(totals).sum(), 0
    for step in range(min(MOST_STEPS, int(SWAP_WORK / (LEAVING * ENTERING * len(weights))) + 1)):
        if least <= goal or step > best_step + PATIENCE:
            break
        now = miss(totals)
        down, up = weights * (miss(totals - 1) - now), weights * (miss(totals + 1) - now)
        if step % STEPS_PER_DRAW == 0:
            drawn = rng.choice(quotas.n_profiles, min(quotas.n_profiles, DRAWN), replace=False)
            pool = np.union1d(drawn, np.flatnonzero(counts > supply.included))
            membership = quotas.membership[pool].astype(np.float32)
        leaving = _cheapest(membership @ down, counts[pool] > supply.included[pool], LEAVING, rng)
        entering = _cheapest(membership @ up, counts[pool] < supply.sizes[pool], ENTERING, rng)
        if not (len(leaving) and len(entering)):
            continue
        out, into = membership[leaving].toarray(), membership[entering].toarray()
        # A group that has both rows keeps its count. All terms are whole numbers, so no rounding decides.
        change = (out @ down)[:, None] + into @ up - (out * (down + up).astype(np.float32)) @ into.T
        change[leaving[:, None] == entering] = np.inf
        i, j = np.unravel_index(change.argmin(), change.shape)
        if change[i, j] >= 0:
            weights[now > 0] += 1
        if change[i, j] <= 0:
            counts[pool[leaving[i]]] -= 1
            counts[pool[entering[j]]] += 1
            totals += (into[j] - out[i]).astype(np.int64)
            if miss(totals).sum() < least:
                best, least, best_step = counts.copy(), miss(totals).sum(), step
    return best


def _cheapest(costs: np.ndarray, allowed: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """The positions of some allowed entries, in random order: half of them the cheapest, and half any."""
    positions = rng.permutation(np.flatnonzero(allowed))
    if len(positions) <= size:
        return positions
    rest = positions[size // 2 :]
    return np.append(positions[: size // 2], rest[np.argsort(costs[rest], kind="stable")[: size // 2]])
