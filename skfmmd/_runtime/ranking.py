"""Ranks that are the same on every machine. NumPy's `argpartition` orders ties by the CPU's instruction set."""

import numpy as np


def smallest(values: np.ndarray, count: int) -> np.ndarray:
    """The ascending positions of the `count` least values. Of equal values, the earlier ones are taken."""
    if count >= len(values):
        return np.arange(len(values), dtype=np.int64)
    if count <= 0:
        return np.zeros(0, dtype=np.int64)
    limit = np.partition(values, count - 1)[count - 1]
    is_taken = values < limit
    is_taken[np.flatnonzero(values == limit)[: count - np.count_nonzero(is_taken)]] = True
    return np.flatnonzero(is_taken)
