"""Shares of k: the fractional ones that the quotas give each profile, and whole ones."""

from __future__ import annotations

import numpy as np

from .._problem import Quotas

BISECTIONS = 100
RAKING_ROUNDS, RAKING_TOLERANCE = 200, 1e-9


def quotas_follow_data(quotas: Quotas, sizes: np.ndarray) -> bool:
    """Whether every group may have its share of k, rounded one way or the other."""
    shares, n_rows = quotas.k * quotas.group_counts(sizes), sizes.sum()
    return bool((quotas.low <= -(-shares // n_rows)).all() and (quotas.high >= shares // n_rows).all())


def expected_counts(quotas: Quotas, sizes: np.ndarray) -> np.ndarray:
    """Fractional counts per profile that meet the quotas, and are nearest to the `sizes` in relative entropy."""
    least, most = quotas.profile_range
    most = np.minimum(most, sizes)
    return _scaled(quotas.k, sizes, least, most) if quotas.is_disjoint else _raked(quotas, sizes, most)


def whole_shares(total: int, weights: np.ndarray, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Share out `total` by largest remainder, within bounds that allow it."""
    # A small weight for all lets those with none take what the others have no room for.
    shares = _scaled(total, weights + 1e-12 * (weights.sum() or 1.0), least, most)
    counts = np.floor(shares).astype(np.int64)
    counts[np.lexsort((counts - shares, counts >= most))[: total - counts.sum()]] += 1
    return counts


def _scaled(total: int, weights: np.ndarray, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """The multiple of the positive `weights` that adds up to `total` once it is clipped."""
    low, high = 0.0, float((most / weights).max())
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if np.clip(middle * weights, least, most).sum() < total else (low, middle)
    return np.clip(high * weights, least, most)


def _raked(quotas: Quotas, sizes: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Scale each group into its range in turn. A bound's earlier factor is undone first, as it may no longer bind."""
    counts = np.where(most > 0, quotas.k * sizes / sizes.sum(), 0.0)
    factors, caps = np.ones(len(quotas.low)), np.ones(len(sizes))
    groups = [(group, quotas.profiles_of(group)) for group in np.flatnonzero(quotas.high > 0).tolist()]
    for _ in range(RAKING_ROUNDS):
        before = counts.copy()
        for group, profiles in groups:
            if (unscaled := counts[profiles].sum() / factors[group]) > 0:
                factor = min(max(unscaled, quotas.low[group]), quotas.high[group]) / unscaled
                counts[profiles] *= factor / factors[group]
                factors[group] = factor
        uncapped = counts / caps
        caps = np.divide(most, uncapped, out=np.ones(len(sizes)), where=uncapped > most)
        counts = uncapped * caps
        counts *= quotas.k / counts.sum()
        if abs(counts - before).max() < RAKING_TOLERANCE:
            break
    return counts
