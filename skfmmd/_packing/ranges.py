"""Quotas in which the number of rows is a range too."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._problem import Quotas


class Counters(NamedTuple):
    """Ranges for a kernel: the groups of each profile as CSR, and each group's limits and the rows `taken` so far."""

    start: np.ndarray
    group: np.ndarray
    low: np.ndarray
    high: np.ndarray
    taken: np.ndarray


@dataclass(frozen=True)
class Ranges:
    """Choose between `low[g]` and `high[g]` rows of each group g. The last group holds all rows.

    `membership` is that of `Quotas`, so it lacks the last group.
    """

    membership: sparse.csr_array
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, quotas: Quotas, least: int) -> Ranges:
        """These quotas on a selection of `least` to `quotas.k` rows."""
        low, high = np.append(quotas.low, least), np.append(np.minimum(quotas.high, quotas.k), quotas.k)
        return cls(quotas.membership, low.astype(np.int64), high.astype(np.int64))

    @classmethod
    def free(cls, n_profiles: int, most: int) -> Ranges:
        """Any rows, up to `most` of them."""
        return cls(sparse.csr_array((n_profiles, 0), dtype=np.int64), np.zeros(1, np.int64), np.full(1, most, np.int64))

    @property
    def n_profiles(self) -> int:
        return self.membership.shape[0]

    @property
    def has_groups(self) -> bool:
        return len(self.low) > 1

    @property
    def fixes_k(self) -> bool:
        return bool(self.low[-1] == self.high[-1])

    @cached_property
    def profile_range(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and most rows that each profile may give."""
        if not self.has_groups:
            return np.zeros(self.n_profiles, dtype=np.int64), np.full(self.n_profiles, self.high[-1])
        return Quotas(int(self.high[-1]), self.membership, self.low[:-1], self.high[:-1]).profile_range

    def counts(self, profile: np.ndarray) -> np.ndarray:
        """The number of rows in each group, among rows of these profiles."""
        if not self.has_groups:
            return np.array([len(profile)], dtype=np.int64)
        entries = np.repeat(np.bincount(profile, minlength=self.n_profiles), np.diff(self.membership.indptr))
        counts = np.bincount(self.membership.indices, entries, len(self.low) - 1)
        return np.append(counts, len(profile)).astype(np.int64)

    def violation(self, profile: np.ndarray) -> int:
        counts = self.counts(profile)
        return int(np.maximum(np.maximum(self.low - counts, counts - self.high), 0).sum())

    def admit_all(self, profile: np.ndarray) -> bool:
        """Whether every set of rows with these profiles meets the ranges."""
        return not self.low.any() and bool((self.high >= self.counts(profile)).all())

    def after(self, profile: np.ndarray) -> Ranges:
        """The ranges of the other rows, once rows of these profiles are chosen."""
        if not len(profile):
            return self
        taken = self.counts(profile)
        return Ranges(self.membership, np.maximum(self.low - taken, 0), self.high - taken)

    def members(self, profile: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The size of each group among rows of these profiles, and its rows, group after group."""
        everyone = np.arange(len(profile))
        if not self.has_groups:
            return self.counts(profile), everyone
        return self.counts(profile), np.append(self.membership[profile].tocsc().indices, everyone)

    def profile_sums(self, values: np.ndarray) -> np.ndarray:
        """For each profile, the sum of the `values` of its groups, the last included."""
        if not self.has_groups:
            return np.full(self.n_profiles, values[-1])
        return self.membership @ values[:-1] + values[-1]

    def counters(self) -> Counters:
        parts = self.membership.indptr, self.membership.indices, self.low, self.high, 0 * self.low
        return Counters(*(np.array(part, dtype=np.int64) for part in parts))

    def best_sum(self, weight: np.ndarray, profile: np.ndarray, count: np.ndarray) -> float:
        """A bound that ignores all conflicts, for `count[i]` rows of each weight and profile; -inf if too few.

        The weights descend.
        """
        (least, most), before = self.profile_range, counted_before(profile, count)
        needed = np.clip(least[profile] - before, 0, count)
        optional = np.clip(most[profile] - before, 0, count) - needed
        short, spare = self.low[-1] - least.sum(), self.high[-1] - least.sum()
        if needed.sum() < least.sum() or optional.sum() < short or spare < 0 or (self.low > self.high).any():
            return -math.inf
        taken = needed + np.clip(np.where(weight > 0, spare, short) - (np.cumsum(optional) - optional), 0, optional)
        return math.fsum((weight * taken)[taken > 0].tolist())


def counted_before(label: np.ndarray, count: np.ndarray | int = 1) -> np.ndarray:
    """For each entry, the total `count` of the earlier ones that have its label."""
    order = np.argsort(label.astype(np.min_scalar_type(label.max(initial=0))), kind="stable")
    counts, sizes = np.broadcast_to(count, len(label))[order], np.bincount(label)
    running, before = np.cumsum(counts) - counts, np.empty(len(label), dtype=np.int64)
    before[order] = running - running[np.repeat(np.cumsum(sizes) - sizes, sizes)]
    return before
