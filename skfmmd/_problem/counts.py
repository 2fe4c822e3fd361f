"""Counts per profile that meet the quotas, or come as close as any can."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._runtime.integer_program import IntegerProgram, Verdict
from .._runtime.messages import warn
from .apportion import even_counts
from .feasibility import feasible_counts, quota_constraints
from .groups import Supply, simplify
from .linear_relaxation import relax
from .problem import Quotas

NODE_LIMIT = 200
# Up to this many profiles times groups, the integer solver answers in a moment.
SMALL_PROGRAM = 5000


def find_counts(quotas: Quotas, supply: Supply, node_limit: int | None = None) -> tuple[Verdict, np.ndarray]:
    """Decide whether the quotas can be met. If the verdict is FOUND, the counts meet them."""
    simple, merged_profile = simplify(quotas, supply.sizes)
    merged = supply.merged(merged_profile)
    if (simple.low > simple.group_counts(merged.sizes)).any():
        return Verdict.IMPOSSIBLE, supply.included
    verdict, counts = _decide(simple, merged, node_limit)
    if verdict is not Verdict.FOUND:
        return verdict, supply.included
    return verdict, _split(counts - merged.included, merged_profile, supply)


def closest_counts(quotas: Quotas, supply: Supply) -> np.ndarray:
    """Counts that add up to k and miss the quotas by the fewest rows in all: for large programs, the fewest found."""
    if quotas.is_disjoint:
        return _closest_disjoint(quotas, supply)
    if _is_small(quotas):
        verdict, solution = _least_miss_program(quotas, supply).solve(node_limit=NODE_LIMIT)
        if verdict is Verdict.FOUND:
            return solution[: quotas.n_profiles]
    return relax(quotas, supply).rounded()


def closest_firm_counts(quotas: Quotas, supply: Supply, is_firm: np.ndarray, known: np.ndarray) -> np.ndarray:
    """As `closest_counts`, with no miss in a group that `is_firm`. The `known` counts have none there."""
    verdict, solution = _least_miss_program(quotas, supply, is_firm).solve(node_limit=NODE_LIMIT)
    return solution[: quotas.n_profiles] if verdict is Verdict.FOUND else known


def _least_miss_program(quotas: Quotas, supply: Supply, is_firm: np.ndarray | bool = False) -> IntegerProgram:
    """The variables are the counts, each group's shortfall and excess, and the largest miss, which breaks ties."""
    matrix, low, high = quota_constraints(quotas)
    n_groups = len(quotas.low)
    most_missed = np.where(is_firm, 0, np.full(n_groups, quotas.k))
    shifts, each = sparse.eye_array(n_groups + 1, n_groups, k=-1), sparse.eye_array(n_groups)
    blocks = [[matrix, shifts, -shifts, None], [None, -each, -each, sparse.csr_array(np.ones((n_groups, 1)))]]
    return IntegerProgram(
        sparse.block_array(blocks, format="csr", dtype=np.int64),
        np.append(low, np.zeros(n_groups)),
        np.append(high, np.full(n_groups, np.inf)),
        least=np.append(supply.included, np.zeros(2 * n_groups + 1)),
        most=np.concatenate([supply.sizes, most_missed, most_missed, [quotas.k]]),
        cost=np.concatenate([np.zeros(quotas.n_profiles), np.full(2 * n_groups, quotas.k + 1), [1]]),
    )


def _decide(quotas: Quotas, supply: Supply, node_limit: int | None) -> tuple[Verdict, np.ndarray]:
    if not _is_small(quotas):
        relaxation = relax(quotas, supply)
        if relaxation.refutes():
            return Verdict.IMPOSSIBLE, supply.included
        if quotas.allows(counts := relaxation.rounded()):
            return Verdict.FOUND, counts
        if node_limit is None:
            warn(
                "A quick search could neither meet these overlapping quotas nor rule them out. Deciding may take very "
                "long, and max_time does not limit it. Looser quotas, such as ranges for exact counts, are far easier."
            )
    return feasible_counts(quotas, supply.included, supply.sizes, node_limit=node_limit)


def _is_small(quotas: Quotas) -> bool:
    return quotas.is_disjoint or quotas.n_profiles * len(quotas.low) <= SMALL_PROGRAM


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
