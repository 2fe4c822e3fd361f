"""The objective. In one stratum, the energy distance of a summary S from the data X is

    2 mean d(S, X) - mean d(S, S) - mean d(X, X),

with means over all ordered pairs, and the rows of X weighted. The summary is the chosen and the avoided rows. The
objective is the mean of that over the strata, each weighted by its rows in the summary.
"""

from __future__ import annotations

import numpy as np

from .._runtime import Run
from .limits import Limits
from .sample import Sample
from .strata import members_of

# The share of a fit's distances that an exact value may take, and the points on each side of an estimate.
EXACT_SHARE = 0.55
PROBES = 200
ROUNDING = 1e-10


def energy_distance(sample: Sample, chosen: np.ndarray, limits: Limits, rng: np.random.Generator, run: Run) -> float:
    """The objective's value: exact if the sample is all of the data and is small, and else an estimate."""
    summary, n_strata = np.concatenate([np.sort(chosen), sample.avoided]), int(sample.stratum.max()) + 1
    owner = sample.stratum[sample.stand_in]
    is_exact = np.square(np.bincount(owner), dtype=np.float64).sum() <= EXACT_SHARE * limits.base_pairs
    total = 0.0
    for rows, own in zip(members_of(sample.stratum, n_strata), members_of(owner[summary], n_strata), strict=True):
        if len(own):
            total += len(own) * _of_stratum(sample, rows, summary[own], len(owner) if is_exact else PROBES, rng, run)
    # A distance that is not of negative type, such as Chebyshev's, can give a value that is truly below 0.
    value = total / len(summary)
    is_negative = is_exact and value < -ROUNDING * sample.distances(chosen[:1], np.sort(chosen)).max()
    return value if is_negative else max(0.0, value)


def _of_stratum(
    sample: Sample, rows: np.ndarray, summary: np.ndarray, n_probes: int, rng: np.random.Generator, run: Run
) -> float:
    """Take each point's mean distance to the data less that to the summary, and compare its means on the two.

    That difference is nearly level for a good summary, so a few probes estimate its means well.
    """
    shares, even = sample.shares(rows), np.full(len(summary), 1 / len(summary))
    points, factors = _difference(rows, shares, summary, even)
    probes, signs = _difference(*_probes(summary, even, n_probes, rng), *_probes(rows, shares, n_probes, rng))
    if not len(points):
        return 0.0
    return float(signs @ sample.sums(probes, points, factors, run))


def _probes(
    points: np.ndarray, shares: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    if len(points) <= count:
        return points, shares
    return rng.choice(points, count, p=shares), np.full(count, 1 / count)


def _difference(
    points: np.ndarray, shares: np.ndarray, others: np.ndarray, other_shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One distribution less another, on the ascending points where they differ."""
    union, at = np.unique(np.concatenate([points, others]), return_inverse=True)
    factors = np.bincount(at, np.concatenate([shares, -other_shares]))
    return union[factors != 0], factors[factors != 0]
