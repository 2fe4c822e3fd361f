"""The quotas that "proportional" and "equal" stand for."""

from __future__ import annotations

import numpy as np

from .groups import Groups, Supply

# Keeps a product such as 10 * 1.1, which is a hair above 11, from being rounded outwards.
ROUNDING = 1e-9


def derive_bounds(rule: str, k: int, groups: Groups, supply: Supply, slack: float) -> tuple[np.ndarray, np.ndarray]:
    """Each group's lower and upper bound under `rule`."""
    sizes, included, n_rows = groups.totals(supply.sizes), groups.totals(supply.included), int(supply.sizes.sum())
    if groups.columns or (not groups.overlap and sizes.sum() == n_rows):
        spans = groups.columns or [slice(None)]
        parts = (column_bounds(rule, k, sizes[span], included[span], groups.overlap) for span in spans)
        low, high = map(np.concatenate, zip(*parts, strict=True))
    elif not groups.overlap:  # Rows of no group would take the place of groups that had a range.
        n_ungrouped = n_rows - int(sizes.sum())
        low = high = even_counts(k, sizes, included) if rule == "equal" else proportional_counts(k, sizes, n_ungrouped)
    elif rule == "proportional":
        low, high = _shares_of_tags(k, sizes, n_rows)
    else:
        raise ValueError(
            "quotas='equal' has no meaning for a 0/1 matrix whose groups overlap. Use quotas='proportional' "
            "or a dict; or, to even out the values of each column, pass the columns as categories or text."
        )
    return loosen(low, high, slack)


def loosen(low: np.ndarray, high: np.ndarray, slack: float) -> tuple[np.ndarray, np.ndarray]:
    """Widen the bounds by the share `slack`. A group that was due a row still is."""
    loose_low = np.maximum(np.floor(low * (1 - slack) + ROUNDING), np.minimum(low, 1))
    return loose_low.astype(np.int64), np.ceil(high * (1 + slack) - ROUNDING).astype(np.int64)


def column_bounds(
    rule: str, k: int, sizes: np.ndarray, included: np.ndarray, has_others: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The bounds of groups that split all rows among them. If it `has_others` beside it, a column gets ranges."""
    if has_others:
        return even_bounds(k, sizes) if rule == "equal" else _shares_of_column(k, sizes)
    counts = even_counts(k, sizes, included) if rule == "equal" else proportional_counts(k, sizes)
    if np.count_nonzero(sizes) <= k:
        return counts, counts
    # Some groups get no row. Which of those with the same claim do is left to the search, not to their names.
    claims, claim = np.unique(2 * sizes + (included > 0) * (rule == "equal"), return_inverse=True)
    low, high = np.full(len(claims), k, dtype=np.int64), np.zeros(len(claims), dtype=np.int64)
    np.minimum.at(low, claim, counts)
    np.maximum.at(high, claim, counts)
    return low[claim], high[claim]


def _shares_of_column(k: int, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The floor and ceiling of each share. Every group gets a row if k allows, at the cost of the large ones."""
    low, high = _rounded_shares(k, sizes, int(sizes.sum()))
    if np.count_nonzero(sizes) > k:
        return low, high
    low = np.maximum(low, sizes > 0)
    return low if low.sum() <= k else np.minimum(low, proportional_counts(k, sizes)), high


def _shares_of_tags(k: int, sizes: np.ndarray, n_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """As for a column, for the groups of a 0/1 matrix. Each rare one may need a row that is in no other."""
    low, high = _rounded_shares(k, sizes, n_rows)
    if np.count_nonzero(sizes) > k:
        return low, high
    n_rare = int(np.count_nonzero((sizes > 0) & (low == 0)))
    return np.maximum(_rounded_shares(k - n_rare, sizes, n_rows)[0], sizes > 0), high


def _rounded_shares(k: int, sizes: np.ndarray, n_rows: int) -> tuple[np.ndarray, np.ndarray]:
    return k * sizes // max(n_rows, 1), -(-k * sizes // max(n_rows, 1))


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
