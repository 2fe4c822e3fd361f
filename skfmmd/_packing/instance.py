"""A packing problem, and what is known of its optimum."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._distances import Space
from .ranges import Ranges

# A sum is optimal if no other exceeds it by this share of its terms' sizes.
TOLERANCE = 1e-12


@dataclass(frozen=True)
class Remainder:
    """Rows whose conflicts are unknown: `count[i]` rows of `profile[i]`, none heavier than `weight[i]`."""

    weight: np.ndarray = field(default_factory=lambda: np.zeros(0))
    profile: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    count: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))

    def __len__(self) -> int:
        return len(self.count)

    def plus(self, weight: np.ndarray, profile: np.ndarray, count: np.ndarray | int = 1) -> Remainder:
        """These rows and some more, with one entry for each profile."""
        profile, count = np.append(self.profile, profile), np.append(self.count, np.broadcast_to(count, len(profile)))
        counts = np.bincount(profile, count).astype(np.int64)
        heaviest, present = np.full(len(counts), -np.inf), np.flatnonzero(counts)
        np.maximum.at(heaviest, profile, np.append(self.weight, weight))
        return Remainder(heaviest[present], present, counts[present])

    def best_sum(self, weight: np.ndarray, profile: np.ndarray, ranges: Ranges) -> float:
        """`Ranges.best_sum` of these rows together with single ones of that `weight` and `profile`."""
        count, weight = np.append(np.ones(len(weight), dtype=np.int64), self.count), np.append(weight, self.weight)
        order = np.argsort(-weight, kind="stable")
        return ranges.best_sum(weight[order], np.append(profile, self.profile)[order], count[order])


@dataclass(frozen=True)
class Instance:
    """Choose rows of `space`, no two closer than `threshold`, of the greatest total `weight`.

    The rows `outside` cannot be chosen, but every bound must hold as if they could.
    """

    space: Space
    threshold: float
    weight: np.ndarray
    profile: np.ndarray
    outside: Remainder = field(default_factory=Remainder)

    @property
    def n_rows(self) -> int:
        return len(self.weight)

    @cached_property
    def by_weight(self) -> np.ndarray:
        """All rows, the heaviest first."""
        return np.argsort(-self.weight, kind="stable")

    @cached_property
    def is_uniform(self) -> bool:
        """Whether all rows weigh the same, so that only their number matters."""
        return bool((self.weight == self.weight[:1]).all())

    @cached_property
    def is_integral(self) -> bool:
        is_whole = (self.weight == np.floor(self.weight)).all() and np.abs(self.weight).sum() < 2**53
        return bool(is_whole) and not len(self.outside)


class Packing:
    """The best `rows` so far, their `value`, and a `bound` on the value of every selection within the `ranges`.

    The rows have no conflict. They miss the ranges by `violation` rows, and a bound of -inf proves that all do.
    """

    def __init__(self, instance: Instance, ranges: Ranges) -> None:
        self.instance, self.ranges = instance, ranges
        self.rows, self.value, self.violation = np.zeros(0, dtype=np.int64), 0.0, int(ranges.low.sum())
        self.bound, self.n_iter = math.inf, 0
        # Whether every row is known to be chosen or in conflict with a chosen one.
        self.is_maximal = False

    @property
    def goal(self) -> float:
        """A selection of this value would be proven optimal."""
        return float(self.bound - TOLERANCE * np.abs(self.instance.weight[self.rows]).sum())

    @property
    def is_closed(self) -> bool:
        return self.bound == -math.inf if self.violation else self.value >= self.goal

    def offer(self, rows: np.ndarray) -> None:
        """Keep these rows, which have no conflict, if they are better than the best."""
        violation = self.ranges.violation(self.instance.profile[rows])
        value = math.fsum(self.instance.weight[rows].tolist())
        if (violation, -value) < (self.violation, -self.value):
            self.rows, self.value, self.violation, self.is_maximal = np.sort(rows), value, violation, False
            self.n_iter += not violation

    def tighten(self, bound: float) -> None:
        """Record a proof. A bound below the value of every possible selection proves that there is none."""
        instance, ranges = self.instance, self.ranges
        if self.violation and instance.n_rows and not len(instance.outside):
            lightest = float(instance.weight.min())
            least = lightest * int(ranges.low[-1] if lightest > 0 else ranges.high[-1])
            bound = -math.inf if bound < least - TOLERANCE * abs(least) else bound
        self.bound = min(self.bound, float(np.floor(bound)) if instance.is_integral else bound)
