"""Data that this process can index: in memory, or mapped from a file."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from .._distances import Space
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


class MappedSource(Source):
    """A large file. It is read front to back, and only the pool is copied."""

    def __init__(self, values: Any, space: Space, candidates: Candidates, quotas: Quotas, counts: np.ndarray) -> None:
        super().__init__(
            space.metric, quotas, candidates.supply(quotas), counts, candidates.positions(candidates.included)
        )
        self._values, self._space, self._candidates = values, space, candidates

    def read(self, task: Pass[T], run: Run, *, timed: bool = True) -> T:
        def visit(part: slice) -> T:
            positions = self._candidates.positions(np.arange(part.start, part.stop))
            values = self._values[part if self._candidates.rows is None else positions]
            return visit_in_time(task, Rows(values, positions, self._candidates.profile[part]), run if timed else None)

        parts = block_slices(len(self._candidates.profile), self.view.metric)
        waves = (run.map_shared(visit, parts[at : at + WAVE_BLOCKS]) for at in range(0, len(parts), WAVE_BLOCKS))
        return fold(chain.from_iterable(waves), task.merge)


class MemorySource(MappedSource):
    """Data that the search reads in place. Its pool is all rows, so the plan makes no pass."""

    def first_pool(self, run: Run) -> Pool:
        candidates, merged_profile = self._candidates, self.view.merged_profile
        is_unchanged = np.array_equal(merged_profile, np.arange(len(merged_profile)))
        profile = candidates.profile if is_unchanged else merged_profile[candidates.profile]
        problem = Problem(self._space, profile, self.quotas, candidates.included)
        return Pool(problem, self._values, candidates.rows, candidates.profile)


def is_worth_passes(values: Any, space: Space, quotas: Quotas) -> bool:
    """Whether `values` are a large file, of which a pool would be a small part."""
    if not is_large_file(values) or space.metric.name == "precomputed" or quotas.n_profiles > MOST_PROFILES:
        return False
    return pool_size(quotas.k, space.metric.row_bytes) <= MOST_POOL_SHARE * space.n_rows
