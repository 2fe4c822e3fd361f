"""The quotas that "proportional" and "equal" stand for."""

from __future__ import annotations

import numpy as np

from .groups import Groups, Supply

# Keeps a product such as 10 * 1.1, which is a hair above 11, from being rounded outwards.
ROUNDING = 1e-9


def derive_bounds(rule: str, k: int, groups: Groups, supply: Supply, slack: float) -> tuple[np.ndarray, np.ndarray]:
    """Each group's lower and upper bound under `rule`."""
    sizes, n_rows = groups.totals(supply.sizes), int(supply.sizes.sum())
    if not groups.overlap:
        if rule == "equal":
            low = high = even_counts(k, sizes, groups.totals(supply.included))
        else:
            low = high = proportional_counts(k, sizes, n_rows - int(sizes.sum()))
    elif rule == "proportional":
        low, high = k * sizes // n_rows, -(-k * sizes // n_rows)
    elif groups.columns:
        low, high = map(np.concatenate, zip(*(even_bounds(k, sizes[part]) for part in groups.columns), strict=True))
    else:
        raise ValueError(
            "quotas='equal' has no meaning for a 0/1 matrix whose groups overlap. Use quotas='proportional' "
            "or a dict; or, to even out the values of each column, pass the columns as categories or text."
        )
    loose_low = np.maximum(np.floor(low * (1 - slack) + ROUNDING), np.minimum(low, 1))
    return loose_low.astype(np.int64), np.ceil(high * (1 + slack) - ROUNDING).astype(np.int64)


def proportional_counts(k: int, sizes: np.ndarray, n_ungrouped: int = 0) -> np.ndarray:
    """Share out k by largest remainder. A group left with nothing gets one row, if all of them can."""
    weights = np.append(sizes, n_ungrouped)
    deserves = np.append(sizes > 0, False) & (np.count_nonzero(sizes) <= k)
    pinned = np.zeros(len(weights), dtype=bool)
    while True:
        counts = pinned + _largest_remainder(k - int(pinned.sum()), np.where(pinned, 0, weights))
        if not (left_out := deserves & (counts == 0)).any():
            return counts[:-1]
        pinned |= left_out


def even_bounds(total: int, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The floor and ceiling of the most even split of `total` that gives no group more than its size."""
    ascending = np.sort(sizes)
    # The level at which the other groups would stand if the i smallest were used up. The true one is the highest.
    levels = (total - (np.cumsum(ascending) - ascending)) // np.arange(len(sizes), 0, -1)
    low = np.minimum(sizes, levels.max())
    return low, np.minimum(sizes, low + (low.sum() < total))


def even_counts(total: int, sizes: np.ndarray, included: np.ndarray | int = 0) -> np.ndarray:
    """The most even split. What is left over goes to the groups whose included rows need it, then the largest."""
    low, high = even_bounds(total, sizes)
    by_claim = np.lexsort((-sizes, included <= low))
    low[by_claim[(high > low)[by_claim]][: total - low.sum()]] += 1
    return low


def _largest_remainder(total: int, weights: np.ndarray) -> np.ndarray:
    counts, remainders = np.divmod(total * weights, max(weights.sum(), 1))
    counts[np.lexsort((-weights, -remainders))[: total - counts.sum()]] += 1
    return counts
