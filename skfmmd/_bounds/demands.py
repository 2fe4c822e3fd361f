"""The parts of the quotas that bound the optimum alone: "so many of these rows must be chosen"."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._problem import Bracket, Problem


class Demand(NamedTuple):
    """Every feasible selection holds `count` or more of `rows`; the best one so far holds `chosen`."""

    rows: np.ndarray
    count: int
    chosen: np.ndarray


def forced_rows(problem: Problem) -> np.ndarray:
    """Rows that every feasible selection holds: the included ones, and those of groups with none to spare."""
    quotas = problem.quotas
    sizes = np.bincount(problem.profile, minlength=quotas.n_profiles)
    whole_groups = (quotas.low >= quotas.group_counts(sizes)).astype(np.int64)
    available = np.minimum(sizes, quotas.profile_range[1])
    least = problem.k - (available.sum() - available)
    is_forced = ((quotas.membership @ whole_groups > 0) | (least >= sizes))[problem.profile]
    is_forced[problem.included] = True
    return np.flatnonzero(is_forced)


def group_demands(bracket: Bracket) -> Iterator[Demand]:
    """The demands for two or more rows of a group, first for the groups that hold the closest chosen pairs."""
    problem, chosen = bracket.problem, bracket.rows
    quotas = problem.quotas
    sizes = quotas.group_counts(np.bincount(problem.profile, minlength=quotas.n_profiles))
    groups = np.flatnonzero((quotas.low >= 2) & (sizes < problem.n_rows))
    if not len(groups):
        return
    gaps, nearest = problem.space.gaps(chosen)
    members = quotas.membership[problem.profile[chosen]]
    shared = members.multiply(members[nearest]).tocoo()
    closest = np.full(len(sizes), np.inf)
    np.minimum.at(closest, shared.col, gaps[shared.row])
    profiles, held = quotas.membership.tocsc(), members.tocsc()
    for group in groups[np.lexsort((sizes[groups], closest[groups]))]:
        own = profiles.indices[profiles.indptr[group] : profiles.indptr[group + 1]]
        rows = np.sort(np.concatenate([problem.profile_rows[profile] for profile in own]))
        yield Demand(rows, int(quotas.low[group]), chosen[held.indices[held.indptr[group] : held.indptr[group + 1]]])
