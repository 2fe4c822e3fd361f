"""Counts per profile that meet the quotas, or come as close as any can."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._runtime.integer_program import IntegerProgram, Verdict
from .apportion import even_counts
from .feasibility import feasible_counts, quota_constraints
from .groups import Supply, simplify
from .problem import Quotas

NODE_LIMIT = 200


def find_counts(quotas: Quotas, supply: Supply, node_limit: int | None = None) -> tuple[Verdict, np.ndarray]:
    """Decide whether the quotas can be met. If the verdict is FOUND, the counts meet them."""
    simple, merged_profile = simplify(quotas, supply.sizes)
    merged = supply.merged(merged_profile)
    if (simple.low > simple.group_counts(merged.sizes)).any():
        return Verdict.IMPOSSIBLE, supply.included
    verdict, counts = feasible_counts(simple, merged.included, merged.sizes, node_limit=node_limit)
    if verdict is not Verdict.FOUND:
        return verdict, supply.included
    return verdict, _split(counts - merged.included, merged_profile, supply)


def closest_counts(quotas: Quotas, supply: Supply) -> np.ndarray:
    """Counts that add up to k and miss the quotas by the fewest rows in all."""
    if quotas.is_disjoint:
        return _closest_disjoint(quotas, supply)
    matrix, low, high = quota_constraints(quotas)
    n_groups = len(quotas.low)
    misses = sparse.eye_array(n_groups + 1, n_groups, k=-1, dtype=np.int64)
    program = IntegerProgram(
        sparse.hstack([matrix, misses, -misses], format="csr"),
        low,
        high,
        least=np.append(supply.included, np.zeros(2 * n_groups)),
        most=np.append(supply.sizes, np.full(2 * n_groups, quotas.k)),
        cost=np.append(np.zeros(quotas.n_profiles), np.ones(2 * n_groups)),
    )
    verdict, solution = program.solve(node_limit=NODE_LIMIT)
    if verdict is Verdict.FOUND:
        return solution[: quotas.n_profiles]
    return supply.included + even_counts(quotas.k - supply.included.sum(), supply.sizes - supply.included)


def _closest_disjoint(quotas: Quotas, supply: Supply) -> np.ndarray:
    least, most = (np.clip(end, supply.included, supply.sizes) for end in quotas.profile_range)
    if least.sum() > quotas.k:
        return least - even_counts(least.sum() - quotas.k, least - supply.included)
    if most.sum() < quotas.k:
        return most + even_counts(quotas.k - most.sum(), supply.sizes - most)
    return least + even_counts(quotas.k - least.sum(), most - least)


def _split(extra: np.ndarray, merged_profile: np.ndarray, supply: Supply) -> np.ndarray:
    """Hand each merged profile's `extra` rows, those beyond the included ones, to the profiles that formed it."""
    order = np.argsort(merged_profile, kind="stable")
    owner, room = merged_profile[order], (supply.sizes - supply.included)[order]
    before = np.cumsum(room) - room
    counts = supply.included.copy()
    counts[order] += np.clip(extra[owner] - (before - before[np.searchsorted(owner, owner)]), 0, room)
    return counts
