"""How much the fast search may do. Work is counted, never timed, in units of about a nanosecond."""

from __future__ import annotations

from dataclasses import dataclass

from .._problem import Problem

# The default budget, which grows once k passes SMALL_K.
BASE_WORK = 1.3e9
SMALL_K = 250


@dataclass(frozen=True)
class Budget:
    """A search ends after `total` work, or after `patience` work without a better selection."""

    total: float
    patience: float

    @classmethod
    def of(cls, problem: Problem, effort: float) -> Budget:
        n, k = float(problem.n_rows), problem.k
        total = BASE_WORK * max(1.0, k / SMALL_K) ** 0.8
        # Few rows, or few to choose, leave few selections to try.
        patience = min(5 * n**3 + 1e6, 1e7 * k**2 + 1e3 * n, max(BASE_WORK, total / 4))
        return cls(effort * min(total, 4 * patience), effort * patience)
