"""What the solvers see."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from .._distances import AvoidedRows, Space
from .._runtime import Run


@dataclass(frozen=True)
class Quotas:
    """Choose `k` rows, between `low[g]` and `high[g]` of them in each group g.

    `membership[p, g]` is 1 if the rows of profile p are in group g. A profile may be in no group.
    """

    k: int
    membership: sparse.csr_array
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def free(cls, k: int) -> Quotas:
        """One profile and no groups."""
        none = np.zeros(0, dtype=np.int64)
        return cls(k, sparse.csr_array((1, 0), dtype=np.int64), none, none)

    @property
    def n_profiles(self) -> int:
        return self.membership.shape[0]

    @cached_property
    def is_disjoint(self) -> bool:
        """Whether each profile has at most one group, and each group at most one profile."""
        groups = self.membership.indices
        return bool(np.diff(self.membership.indptr).max() <= 1 and len(np.unique(groups)) == len(groups))

    @cached_property
    def profile_range(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and most rows that each profile may give. For disjoint groups, that is all the quotas."""
        entries = self.membership.tocoo()
        least = np.zeros(self.n_profiles, dtype=np.int64)
        most = np.full(self.n_profiles, self.k, dtype=np.int64)
        np.minimum.at(most, entries.row, self.high[entries.col])
        alone = np.bincount(entries.col, minlength=len(self.low))[entries.col] == 1
        np.maximum.at(least, entries.row[alone], self.low[entries.col[alone]])
        return least, most

    def group_counts(self, profile_counts: np.ndarray) -> np.ndarray:
        return self._by_group @ profile_counts

    @cached_property
    def _by_group(self) -> sparse.csc_array:
        """The transpose, which a product from the left would build anew each time."""
        return self.membership.T

    def profiles_of(self, group: int) -> np.ndarray:
        columns = self._columns
        return columns.indices[columns.indptr[group] : columns.indptr[group + 1]]

    @cached_property
    def _columns(self) -> sparse.csc_array:
        return self.membership.tocsc()

    def after(self, profile_counts: np.ndarray) -> Quotas:
        """The quotas on the other rows, once so many of each profile are chosen."""
        k, taken = self.k - int(profile_counts.sum()), self.group_counts(profile_counts)
        return Quotas(k, self.membership, np.maximum(self.low - taken, 0), self.high - taken)

    def allows(self, profile_counts: np.ndarray) -> bool:
        counts = self.group_counts(profile_counts)
        return bool(profile_counts.sum() == self.k and (self.low <= counts).all() and (counts <= self.high).all())


@dataclass(frozen=True)
class Problem:
    """The eligible rows, numbered from 0: their distances, their profiles, and those that must be chosen.

    If there are `avoided` rows, `clearance` is each row's distance to the nearest of them.
    """

    space: Space
    profile: np.ndarray
    quotas: Quotas
    included: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    clearance: np.ndarray | None = None
    avoided: AvoidedRows | None = None

    @property
    def k(self) -> int:
        return self.quotas.k

    @property
    def n_rows(self) -> int:
        return len(self.profile)

    @cached_property
    def profile_sizes(self) -> np.ndarray:
        return np.bincount(self.profile, minlength=self.quotas.n_profiles)

    @cached_property
    def forced_rows(self) -> np.ndarray:
        """Rows that every feasible selection holds: the included ones, and those of groups with none to spare."""
        return self.forced_among(self.profile_sizes)

    def forced_among(self, sizes: np.ndarray) -> np.ndarray:
        """As `forced_rows`, if these rows are part of data whose profiles have those `sizes`."""
        quotas = self.quotas
        whole_groups = (quotas.low >= quotas.group_counts(sizes)).astype(np.int64)
        available = np.minimum(sizes, quotas.profile_range[1])
        least = self.k - (available.sum() - available)
        is_forced = ((quotas.membership @ whole_groups > 0) | (least >= sizes))[self.profile]
        is_forced[self.included] = True
        return np.flatnonzero(is_forced)

    @cached_property
    def rows_by_profile(self) -> np.ndarray:
        """All rows, by profile and then by position."""
        keys = self.profile.astype(np.min_scalar_type(self.quotas.n_profiles))  # Narrow keys sort in linear time.
        return np.argsort(keys, kind="stable")

    @cached_property
    def profile_rows(self) -> list[np.ndarray]:
        """The rows of each profile, ascending."""
        return np.split(self.rows_by_profile, np.cumsum(self.profile_sizes)[:-1])

    def profile_counts(self, rows: np.ndarray) -> np.ndarray:
        return np.bincount(self.profile[rows], minlength=self.quotas.n_profiles)

    def clearance_of(self, rows: np.ndarray) -> np.ndarray | None:
        return None if self.clearance is None else self.clearance[rows]

    def gaps(self, rows: np.ndarray, run: Run | None = None) -> np.ndarray:
        """Each row's distance to the nearest other one of `rows`, or to an avoided row if that is nearer."""
        gaps = self.space.gaps(rows, run)[0] if len(rows) > 1 else np.full(len(rows), np.inf)
        return gaps if self.clearance is None else np.minimum(gaps, self.clearance[rows])

    def diversity(self, rows: np.ndarray, run: Run | None = None) -> float:
        return float(self.gaps(rows, run).min(initial=np.inf))

    def is_feasible(self, rows: np.ndarray) -> bool:
        distinct = len(np.unique(rows)) == len(rows)
        return distinct and self.quotas.allows(self.profile_counts(rows)) and bool(np.isin(self.included, rows).all())

    def restrict(self, rows: np.ndarray) -> Problem:
        """The same problem on a copy of `rows` alone, which must hold the included ones; cheap to pickle."""
        included = np.flatnonzero(np.isin(rows, self.included))
        return Problem(self.space.extract(rows), self.profile[rows], self.quotas, included, self.clearance_of(rows))
