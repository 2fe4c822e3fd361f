"""Sharing out a number of rows among profiles."""

import numpy as np


def fill(total: float, weights: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Share out `total` by positive `weights`, and hand what small profiles cannot take to the others."""
    order = np.argsort(sizes / weights, kind="stable")
    taken, weight_left = np.cumsum(sizes[order]) - sizes[order], np.cumsum(weights[order][::-1])[::-1]
    return np.minimum(sizes, weights * ((total - taken) / weight_left).max())
