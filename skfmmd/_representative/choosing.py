"""Choose the rows of each part in turn, then repair what breaks a quota or the floor."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._runtime import Run
from .enumeration import best_of_all, is_enumerable
from .limits import LEAST_CANDIDATES, Limits
from .part_search import PartSearch
from .parts import Parts
from .repair import repair
from .sample import Sample
from .strata import Strata

# Once max_time has ended, each part that is left chooses among this many times its rows.
HURRIED_CANDIDATES = 2


def choose_rows(
    sample: Sample,
    strata: Strata,
    threshold: float,
    feasible: np.ndarray,
    limits: Limits,
    rng: np.random.Generator,
    run: Run,
) -> tuple[np.ndarray, bool]:
    """Rows that meet the quotas with none closer than `threshold`, as the `feasible` rows do.

    Also return whether no such rows of the sample have a lower energy distance from it.
    """
    problem = sample.problem
    if len(problem.forced_rows) == problem.k:
        return feasible, True
    kinds = problem.included, sample.stand_in[sample.avoided], np.arange(problem.n_rows)
    counts = strata.whole_counts(*(np.bincount(sample.stratum[rows], minlength=len(strata.expected)) for rows in kinds))
    if is_enumerable(sample, limits):
        return best_of_all(sample, counts, threshold, feasible, run)
    search = PartSearch(sample, Parts.of(sample, counts, limits, rng), threshold, limits, rng, run)
    with run.progress.stage("", 0.85):
        chosen = _choose_by_parts(search)
    return repair(search, chosen, feasible), False


def _choose_by_parts(search: PartSearch) -> np.ndarray:
    """Each part keeps away from the earlier ones, and makes up for what they missed of the quotas."""
    problem, parts, limits, run = search.sample.problem, search.parts, search.limits, search.run
    chosen, wanted = problem.included, parts.counts - parts.count(problem.included)
    is_free = ~np.isin(np.arange(problem.n_rows), problem.included)
    waiting, group_shares = wanted.copy(), _group_shares(search)
    for batch in _batches(parts, wanted):
        candidates = []
        for part in batch:
            rows, count = parts.rows[part], int(wanted[part])
            size = HURRIED_CANDIDATES * count if run.expired() else limits.candidates(count, count / wanted.sum())
            candidates.append(search.draw(rows[is_free[rows]], size))
        waiting[batch] = 0
        found = search.choose(np.concatenate(candidates), int(wanted[batch].sum()), chosen, waiting @ group_shares)
        chosen = np.concatenate([chosen, found])
        run.progress.advance(len(chosen) / problem.k)
    return chosen


def _batches(parts: Parts, wanted: np.ndarray) -> Iterator[list[int]]:
    """The parts with the least choice come first. Very small ones share a search."""
    sizes = np.array([len(rows) for rows in parts.rows])
    batch: list[int] = []
    for part in np.argsort(sizes, kind="stable").tolist():
        if batch and sizes[batch].sum() + sizes[part] > LEAST_CANDIDATES:
            yield batch
            batch = []
        if wanted[part]:
            batch.append(part)
    if batch:
        yield batch


def _group_shares(search: PartSearch) -> sparse.csr_array:
    """The share of each part's weight that lies in each group."""
    problem, parts = search.sample.problem, search.parts
    rows, shares = np.concatenate(parts.rows), np.concatenate([search.sample.shares(own) for own in parts.rows])
    shape = len(parts.counts), problem.quotas.n_profiles
    return sparse.csr_array((shares, (parts.part[rows], problem.profile[rows])), shape) @ problem.quotas.membership
