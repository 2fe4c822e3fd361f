"""The best selection of a small problem, by trying all."""

from __future__ import annotations

import math
from itertools import chain, combinations

import numpy as np

from .._runtime import Run
from .limits import Limits
from .sample import Sample

# The number of selections times the entries that each needs.
MOST_WORK = 8e6


def is_enumerable(sample: Sample, limits: Limits) -> bool:
    problem, n_included = sample.problem, len(sample.problem.included)
    if len(sample.stand_in) > limits.most_candidates or limits.effort == 0:
        return False
    n_selections = math.comb(problem.n_rows - n_included, problem.k - n_included)
    return n_selections <= MOST_WORK / (problem.k**2 + len(problem.quotas.low) + problem.k * int(sample.stratum.max()))


def best_of_all(
    sample: Sample, counts: np.ndarray, threshold: float, feasible: np.ndarray, run: Run
) -> tuple[np.ndarray, bool]:
    """The best of the selections that come nearest to the strata's `counts`, and whether no other is better."""
    problem, rows = sample.problem, np.arange(sample.problem.n_rows)
    distances = problem.space.pairwise(rows, rows)
    selections = np.vstack([_feasible_selections(sample, distances < threshold, threshold), feasible])
    distances = sample.with_target(distances, rows, rows)
    energies, misses = np.zeros(len(selections)), np.zeros(len(selections))
    for stratum in np.unique(sample.stratum).tolist():
        energies += _weighted_energies(sample, stratum, distances, selections, run)
        misses += ((sample.stratum == stratum)[selections].sum(axis=1) - counts[stratum]) ** 2 / max(counts[stratum], 1)
    rounding = 1e-12 * distances.max()
    nearest = np.where(misses <= misses.min() + 1e-9, energies, np.inf)
    best = (nearest <= nearest.min() + rounding).argmax()
    return selections[best], bool(energies[best] <= energies.min() + 2 * rounding)


def _feasible_selections(sample: Sample, conflicts: np.ndarray, threshold: float) -> np.ndarray:
    problem, quotas = sample.problem, sample.problem.quotas
    free, wanted = np.delete(np.arange(problem.n_rows), problem.included), problem.k - len(problem.included)
    if problem.clearance is not None:
        free = free[problem.clearance[free] >= threshold]
    found = np.fromiter(chain.from_iterable(combinations(free.tolist(), wanted)), np.intp).reshape(-1, wanted)
    found = np.hstack([np.tile(problem.included, (len(found), 1)), found])
    membership = quotas.membership[problem.profile].toarray()
    counts = sum(membership[column] for column in found.T)
    found = found[((quotas.low <= counts) & (counts <= quotas.high)).all(axis=1)]
    np.fill_diagonal(conflicts, False)
    return found[~conflicts[found[:, :, None], found[:, None, :]].any(axis=(1, 2))]


def _weighted_energies(
    sample: Sample, stratum: int, distances: np.ndarray, selections: np.ndarray, run: Run
) -> np.ndarray:
    """For each selection, the stratum's energy distance times its rows in the summary."""
    rows, is_own = np.arange(len(distances)), sample.stratum == stratum
    avoided = sample.avoided[is_own[sample.stand_in[sample.avoided]]]
    shares, ones = sample.shares(rows[is_own]), np.ones(len(avoided))
    means = distances[:, is_own] @ shares
    to_data = (means * is_own)[selections].sum(axis=1) + sample.sums(avoided, rows[is_own], shares, run).sum()
    inner = distances * np.outer(is_own, is_own)
    within = sum(inner[column[:, None], selections].sum(axis=1) for column in selections.T)
    within += 2 * (sample.sums(rows, avoided, ones, run) * is_own)[selections].sum(axis=1)
    within += sample.sums(avoided, avoided, ones, run).sum()
    size = is_own[selections].sum(axis=1) + len(avoided)
    return 2 * to_data - within / np.maximum(size, 1) - size * (shares @ means[is_own])
