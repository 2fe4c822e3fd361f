"""Parts of the strata, each a compact region whose share of the selection is small enough for one search."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .expected_counts import whole_shares
from .limits import Limits
from .sample import Sample
from .strata import members_of


@dataclass(frozen=True)
class Parts:
    """`part` is that of each point. A part should give `counts` rows, which take in its included ones."""

    part: np.ndarray
    counts: np.ndarray
    n_rows: int

    @classmethod
    def of(cls, sample: Sample, counts: np.ndarray, limits: Limits, rng: np.random.Generator) -> Parts:
        """Cut the strata, which should give these `counts`."""
        n_rows = sample.problem.n_rows
        is_included = np.isin(np.arange(n_rows), sample.problem.included)
        n_avoided = np.bincount(sample.stand_in[sample.avoided], minlength=n_rows)

        def cut(rows: np.ndarray, count: int) -> Iterator[tuple[np.ndarray, int]]:
            if count - is_included[rows].sum() <= limits.most_chosen or len(rows) <= limits.most_candidates:
                yield rows, count
                return
            halves, share = _halves(sample, rows, count // 2 / count, rng)
            included, avoided = (np.array([each[half].sum() for half in halves]) for each in (is_included, n_avoided))
            lacking = np.maximum(np.array([share, 1 - share]) * (count + avoided.sum()) - avoided, 0.0)
            shares = whole_shares(count, lacking, included, np.array([len(half) for half in halves]))
            for half, half_count in zip(halves, shares.tolist(), strict=True):
                yield from cut(half, half_count)

        strata = zip(members_of(sample.stratum, len(counts)), counts.tolist(), strict=True)
        found = [each for rows, count in strata if len(rows) for each in cut(rows, count)]
        part = np.empty(n_rows, dtype=np.intp)
        for number, (rows, _) in enumerate(found):
            part[rows] = number
        return cls(part[sample.stand_in], np.array([count for _, count in found], dtype=np.int64), n_rows)

    @cached_property
    def rows(self) -> list[np.ndarray]:
        """The rows of each part, ascending."""
        return members_of(self.part[: self.n_rows], len(self.counts))

    def count(self, points: np.ndarray) -> np.ndarray:
        return np.bincount(self.part[points], minlength=len(self.counts))


def _halves(sample: Sample, rows: np.ndarray, share: float, rng: np.random.Generator) -> tuple[list[np.ndarray], float]:
    """Cut `rows` between two far-apart ones. Also return the first half's share of the weight, about `share`."""
    distances = sample.distances(rows, rows[rng.integers(len(rows), size=1)])[:, 0]
    from_first = sample.distances(rows, rows[[_rounded(distances).argmax()]])[:, 0]
    from_second = sample.distances(rows, rows[[_rounded(from_first).argmax()]])[:, 0]
    rows = rows[np.argsort(_rounded(from_first - from_second), kind="stable")]
    below = np.cumsum(sample.shares(rows))
    size = int(np.clip(np.searchsorted(below, share) + 1, 1, len(rows) - 1))
    return [np.sort(rows[:size]), np.sort(rows[size:])], float(below[size - 1])


def _rounded(values: np.ndarray) -> np.ndarray:
    """The values in proportion, without the last digits, which depend on the CPU and would break ties."""
    return (values / (abs(values).max() or 1.0)).round(9)
