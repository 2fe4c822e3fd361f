"""What "the data" is: the strata that are each summarised, and the weight of a row in its stratum."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._problem import Quotas
from .expected_counts import expected_counts, quotas_follow_data, whole_shares

# Cells that get fewer rows than this on average would each give their middle, and their class no spread.
LEAST_CHOSEN_PER_CELL = 3
ROUNDING = 1e-6


@dataclass(frozen=True)
class Strata:
    """The arrays have an entry for each cell, which is the rows of one profile and one class.

    A stratum is a class or, if `is_by_group`, a cell. `counts` are the cells' fractional shares of k, and `weight` is
    that of one of a cell's rows.
    """

    quotas: Quotas
    profile: np.ndarray
    label: np.ndarray
    sizes: np.ndarray
    counts: np.ndarray
    weight: np.ndarray
    stratum: np.ndarray
    is_by_group: bool

    @classmethod
    def of(cls, quotas: Quotas, profile: np.ndarray, label: np.ndarray, sizes: np.ndarray) -> Strata:
        profile_sizes = np.bincount(profile, sizes).astype(np.int64)
        rates = (expected_counts(quotas, profile_sizes) / profile_sizes)[profile]
        counts, follows = rates * sizes, quotas_follow_data(quotas, profile_sizes)
        label = _without_rare_classes(label, counts, quotas.k)
        cells, cell = np.unique(profile * (label.max() + 1) + label, return_inverse=True)
        n_cells = int(np.count_nonzero(np.bincount(cell, counts, len(cells))))
        is_by_group = not follows and quotas.is_disjoint and quotas.k >= LEAST_CHOSEN_PER_CELL * n_cells
        weight = np.ones(len(sizes)) if follows else rates
        return cls(quotas, profile, label, sizes, counts, weight, cell if is_by_group else label, is_by_group)

    @cached_property
    def expected(self) -> np.ndarray:
        """Each stratum's fractional share of k."""
        return np.bincount(self.stratum, self.counts)

    def sampling_rates(self, wanted: np.ndarray) -> np.ndarray:
        """For each cell, the share of its rows to draw, so that each stratum gives about the `wanted` number."""
        mass = np.bincount(self.stratum, self.weight * self.sizes)
        rates = self.weight * (wanted / np.where(mass > 0, mass, 1.0))[self.stratum]
        is_whole = wanted >= np.bincount(self.stratum, self.sizes)
        is_small = wanted.sum() >= self.sizes.sum()
        return np.where(is_whole[self.stratum] | is_small, 1.0, np.minimum(rates, 1.0))

    def whole_counts(self, included: np.ndarray, avoided: np.ndarray, available: np.ndarray) -> np.ndarray:
        """The rows to choose in each stratum, given how many each has of the three kinds.

        Avoided rows count toward a stratum's share, and every class gets a row if k allows.
        """
        k, n_strata = self.quotas.k, len(self.expected)
        least, most = self.quotas.profile_range
        lacking = np.maximum(self.expected * (1 + avoided.sum() / k) - avoided, 0.0)
        is_first = np.zeros(n_strata, dtype=bool)
        by_count = np.argsort(-self.expected[self.stratum], kind="stable")
        is_first[self.stratum[by_count[np.unique(self.label[by_count], return_index=True)[1]]]] = True
        deserved = is_first & (self.expected > 0) & (avoided == 0)
        if not self.is_by_group:
            is_alone = np.bincount(self.profile)[self.profile] == 1
            demanded = np.bincount(self.stratum, least[self.profile] * is_alone).astype(np.int64)
            allowed = np.bincount(self.stratum, most[self.profile]).astype(np.int64)
            high = np.clip(allowed, included, available)
            return _shares(k, lacking, np.clip(demanded, included, high), high, deserved)
        owner = np.zeros(n_strata, dtype=np.intp)
        owner[self.stratum] = self.profile
        lacking_by_group, held, room = (np.bincount(owner, each) for each in (lacking, included, available))
        totals = whole_shares(k, lacking_by_group, np.maximum(least, held), np.minimum(most, room))
        counts = np.zeros(n_strata, dtype=np.int64)
        for total, own in zip(totals.tolist(), members_of(owner, len(totals)), strict=True):
            weights = lacking[own] if lacking[own].any() else self.expected[own]
            counts[own] = _shares(total, weights, included[own], available[own], deserved[own])
        return counts


def members_of(owner: np.ndarray, n_owners: int) -> list[np.ndarray]:
    """For each owner, its ascending positions in `owner`."""
    return np.split(np.argsort(owner, kind="stable"), np.cumsum(np.bincount(owner, minlength=n_owners))[:-1])


def _shares(total: int, weights: np.ndarray, least: np.ndarray, most: np.ndarray, deserved: np.ndarray) -> np.ndarray:
    raised = np.clip(deserved, least, most)
    return whole_shares(total, weights, raised if raised.sum() <= total else least, most)


def _without_rare_classes(label: np.ndarray, counts: np.ndarray, k: int) -> np.ndarray:
    """Number the classes from 0. If they outnumber k, those with a share below one row become one class."""
    label = np.unique(label, return_inverse=True)[1]
    shares = np.bincount(label, counts)
    if np.count_nonzero(shares) <= k:
        return label
    return np.unique(np.where(shares[label] < 1 - ROUNDING, -1, label), return_inverse=True)[1]
