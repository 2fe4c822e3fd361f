"""The complete search for a certificate: an integer program in place of the paper's enumeration."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._problem.feasibility import quota_constraints
from .._runtime import Run
from .._runtime.integer_program import IntegerProgram, Verdict
from .atoms import Atoms
from .budget import Budget, OutOfBudgetError
from .close_pairs import ClosePairs
from .exact_quotas import has_exact_counts, tree_atoms
from .kernel import exact_kernel, general_kernel
from .potential import Exchange, Selection

# Up to this much work in distances, all conflicts are loaded before the first program.
EAGER_WORK = 2e7

Constraints = tuple[sparse.csr_array, np.ndarray, np.ndarray]


def find_certificate(
    selection: Selection, bad: int, budget: Budget, run: Run, *, share_blockers: bool = False
) -> Exchange | None:
    """Find a certificate for `bad`, or return None if there is provably none (Lemmas 3.5 and 4.7).

    With `share_blockers`, additions may have blockers in common, which the paper's certificates may not.
    That allows more exchanges, but has no kernel. Raises OutOfBudgetError if the answer stays unknown.
    """
    problem, close = selection.problem, selection.close
    atoms = Atoms.of(selection, bad)
    if not share_blockers:
        atoms = exact_kernel(tree_atoms(atoms)) if has_exact_counts(problem.quotas) else general_kernel(atoms)
    if len(atoms.additions) * problem.n_rows * problem.space.cost <= EAGER_WORK:
        close.load(atoms.additions)
    # Conflicts that are not loaded only relax the program, so "none" is final. A solution is checked.
    while exchange := _solve(selection, atoms, share_blockers, budget, run):
        if not np.isin(close.pairs(exchange.added)[1], exchange.added).any():
            return exchange
    return None


def _solve(selection: Selection, atoms: Atoms, share_blockers: bool, budget: Budget, run: Run) -> Exchange | None:
    """A variable for each row that may change sides: it is 1 if the row is added, or removed."""
    if not len(atoms.additions):
        return None
    rows = np.concatenate([atoms.additions, np.union1d(atoms.deletions, atoms.blocker)])
    is_addition = ~selection.is_chosen[rows]
    matrices, lows, highs = zip(
        _keep_quotas(selection, atoms.bad, rows),
        _remove_each_blocker(atoms) if share_blockers else _remove_blockers_once(atoms),
        _keep_apart(selection.close, atoms.additions),
        strict=True,
    )
    matrix = sparse.vstack(matrices, format="csc")[:, rows].tocsr()
    program = IntegerProgram(matrix, np.concatenate(lows), np.concatenate(highs), cost=is_addition.astype(np.float64))
    for node_limit in budget.node_limits(matrix.nnz):
        # The cost steers toward short certificates; with this gap, the first one found is taken.
        verdict, values = program.solve(run, node_limit=node_limit, gap=1.0)
        if verdict is Verdict.IMPOSSIBLE:
            return None
        if verdict is Verdict.FOUND:
            moved = values == 1
            return Exchange(rows[moved & is_addition], np.append(atoms.bad, rows[moved & ~is_addition]))
    raise OutOfBudgetError


def _keep_quotas(selection: Selection, bad: int, rows: np.ndarray) -> Constraints:
    problem = selection.problem
    matrix, low, high = quota_constraints(problem.quotas)
    signs = np.where(selection.is_chosen[rows], -1, 1)
    changes = sparse.csr_array((signs, (problem.profile[rows], rows)), (matrix.shape[1], problem.n_rows))
    kept = matrix @ (selection.counts - problem.profile_counts(np.array([bad])))
    return matrix @ changes, low - kept, high - kept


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
