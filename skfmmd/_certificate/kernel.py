"""The kernel: a number of atoms of each type that depends on the groups alone (Lemmas 3.5 and 4.7)."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._problem.feasibility import quota_constraints
from .atoms import Atoms


def exact_kernel(atoms: Atoms) -> Atoms:
    """Lemma 3.5. With m colours, a certificate has 2^(m-1) additions, each in conflict with (m-1)^2 others."""
    profile = atoms.problem.profile
    colours = np.unique(profile[np.concatenate([[atoms.bad], atoms.additions, atoms.blocker])])
    size, degree = min(2 ** (len(colours) - 1), atoms.problem.k), (len(colours) - 1) ** 2
    weights = sparse.eye_array(atoms.problem.quotas.n_profiles, dtype=np.int64, format="csr")[:, colours]
    return cut_types(atoms, weights, size * (degree + 1))


def general_kernel(atoms: Atoms) -> Atoms:
    """Lemma 4.7. No certificate has more than 2k atoms, which is far below the paper's constant C."""
    quotas = atoms.problem.quotas
    size, degree = 2 * quotas.k, quotas.n_profiles**2
    return cut_types(atoms, quota_constraints(quotas)[0].T.tocsr(), size * (degree + 1))


def cut_types(atoms: Atoms, weights: sparse.csr_array, limit: int) -> Atoms:
    """Keep the first `limit` atoms of each type. `weights[p]` is what a row of profile p adds to the counts.

    An addition's type is its profile and its blockers' total weight; a deletion's is its profile.
    """
    profile = atoms.problem.profile
    if limit >= int(np.bincount(profile).max()):
        return atoms
    lost = np.zeros((len(atoms.additions), weights.shape[1]), dtype=np.int64)
    np.add.at(lost, np.searchsorted(atoms.additions, atoms.blocked), weights[profile[atoms.blocker]].toarray())
    _, types = np.unique(np.column_stack([profile[atoms.additions], lost]), axis=0, return_inverse=True)
    return atoms.keep(
        atoms.additions[_rank_in_type(types.ravel()) < limit],
        atoms.deletions[_rank_in_type(profile[atoms.deletions]) < limit],
    )


def _rank_in_type(types: np.ndarray) -> np.ndarray:
    order = np.argsort(types, kind="stable")
    ranks = np.empty(len(types), dtype=np.intp)
    ranks[order] = np.arange(len(types)) - np.searchsorted(types[order], types[order])
    return ranks
