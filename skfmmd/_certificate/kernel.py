"""The kernel: a number of atoms of each type that depends on the groups alone (Lemmas 3.5 and 4.7)."""

from __future__ import annotations

from itertools import pairwise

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
    """Lemma 4.7. No certificate has more than 2k atoms, which stands in for the paper's constant C."""
    quotas = atoms.problem.quotas
    size, degree = 2 * quotas.k, quotas.n_profiles**2
    return cut_types(atoms, quota_constraints(quotas)[0].T.tocsr(), size * (degree + 1))


def cut_types(atoms: Atoms, weights: sparse.csr_array, limit: int) -> Atoms:
    """Keep the first `limit` atoms of each type. A deletion's type is its profile."""
    profile = atoms.problem.profile
    if limit >= int(np.bincount(profile).max()):
        return atoms
    return atoms.keep(
        atoms.additions[_rank_in_type(addition_types(atoms, weights)[0]) < limit],
        atoms.deletions[_rank_in_type(profile[atoms.deletions]) < limit],
    )


def addition_types(atoms: Atoms, weights: sparse.csr_array) -> tuple[np.ndarray, sparse.csr_array]:
    """Number the additions by profile and vector, and return their vectors too.

    `weights[p]` is what a row of profile p adds to the counts. A vector is that, less the blockers' weights.
    """
    profile, size = atoms.problem.profile, len(atoms.additions)
    line = np.append(np.arange(size), np.searchsorted(atoms.additions, atoms.blocked))
    signs = np.append(np.ones(size, dtype=np.int64), np.full(len(atoms.blocker), -1))
    entries = signs, (line, profile[np.append(atoms.additions, atoms.blocker)])
    vectors = sparse.csr_array(entries, (size, weights.shape[0])) @ weights
    vectors.sort_indices()
    numbers: dict[tuple[int, bytes, bytes], int] = {}
    keys = (
        (own, vectors.indices[start:end].tobytes(), vectors.data[start:end].tobytes())
        for own, (start, end) in zip(profile[atoms.additions].tolist(), pairwise(vectors.indptr.tolist()), strict=True)
    )
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.intp), vectors


def shortlist(atoms: Atoms, size: int) -> Atoms:
    """The `size` additions with the fewest blockers, spread over the profiles. Unlike a kernel, it proves nothing."""
    n_blockers = np.bincount(atoms.blocked, minlength=atoms.problem.n_rows)[atoms.additions]
    order = np.argsort(n_blockers, kind="stable")
    rank = _rank_in_type(atoms.problem.profile[atoms.additions[order]])
    best = order[np.argsort(n_blockers[order] + rank, kind="stable")[:size]]
    return atoms.keep(np.sort(atoms.additions[best]), atoms.deletions)


def _rank_in_type(types: np.ndarray) -> np.ndarray:
    order = np.argsort(types, kind="stable")
    ranks = np.empty(len(types), dtype=np.intp)
    ranks[order] = np.arange(len(types)) - np.searchsorted(types[order], types[order])
    return ranks
