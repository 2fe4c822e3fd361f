"""Addition and deletion atoms, the moves of the general case (section 4.1)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._problem import Problem
from .potential import Exchange, Selection


@dataclass(frozen=True)
class Atoms:
    """The moves that may make up for the row `bad`: `additions`, each with its blockers, and `deletions`.

    Both are ascending rows. Adding `blocked[i]` removes `blocker[i]`.
    """

    problem: Problem
    bad: int
    additions: np.ndarray
    deletions: np.ndarray
    blocked: np.ndarray
    blocker: np.ndarray

    @classmethod
    def of(cls, selection: Selection, bad: int) -> Atoms:
        others = selection.rows[selection.rows != bad]
        blocker, blocked = selection.close.pairs(others)
        is_candidate = ~selection.is_chosen[blocked]
        additions = np.flatnonzero(~selection.is_chosen)
        return cls(selection.problem, bad, additions, others, blocked[is_candidate], blocker[is_candidate])

    def keep(self, additions: np.ndarray, deletions: np.ndarray) -> Atoms:
        kept = np.isin(self.blocked, additions)
        return replace(
            self, additions=additions, deletions=deletions, blocked=self.blocked[kept], blocker=self.blocker[kept]
        )


def single_atom(selection: Selection, bad: int) -> Exchange | None:
    """Find a certificate of one atom (Definition 4.2): an unblocked row of any profile that the quotas allow."""
    problem, quotas = selection.problem, selection.problem.quotas
    counts = selection.counts.copy()
    counts[problem.profile[bad]] -= 1
    in_groups = quotas.group_counts(counts)
    short, full = (in_groups < quotas.low).astype(np.int64), (in_groups >= quotas.high).astype(np.int64)
    fits = (quotas.membership @ short == short.sum()) & (quotas.membership @ full == 0)
    candidates = np.flatnonzero(fits[problem.profile] & ~selection.is_chosen)
    free = candidates[selection.count_blockers(candidates, bad) == 0]
    return Exchange(free[:1], np.array([bad])) if len(free) else None
