"""Certificates that keep the count of every profile, which here is a colour (section 3)."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from .._problem import Quotas
from .atoms import Atoms
from .potential import Exchange, Selection

# Beyond this many tried additions, the complete search is the quicker way.
TREE_STEPS = 64

# A colour that has lost a row, and the colours on the path from the root to it.
Vacancy = tuple[int, frozenset[int]]


def has_exact_counts(quotas: Quotas) -> bool:
    """Whether the quotas fix the count of every profile."""
    return bool(quotas.profile_range[0].sum() == quotas.k)


def grow_tree(selection: Selection, bad: int, steps: int = TREE_STEPS) -> Exchange | None:
    """Look for a certificate that is a dependency tree (Lemma 3.4), trying at most `steps` additions.

    An addition fills a vacancy, its blockers open new ones, and no colour comes twice on a path. The
    exchange keeps any kind of quotas. None proves nothing.
    """
    problem = selection.problem

    def fill(vacancies: list[Vacancy], added: list[int], removed: set[int]) -> Exchange | None:
        nonlocal steps
        if not vacancies:
            return Exchange(np.array(added), np.array([bad, *sorted(removed)]))
        colour, above = vacancies[-1]
        path = above | {colour}
        for candidate in _least_blocked(selection, colour, bad, added)[:steps].tolist():
            if steps == 0:
                break
            steps -= 1
            blockers = selection.blockers(candidate, bad).tolist()
            colours = problem.profile[blockers].tolist()
            if removed.isdisjoint(blockers) and path.isdisjoint(colours):
                opened = vacancies[:-1] + [(child, path) for child in colours]
                if found := fill(opened, [*added, candidate], removed.union(blockers)):
                    return found
        return None

    return fill([(int(problem.profile[bad]), frozenset())], [], set())


def _least_blocked(selection: Selection, colour: int, bad: int, added: list[int]) -> np.ndarray:
    """The candidates of `colour` that are far from all of `added`, those with the fewest blockers first."""
    rows = selection.problem.profile_rows[colour]
    rows = rows[~selection.is_chosen[rows]]
    if added:
        rows = rows[~np.isin(rows, np.append(added, selection.close.pairs(np.array(added))[1]))]
    return rows[np.argsort(selection.count_blockers(rows, bad), kind="stable")]


def tree_atoms(atoms: Atoms) -> Atoms:
    """The atoms that a dependency tree can use: additions of the colours that its root can reach (Lemma 3.4)."""
    profile, size = atoms.problem.profile, atoms.problem.quotas.n_profiles
    arcs = sparse.csr_array(
        (np.ones(len(atoms.blocker)), (profile[atoms.blocked], profile[atoms.blocker])), (size, size)
    )
    reached = breadth_first_order(sparse.csr_matrix(arcs), profile[atoms.bad], return_predecessors=False)
    return atoms.keep(atoms.additions[np.isin(profile[atoms.additions], reached)], atoms.deletions[:0])
