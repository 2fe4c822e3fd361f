"""Groups, and how many rows they have to offer. Nothing here has an entry per row."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from .distinct import distinct_sets, zero_one_matrix
from .problem import Quotas


@dataclass(frozen=True)
class Groups:
    """`membership[p, g]` is 1 if the rows of profile p are in the group `names[g]`.

    For a table, each of `columns` spans the groups of one column. `unused` names categories that no row has.
    `column_names` are those of the table's columns, or of the one column that labels came from.
    """

    names: list[Hashable]
    membership: sparse.csr_array
    columns: list[slice] = field(default_factory=list)
    unused: list[Hashable] = field(default_factory=list)
    column_names: list[Hashable] = field(default_factory=list)

    @classmethod
    def none(cls) -> Groups:
        """One profile, which is in no group."""
        return cls([], sparse.csr_array((1, 0), dtype=np.int64))

    @classmethod
    def of_labels(cls, names: list[Hashable], unused: list[Hashable], column: Hashable = 0) -> Groups:
        """Profile p is the group `names[p]`."""
        size = len(names)
        membership = zero_one_matrix(np.arange(size), np.ones(size, dtype=np.intp), size)
        return cls(names, membership, unused=unused, column_names=[column])

    @property
    def n_profiles(self) -> int:
        return self.membership.shape[0]

    @property
    def overlap(self) -> bool:
        return bool(np.diff(self.membership.indptr).max() > 1)

    def names_of(self, profile: int) -> list[Hashable]:
        start, stop = self.membership.indptr[profile : profile + 2]
        return [self.names[group] for group in sorted(self.membership.indices[start:stop])]

    def totals(self, profile_counts: np.ndarray) -> np.ndarray:
        return profile_counts @ self.membership


@dataclass(frozen=True)
class Supply:
    """For each profile, the number of rows that may be chosen, and of those among them that must be."""

    sizes: np.ndarray
    included: np.ndarray

    def merged(self, merged_profile: np.ndarray) -> Supply:
        """The supply of the profiles that `simplify` leaves."""
        return Supply(merge_counts(self.sizes, merged_profile), merge_counts(self.included, merged_profile))


def merge_counts(counts: np.ndarray, merged_profile: np.ndarray) -> np.ndarray:
    kept = merged_profile >= 0
    return np.bincount(merged_profile[kept], counts[kept]).astype(np.int64)


def simplify(quotas: Quotas, sizes: np.ndarray) -> tuple[Quotas, np.ndarray]:
    """Drop empty profiles and the groups that constrain nothing, and merge the profiles that are then equal.

    Return the equivalent quotas, and each profile's new number, which is -1 for an empty one.
    """
    group_sizes = quotas.group_counts(sizes)
    least = np.where(group_sizes == sizes.sum(), quotas.k, 0)
    binds = (quotas.low > least) | (quotas.high < np.minimum(group_sizes, quotas.k))
    membership = quotas.membership if sizes.all() else quotas.membership[np.flatnonzero(sizes)]
    kind = np.arange(membership.shape[0])
    if not binds.all():
        membership, kind = distinct_sets(membership[:, np.flatnonzero(binds)])
    merged_profile = np.full(len(sizes), -1, dtype=np.intp)
    merged_profile[sizes > 0] = kind
    return Quotas(quotas.k, membership, quotas.low[binds], np.minimum(quotas.high[binds], quotas.k)), merged_profile
