"""The parts of the quotas that bound the optimum alone: "so many of these rows must be chosen"."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._problem import Bracket


class Demand(NamedTuple):
    """Every feasible selection holds `least` or more of `rows`; the best one so far holds `chosen`."""

    rows: np.ndarray
    least: int
    chosen: np.ndarray


def crowded_groups(bracket: Bracket) -> np.ndarray:
    """The groups that must give two or more rows, first those that hold the closest chosen pairs."""
    problem, quotas = bracket.problem, bracket.problem.quotas
    sizes = quotas.group_counts(problem.profile_sizes)
    groups = np.flatnonzero((quotas.low >= 2) & (sizes < problem.n_rows))
    if len(groups) < 2:
        return groups
    gaps, nearest = problem.space.gaps(bracket.rows)
    members = quotas.membership[problem.profile[bracket.rows]]
    shared = members.multiply(members[nearest]).tocoo()
    closest = np.full(len(sizes), np.inf)
    np.minimum.at(closest, shared.col, gaps[shared.row])
    return groups[np.lexsort((sizes[groups], closest[groups]))]


def group_demands(bracket: Bracket) -> Iterator[Demand]:
    """The demands of the crowded groups, in their order."""
    problem, quotas = bracket.problem, bracket.problem.quotas
    for group in crowded_groups(bracket):
        profiles = quotas.profiles_of(group)
        rows = np.sort(np.concatenate([problem.profile_rows[profile] for profile in profiles]))
        yield Demand(rows, int(quotas.low[group]), bracket.rows[np.isin(problem.profile[bracket.rows], profiles)])
