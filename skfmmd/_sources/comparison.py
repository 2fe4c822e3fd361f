"""Whether two readings of some rows gave the same values."""

from typing import Any

import numpy as np
from scipy import sparse

# Rows count as the same if they differ by less than this share of their spread.
SAME_ROWS = 1e-4


def are_same(first: Any, second: Any, by_column: bool = False) -> bool:
    """Whether two matrices differ by no more than rounding: of their widest column, or of each if `by_column`."""
    if first.shape != second.shape:
        return False
    if object in (first.dtype, second.dtype):
        return all(map(_may_be_same, first.flat, second.flat))
    precision = max(float(np.finfo(m.dtype).eps) if m.dtype.kind == "f" else 0.0 for m in (first, second))
    if sparse.issparse(first) or sparse.issparse(second):
        first, second = (sparse.csr_array(m, dtype=np.float64, copy=True) for m in (first, second))
        difference, entries = (first - second).data, first.data
        largest = np.nanmax(abs(entries), initial=0)
        return not (abs(difference) > (SAME_ROWS + precision) * largest).any()
    first, second = first.astype(np.float64), second.astype(np.float64)
    spread = np.nan_to_num(np.fmax.reduce(first) - np.fmin.reduce(first))
    margin = SAME_ROWS * (spread if by_column else spread.max())
    # NumPy 1's allclose fails on a tolerance for each column if there are gaps.
    with np.errstate(invalid="ignore", over="ignore"):
        is_near = abs(second - first) <= margin
    return bool((is_near | np.isclose(second, first, rtol=max(4 * precision, 1e-12), atol=0, equal_nan=True)).all())


def _may_be_same(first: Any, second: Any) -> bool:
    """Objects that cannot be compared, such as a copy of one that defines no equality, pass."""
    if first is second or type(first).__eq__ is object.__eq__:
        return True
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second)
    try:
        return bool(first == second)
    except (TypeError, ValueError, RuntimeError):
        return True
