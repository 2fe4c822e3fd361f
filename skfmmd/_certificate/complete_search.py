"""The complete search for a certificate: an integer program in place of the paper's enumeration."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._problem.feasibility import quota_constraints
from .._runtime import Run
from .._runtime.integer_program import IntegerProgram
from .atoms import Atoms
from .close_pairs import ClosePairs
from .exact_quotas import has_exact_counts, is_trapped, tree_atoms
from .kernel import addition_types, exact_kernel, general_kernel, shortlist
from .potential import Exchange, Selection
from .work_cap import Budget

# Up to this much work in distances, all conflicts are loaded before the first program.
EAGER_WORK = 2e7
# With more additions than this, smaller programs are tried first.
SHORTLIST = 200

Constraints = tuple[sparse.csr_array, np.ndarray, np.ndarray]


def find_certificate(
    selection: Selection, bad: int, budget: Budget, run: Run, *, share_blockers: bool = False
) -> Exchange | None:
    """Find a certificate for `bad`, or return None if there is provably none (Lemmas 3.5 and 4.7).

    With `share_blockers`, additions may have blockers in common, which the paper's certificates may not.
    That allows more exchanges, but has no kernel. Raises OutOfBudgetError if the answer stays unknown.
    """
    atoms = Atoms.of(selection, bad)
    if share_blockers:
        return _search(selection, atoms, True, budget, run)
    if is_trapped(selection, atoms):
        return None
    is_exact = has_exact_counts(selection.problem.quotas)
    atoms = exact_kernel(tree_atoms(atoms)) if is_exact else general_kernel(atoms)
    size = SHORTLIST
    while not is_exact and size < len(atoms.additions):
        if exchange := _search(selection, shortlist(atoms, size), False, budget, run):
            return exchange
        if size == SHORTLIST and _cannot_balance(selection, atoms, budget, run):
            return None
        size *= 4
    return _search(selection, atoms, False, budget, run)


def _search(selection: Selection, atoms: Atoms, share_blockers: bool, budget: Budget, run: Run) -> Exchange | None:
    """A variable for each row that may change sides: it is 1 if the row is added, or removed."""
    problem, close = selection.problem, selection.close
    if len(atoms.additions) * problem.n_rows * problem.space.cost <= EAGER_WORK:
        close.load(atoms.additions)
    rows = np.concatenate([atoms.additions, np.union1d(atoms.deletions, atoms.blocker)])
    is_addition = ~selection.is_chosen[rows]
    blockers = _remove_each_blocker(atoms) if share_blockers else _remove_blockers_once(atoms)
    fixed = _keep_quotas(selection, atoms.bad, rows), blockers
    # Conflicts that are not loaded only relax the program, so "none" is final, but a solution needs a check.
    while True:
        matrices, lows, highs = zip(*fixed, _keep_apart(close, atoms.additions), strict=True)
        matrix, cost = sparse.vstack(matrices, format="csc")[:, rows].tocsr(), is_addition.astype(np.float64)
        values = budget.solve(IntegerProgram(matrix, np.concatenate(lows), np.concatenate(highs), cost=cost), run)
        if values is None:
            return None
        added, removed = rows[(values == 1) & is_addition], rows[(values == 1) & ~is_addition]
        if not np.isin(close.pairs(added)[1], added).any():
            return Exchange(added, np.append(atoms.bad, removed))


def _cannot_balance(selection: Selection, atoms: Atoms, budget: Budget, run: Run) -> bool:
    """Whether no numbers of atoms of each type restore the quotas, even if conflicts are ignored."""
    matrix, low, high = _wanted_change(selection, atoms.bad)
    weights = matrix.T.tocsr()
    types, vectors = addition_types(atoms, weights)
    _, examples, n_additions = np.unique(types, return_index=True, return_counts=True)
    if 2 * len(examples) > len(types):  # This program would be no easier than the whole one.
        return False
    profiles, n_deletions = np.unique(selection.problem.profile[atoms.deletions], return_counts=True)
    changes = sparse.vstack([vectors[examples], -weights[profiles]]).T.tocsr()
    return budget.solve(IntegerProgram(changes, low, high, most=np.append(n_additions, n_deletions)), run) is None


def _wanted_change(selection: Selection, bad: int) -> Constraints:
    """Definition 4.2, as constraints on the change in each profile's count once `bad` has left."""
    matrix, low, high = quota_constraints(selection.problem.quotas)
    kept = matrix @ (selection.counts - selection.problem.profile_counts(np.array([bad])))
    return matrix, low - kept, high - kept


def _keep_quotas(selection: Selection, bad: int, rows: np.ndarray) -> Constraints:
    problem = selection.problem
    matrix, low, high = _wanted_change(selection, bad)
    signs = np.where(selection.is_chosen[rows], -1, 1)
    changes = sparse.csr_array((signs, (problem.profile[rows], rows)), (matrix.shape[1], problem.n_rows))
    return matrix @ changes, low, high


def _remove_blockers_once(atoms: Atoms) -> Constraints:
    """A chosen row leaves as the blocker of exactly one addition, or else by its deletion atom."""
    leaving, line = np.unique(atoms.blocker, return_inverse=True)
    shape = len(leaving), atoms.problem.n_rows
    matrix = _ones(np.arange(len(leaving)), leaving, shape) - _ones(line, atoms.blocked, shape)
    return matrix, np.zeros(len(leaving)), np.isin(leaving, atoms.deletions).astype(np.float64)


def _remove_each_blocker(atoms: Atoms) -> Constraints:
    line = np.arange(len(atoms.blocker))
    shape = len(line), atoms.problem.n_rows
    return (
        _ones(line, atoms.blocker, shape) - _ones(line, atoms.blocked, shape),
        np.zeros(len(line)),
        np.ones(len(line)),
    )


def _keep_apart(close: ClosePairs, additions: np.ndarray) -> Constraints:
    """At most one addition from each clique, and from each loaded close pair that spans two cliques."""
    first, second = close.pairs(additions[close.is_loaded[additions]])
    spans = np.isin(second, additions) & (close.clique[first] != close.clique[second])
    pairs = np.unique(np.sort(np.column_stack([first[spans], second[spans]]), axis=1), axis=0)
    cliques, clique = np.unique(close.clique[additions], return_inverse=True)
    line = np.append(clique, len(cliques) + np.repeat(np.arange(len(pairs)), 2))
    matrix = _ones(line, np.append(additions, pairs.ravel()), (len(cliques) + len(pairs), len(close.clique)))
    matrix = matrix[np.diff(matrix.indptr) > 1]
    return matrix, np.zeros(matrix.shape[0]), np.ones(matrix.shape[0])


def _ones(lines: np.ndarray, rows: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(lines), dtype=np.int64), (lines, rows)), shape)
