"""Certificates that keep the count of every profile, which here is a colour (section 3)."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from .._problem import Quotas
from .atoms import Atoms
from .potential import Exchange, Selection

# How many additions a search for a tree may try: blindly, and when guided by `tree_sizes`.
BLIND_STEPS, GUIDED_STEPS = 8, 256
LARGEST_SIZE = 1e12

# A colour that has lost a row, and the colours on the path from the root to it.
Vacancy = tuple[int, frozenset[int]]


def has_exact_counts(quotas: Quotas) -> bool:
    """Whether the quotas fix the count of every profile."""
    return bool(quotas.profile_range[0].sum() == quotas.k)


def grow_tree(selection: Selection, bad: int, sizes: np.ndarray | None = None) -> Exchange | None:
    """Look briefly for a certificate that is a dependency tree (Lemma 3.4). None proves nothing.

    An addition fills a vacancy, its blockers open new ones, and no colour comes twice on a path. The
    exchange keeps any kind of quotas. Candidates are tried by their `sizes`, or else by their blockers' number.
    """
    problem, steps = selection.problem, BLIND_STEPS if sizes is None else GUIDED_STEPS

    def fill(vacancies: list[Vacancy], added: list[int], removed: set[int], barred: np.ndarray) -> Exchange | None:
        nonlocal steps
        if not vacancies:
            return Exchange(np.array(added), np.array([bad, *sorted(removed)]))
        colour, above = vacancies[-1]
        path, rows = above | {colour}, problem.profile_rows[colour]
        rank = selection.count_blockers(rows, bad) if sizes is None else sizes[rows]
        is_open = ~selection.is_chosen[rows] & np.isfinite(rank)
        is_open[np.searchsorted(rows, barred[problem.profile[barred] == colour])] = False
        for candidate in rows[is_open][np.argsort(rank[is_open], kind="stable")[:steps]].tolist():
            if steps == 0:
                break
            steps -= 1
            blockers = selection.blockers(candidate, bad).tolist()
            colours = problem.profile[blockers].tolist()
            if removed.isdisjoint(blockers) and path.isdisjoint(colours):
                opened = vacancies[:-1] + [(child, path) for child in colours]
                close = np.concatenate([barred, [candidate], selection.close.neighbours(candidate)])
                if found := fill(opened, [*added, candidate], removed.union(blockers), close):
                    return found
        return None

    return fill([(int(problem.profile[bad]), frozenset())], [], set(), np.zeros(0, dtype=np.intp))


def tree_sizes(atoms: Atoms, is_spare: np.ndarray | None = None) -> np.ndarray:
    """For each row, the fewest additions in a tree below it if none were in conflict; inf if there is no tree.

    A colour that `is_spare` can lose a row without getting one back.
    """
    profile, n_rows = atoms.problem.profile, atoms.problem.n_rows
    own = np.full(n_rows, np.inf)
    own[atoms.additions] = 1
    least = np.full(atoms.problem.quotas.n_profiles, np.inf) if is_spare is None else np.where(is_spare, 0.0, np.inf)
    while True:
        sizes = own + np.bincount(atoms.blocked, least[profile[atoms.blocker]], n_rows)
        sizes[np.isfinite(sizes) & (sizes > LARGEST_SIZE)] = LARGEST_SIZE  # Overflow would pass for a proof.
        before = least.copy()
        np.minimum.at(least, profile, sizes)
        if (least == before).all():
            return sizes


def is_trapped(selection: Selection, atoms: Atoms) -> bool:
    """Whether the bad row provably has no certificate, because its colour can never get a row back.

    Take the colours that are at their lower bounds and root no tree. Each of their candidates has a blocker
    of such a colour, so together they gain no more rows than they lose.
    """
    problem = selection.problem
    is_spare, colour = selection.counts > problem.quotas.profile_range[0], problem.profile[atoms.bad]
    return not is_spare[colour] and bool(np.isinf(tree_sizes(atoms, is_spare)[problem.profile_rows[colour]]).all())


def tree_atoms(atoms: Atoms) -> Atoms:
    """The atoms that a dependency tree can use: additions that root one, of colours that the bad row reaches."""
    atoms = atoms.keep(np.flatnonzero(np.isfinite(tree_sizes(atoms))), atoms.deletions[:0])
    profile, size = atoms.problem.profile, atoms.problem.quotas.n_profiles
    arcs = np.ones(len(atoms.blocker)), (profile[atoms.blocked], profile[atoms.blocker])
    reached = breadth_first_order(sparse.csr_matrix(arcs, (size, size)), profile[atoms.bad], return_predecessors=False)
    return atoms.keep(atoms.additions[np.isin(profile[atoms.additions], reached)], atoms.deletions)
