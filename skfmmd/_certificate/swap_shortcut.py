"""A shortcut past long certificates: the fast search's swaps, on the net. Their failure proves nothing."""

from __future__ import annotations

import numpy as np

from .._runtime import Run
from .._search import find_independent_set
from .atoms import Atoms
from .kernel import shortlist
from .potential import Selection
from .work_cap import MOST_CLOSE_PAIRS

# For each chosen row: the candidates that the swaps get, and their work in the fast search's units.
CANDIDATES, SWAP_WORK = 8, 2e5


def repair_by_swaps(selection: Selection, bad: int, radius: float, run: Run) -> np.ndarray | None:
    """Feasible net rows with no pair closer than `radius`, if a short search finds some."""
    problem = selection.problem
    rows = np.union1d(selection.rows, shortlist(Atoms.of(selection, bad), CANDIDATES * problem.k).additions)
    if (pairs := problem.space.close_pairs(rows, radius, MOST_CLOSE_PAIRS, run)) is None:
        return None
    start, work = np.searchsorted(rows, selection.rows), SWAP_WORK * problem.k
    found = find_independent_set(*pairs[:2], problem.profile[rows], problem.quotas, start[:0], start, work, 0, run)
    return None if found is None else rows[found]
