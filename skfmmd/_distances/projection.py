"""A few coordinates in which wide rows are never farther apart than they are, to rule out most pairs cheaply."""

from __future__ import annotations

import numpy as np
from sklearn.utils.extmath import row_norms

# The axes come from this many rows, and are tried on as many others.
SAMPLE_ROWS = 1000
# The numbers of axes to try. The screen adds two columns, and BLAS is quickest on round numbers.
WIDTHS = (14, 30, 62, 94, 126, 190)
# Measuring a pair that passes the screen costs as much as this many pairs in a product.
PASSED_COST = 30


def pair_cost(width: int) -> float:
    """The work of one pair in a float32 product."""
    return 0.5 + 0.02 * width


def principal_axes(sample: np.ndarray, radius: float, cost: float) -> np.ndarray | None:
    """Orthonormal columns on which to screen pairs within `radius`; None unless that saves a third of the `cost`."""
    if not np.isfinite(row_norms(sample, squared=True).sum()):
        return None
    axes, trial = np.linalg.svd(sample[::2], full_matrices=False)[2].T, sample[1::2]
    best, least = None, 2 * cost / 3
    for width in (width for width in WIDTHS if pair_cost(width) < 2 * cost / 3):
        rows = project(trial, axes[:, :width])
        squares = row_norms(rows, squared=True)
        n_passed = int(np.count_nonzero(squares + squares[:, None] - 2 * rows @ rows.T < radius * radius)) - len(rows)
        if (work := pair_cost(width) + PASSED_COST * cost * max(n_passed, 0) / len(rows) ** 2) < least:
            best, least = np.ascontiguousarray(axes[:, :width]), work
    return best


def project(rows: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """The coordinates on the `axes`, and the length of the rest. Two rests differ at least as their lengths do."""
    head = rows @ axes
    rest = np.maximum(row_norms(rows, squared=True) - row_norms(head, squared=True), 0)
    return np.column_stack([head, np.sqrt(rest)])
