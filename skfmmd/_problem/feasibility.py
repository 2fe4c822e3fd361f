"""How many rows to take from each profile (Lemma 4.8)."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._runtime import Run
from .._runtime.integer_program import IntegerProgram, Verdict
from .problem import Quotas


def quota_constraints(quotas: Quotas) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """Return (matrix, low, high) such that feasible profile counts c have `low <= matrix @ c <= high`."""
    total = sparse.csr_array(np.ones((1, quotas.n_profiles), dtype=np.int64))
    matrix = sparse.vstack([total, quotas.membership.T], format="csr")
    return matrix, np.append(quotas.k, quotas.low), np.append(quotas.k, quotas.high)


def feasible_counts(
    quotas: Quotas,
    least: np.ndarray,
    most: np.ndarray,
    run: Run | None = None,
    node_limit: int | None = None,
) -> tuple[Verdict, np.ndarray]:
    """Find counts per profile, between `least` and `most`, that meet the quotas."""
    least = np.maximum(least, quotas.profile_range[0])
    most = np.minimum(most, quotas.profile_range[1])
    if not quotas.is_disjoint:
        return IntegerProgram(*quota_constraints(quotas), least, most).solve(run, node_limit=node_limit)
    room = most - least
    before = np.cumsum(room) - room
    counts = least + np.clip(quotas.k - least.sum() - before, 0, np.maximum(room, 0))
    return (Verdict.FOUND if (room >= 0).all() and quotas.allows(counts) else Verdict.IMPOSSIBLE), counts
