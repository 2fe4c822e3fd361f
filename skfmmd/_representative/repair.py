"""Make a selection feasible, and change no more of it than that needs.

Searches that span the parts move the rows at fault. Where they stall, the rows around the fault are replaced by those
of a feasible selection, in a region that grows. At worst that is the whole selection, so the repair always ends.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._runtime.ranking import smallest
from .part_search import PartSearch

# A round has stalled if it leaves more than this share of the fewest faults so far.
STALLED_SHARE = 0.7
REGION_GROWTH = 4
MOVED_PER_MISS = 4


def repair(search: PartSearch, chosen: np.ndarray, feasible: np.ndarray) -> np.ndarray:
    problem, parts = search.sample.problem, search.parts
    feasible = np.setdiff1d(feasible, problem.included)
    rows, fewest, region = np.setdiff1d(chosen, problem.included), math.inf, 0
    while len(at_fault := _at_fault(search, rows)):
        if len(at_fault) > STALLED_SHARE * fewest:
            region = REGION_GROWTH * max(region, len(at_fault))
            if region >= len(rows) or search.run.expired():
                rows = feasible if search.run.expired() else _search_again(search, feasible, feasible, feasible)
                break
            rows, at_fault = _replace_around(search, rows, at_fault, feasible, region)
        fewest = min(fewest, len(at_fault))
        rows = _search_again(search, rows, at_fault, feasible)
    # The costs of a part hold for its planned count, so parts that ended with another are searched once more.
    counts = parts.count(rows) + parts.count(problem.included)
    if len(stale := rows[(counts != parts.counts)[parts.part[rows]]]) and not search.run.expired():
        rows = _search_again(replace(search, parts=replace(parts, counts=counts)), rows, stale, feasible)
    return np.concatenate([problem.included, rows])


def _at_fault(search: PartSearch, rows: np.ndarray) -> np.ndarray:
    """Those of `rows` that conflict, and for each row that a quota misses, a few that could make way."""
    problem, quotas = search.sample.problem, search.sample.problem.quotas
    chosen = np.concatenate([rows, problem.included])
    close = rows[problem.gaps(chosen, search.run)[: len(rows)] < search.threshold] if search.threshold else rows[:0]
    counts = quotas.group_counts(problem.profile_counts(chosen))
    excess, shortfall = np.maximum(counts - quotas.high, 0), np.maximum(quotas.low - counts, 0)
    blame = (quotas.membership @ (np.sign(excess) - np.sign(shortfall)))[problem.profile[rows]]
    spare = smallest(search.rng.random(len(rows)) - blame, MOVED_PER_MISS * int(excess.sum() + shortfall.sum()))
    return np.union1d(close, rows[spare])


def _search_again(search: PartSearch, rows: np.ndarray, moved: np.ndarray, feasible: np.ndarray) -> np.ndarray:
    """Search for better rows in place of those `moved`, and of as many others as a search has room for."""
    problem, limits, part = search.sample.problem, search.limits, search.parts.part
    moved = moved[np.argsort(part[moved], kind="stable")]
    is_small = problem.n_rows <= limits.most_candidates
    size = len(rows) if is_small else limits.most_chosen
    for start in range(0, len(moved), size):
        if start and search.run.expired():
            break
        urgent = moved[start : start + size]
        others = np.setdiff1d(rows, moved)
        rank = search.rng.random(len(others)) - np.isin(part[others], part[urgent])
        movable = np.concatenate([urgent, others[smallest(rank, size - len(urgent))]])
        kept = np.setdiff1d(rows, movable)
        free = np.setdiff1d(np.arange(problem.n_rows), np.concatenate([rows, problem.included]), assume_unique=True)
        candidates = free if is_small else _candidates(search, free, rows, urgent, feasible)
        rows = np.concatenate([kept, search.improve(candidates, movable, np.concatenate([kept, problem.included]))])
    return rows


def _candidates(
    search: PartSearch, free: np.ndarray, rows: np.ndarray, urgent: np.ndarray, feasible: np.ndarray
) -> np.ndarray:
    """Some of the `free` rows: of the parts of the `urgent` rows, of groups that lack rows, feasible ones, and any."""
    problem, quotas, part = search.sample.problem, search.sample.problem.quotas, search.parts.part
    counts = quotas.group_counts(problem.profile_counts(np.concatenate([rows, problem.included])))
    is_lacking = (quotas.membership @ (counts < quotas.low).astype(np.int64) > 0)[problem.profile[free]]
    kinds = free[np.isin(part[free], part[urgent])], free[is_lacking], np.intersect1d(free, feasible), free
    size = search.limits.most_chosen
    return np.concatenate([search.draw(kind, share * size) for kind, share in zip(kinds, (4, 1, 1, 1), strict=True)])


def _replace_around(
    search: PartSearch, rows: np.ndarray, at_fault: np.ndarray, feasible: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Put the `count` feasible rows that are nearest to a fault in place of the nearest rows. Also return those."""
    space = search.sample.problem.space
    added = feasible[smallest(space.nearest(feasible, at_fault, search.run)[0], count)]
    gaps = np.where(np.isin(rows, added), -1.0, space.nearest(rows, at_fault, search.run)[0])
    return np.concatenate([np.delete(rows, smallest(gaps, count)), added]), added
