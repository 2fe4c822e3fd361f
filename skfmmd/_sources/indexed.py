"""Data that this process can index: in memory, or mapped from a file."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from .._distances import AvoidedRows, Space
from .._input import Target
from .._input.files import is_large_file
from .._problem import Problem, Quotas
from .._problem.groups import Groups, Supply
from .._runtime import Run
from .passes import Pass, fold
from .row_block import Rows
from .source import MOST_PROFILES, Pool, Source, block_slices, pool_size, visit_in_time

T = TypeVar("T")

# Passes pay only if the pool is a small part of the data.
MOST_POOL_SHARE = 0.05
WAVE_BLOCKS = 8


@dataclass(frozen=True)
class Candidates:
    """The rows that may be chosen: their positions in X (None for all), profiles, and which are included."""

    rows: np.ndarray | None
    profile: np.ndarray
    included: np.ndarray

    def without(self, dropped: np.ndarray) -> Candidates:
        """Drop the candidates at these ascending positions, none of which is included."""
        if not len(dropped):
            return self
        kept = np.delete(np.arange(len(self.profile)), dropped)
        return Candidates(self.positions(kept), self.profile[kept], np.searchsorted(kept, self.included))

    def positions(self, candidates: np.ndarray) -> np.ndarray:
        return candidates if self.rows is None else self.rows[candidates]

    def supply(self, groups: Groups | Quotas) -> Supply:
        sizes = np.bincount(self.profile, minlength=groups.n_profiles)
        return Supply(sizes, np.bincount(self.profile[self.included], minlength=groups.n_profiles))


@dataclass(frozen=True)
class EligibleRows:
    """The `candidates` and their `space`. `values` and `target` are those of all of X."""

    values: Any
    space: Space
    candidates: Candidates
    target: Target | None
    avoided: AvoidedRows | None

    def block(self, part: slice) -> Rows:
        positions = self.candidates.positions(np.arange(part.start, part.stop))
        values = self.values[part if self.candidates.rows is None else positions]
        return Rows(values, positions, self.candidates.profile[part], self._targets(positions))

    def pool(self, profile: np.ndarray, quotas: Quotas, run: Run) -> Pool:
        """All of them as a pool, which copies none. `profile` is each one's in `quotas`."""
        candidates, clearance = self.candidates, None
        if self.avoided is not None:
            with run.progress.stage("distances to the avoided rows", 0.3):
                clearance = self.avoided.clearance(self.space, np.arange(self.space.n_rows), run)
        problem = Problem(self.space, profile, quotas, candidates.included, clearance, self.avoided)
        target = self._targets(slice(None) if candidates.rows is None else candidates.rows)
        return Pool(problem, self.values, candidates.rows, candidates.profile, target)

    def _targets(self, positions: np.ndarray | slice) -> np.ndarray | None:
        return None if self.target is None else self.target.values[positions]


class MappedSource(Source):
    """A large file. It is read front to back, and only the pool is copied."""

    def __init__(self, eligible: EligibleRows, quotas: Quotas, counts: np.ndarray) -> None:
        candidates, target = eligible.candidates, eligible.target
        supply, included = candidates.supply(quotas), candidates.positions(candidates.included)
        super().__init__(
            eligible.space.metric, quotas, supply, counts, included, eligible.avoided, target.kind if target else None
        )
        self._eligible = eligible

    def read(self, task: Pass[T], run: Run, *, timed: bool = True) -> T:
        def visit(part: slice) -> T:
            return visit_in_time(task, self._eligible.block(part), run if timed else None)

        parts = block_slices(self._eligible.space.n_rows, self.view.metric)
        waves = (run.map_shared(visit, parts[at : at + WAVE_BLOCKS]) for at in range(0, len(parts), WAVE_BLOCKS))
        return fold(chain.from_iterable(waves), task.merge)


class MemorySource(MappedSource):
    """Data that the search reads in place. Its pool is all rows, so the plan makes no pass."""

    def first_pool(self, run: Run) -> Pool:
        profile, merged_profile = self._eligible.candidates.profile, self.view.merged_profile
        is_unchanged = np.array_equal(merged_profile, np.arange(len(merged_profile)))
        return self._eligible.pool(profile if is_unchanged else merged_profile[profile], self.quotas, run)


def is_worth_passes(values: Any, space: Space, quotas: Quotas) -> bool:
    """Whether `values` are a large file, of which a pool would be a small part."""
    if not is_large_file(values) or space.metric.name == "precomputed" or quotas.n_profiles > MOST_PROFILES:
        return False
    return pool_size(quotas.k, space.metric.row_bytes) <= MOST_POOL_SHARE * space.n_rows
