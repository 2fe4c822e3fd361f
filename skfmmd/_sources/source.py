"""Where the rows are, and the pool of them that the solver holds."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .._distances import AvoidedRows, Metric
from .._problem import Problem, Quotas
from .._problem.groups import Supply, merge_counts, simplify
from .._runtime import Run
from .passes import Fetch, Pass, Spread, Together, fill
from .row_block import Rows, RowView

T = TypeVar("T")

# The first pool has this many rows, or this many for each one to choose, as far as POOL_BYTES allow.
POOL_ROWS, ROWS_PER_CHOSEN, LEAST_ROWS_PER_CHOSEN = 6000, 16, 3
POOL_BYTES = 2**25
# The share of the first pool that is split evenly over the profiles, whatever their quotas.
EVEN_SHARE = 0.25
BLOCK_BYTES, MOST_BLOCK_ROWS = 2**25, 2**18
# Each profile needs a place in the pool, so data with more is not read by passes.
MOST_PROFILES = 10_000


class OutOfTimeError(Exception):
    """`max_time` ended during a pass, which then shows nothing."""


@dataclass(frozen=True)
class Pool:
    """The rows that the solver holds, as a `problem`, with each one's position in X and its unmerged profile.

    If `is_copy`, `values` are those of these rows alone; else they are X. No `positions` means all of X.
    `target` has an entry for each row of the pool, of the source's `target_kind`.
    """

    problem: Problem
    values: Any
    positions: np.ndarray | None
    profile: np.ndarray
    target: np.ndarray | None = None
    is_copy: bool = False

    def in_x(self, rows: np.ndarray) -> np.ndarray:
        return rows if self.positions is None else self.positions[rows]

    def in_values(self, rows: np.ndarray) -> np.ndarray:
        return rows if self.is_copy else self.in_x(rows)

    def take(self, rows: np.ndarray) -> Rows:
        target = None if self.target is None else self.target[rows]
        return Rows(self.values[self.in_values(rows)], self.in_x(rows), self.profile[rows], target)


class Source(ABC):
    """The eligible rows of X under their quotas, in the least form that is equivalent.

    `sizes` and the feasible `counts` are per merged profile. `included` are positions in X. `target_kind` is
    the `Target.kind` of the rows' targets, or None.
    """

    def __init__(
        self,
        metric: Metric,
        quotas: Quotas,
        supply: Supply,
        counts: np.ndarray,
        included: np.ndarray,
        avoided: AvoidedRows | None,
        target_kind: str | None,
    ) -> None:
        self.quotas, merged_profile = simplify(quotas, supply.sizes)
        self.sizes, self.counts = merge_counts(supply.sizes, merged_profile), merge_counts(counts, merged_profile)
        self.view, self.included = RowView(metric, merged_profile, avoided), included
        self.target_kind = target_kind

    @abstractmethod
    def read(self, task: Pass[T], run: Run, *, timed: bool = True) -> T:
        """Make one pass. If it is `timed`, raise OutOfTimeError once the run has expired."""

    @property
    def pool_size(self) -> int:
        return pool_size(self.quotas.k, self.view.metric.row_bytes)

    def first_pool(self, run: Run) -> Pool:
        """The included rows and far-apart rows of each profile, enough to meet the quotas."""
        weights = EVEN_SHARE / len(self.sizes) + (1 - EVEN_SHARE) * self._demand()
        most = np.maximum(fill(self.pool_size, weights, self.sizes), np.maximum(self.counts, 1))
        spread = Spread(self.view, self.sizes, np.minimum(2 * self.counts + 2, most), most)
        included, found = self.read(Together([Fetch(self.included), spread]), run, timed=False)
        return self.pool_of(_union(included, found))

    def is_all_in(self, pool: Pool) -> bool:
        """Whether the pool holds every eligible row, so that no pass is needed."""
        return bool(pool.problem.n_rows == self.sizes.sum())

    def extended(self, pool: Pool, rows: Rows) -> Pool:
        """`pool` and then those of `rows` that it lacks, so that its own keep their numbers."""
        return self.pool_of(_union(pool.take(np.arange(pool.problem.n_rows)), rows))

    def pool_of(self, rows: Rows) -> Pool:
        """A pool of these distinct rows, which must hold the included ones."""
        included = np.flatnonzero(np.isin(rows.positions, self.included))
        problem = Problem(
            self.view.space(rows),
            self.view.profile(rows),
            self.quotas,
            included,
            self.view.clearance(rows),
            self.view.avoided,
        )
        return Pool(problem, rows.values, rows.positions, rows.profile, rows.target, is_copy=True)

    def _demand(self) -> np.ndarray:
        """Each profile's likely share of the selection: its least count, and of the rest a share by size."""
        least, most = self.quotas.profile_range
        room = np.sqrt(self.sizes) * (most > least)
        return (least + (self.quotas.k - least.sum()) * room / max(room.sum(), 1)) / self.quotas.k


def pool_size(k: int, row_bytes: float) -> int:
    return int(max(LEAST_ROWS_PER_CHOSEN * k, min(max(POOL_ROWS, ROWS_PER_CHOSEN * k), POOL_BYTES // row_bytes)))


def block_slices(n_rows: int, metric: Metric) -> list[slice]:
    """Cut rows into even blocks, each of which can be encoded at once."""
    n_blocks = math.ceil(n_rows / max(1, min(MOST_BLOCK_ROWS, BLOCK_BYTES // metric.row_bytes)))
    return [slice(n_rows * at // n_blocks, n_rows * (at + 1) // n_blocks) for at in range(n_blocks)]


def visit_in_time(task: Pass[T], block: Rows, deadline: Run | None) -> T:
    if deadline is not None and deadline.expired():
        raise OutOfTimeError("max_time ended, so this pass was given up. The fit goes on without it.")
    return task.visit(block)


def changed_error(how: str) -> ValueError:
    return ValueError(
        f"The data changed between two readings: {how}. It is read several times, and must give the same rows in "
        "the same order each time. After a shuffle or an unseeded random step, persist it or write it to files."
    )


def _union(rows: Rows, more: Rows) -> Rows:
    return Rows.join([rows, more[np.flatnonzero(~np.isin(more.positions, rows.positions))]])
