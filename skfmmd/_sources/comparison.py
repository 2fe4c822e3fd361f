"""Whether two readings of some rows gave the same values."""

from typing import Any

import numpy as np
from scipy import sparse

# Rows count as the same if they differ by less than this share of their spread.
SAME_ROWS = 1e-4


def are_same(first: Any, second: Any) -> bool:
    """Whether two matrices differ by no more than rounding."""
    precision = max(float(np.finfo(m.dtype).eps) if m.dtype.kind == "f" else 0.0 for m in (first, second))
    if sparse.issparse(first) or sparse.issparse(second):
        first, second = (sparse.csr_array(m, dtype=np.float64, copy=True) for m in (first, second))
        difference, entries = (first - second).data, first.data
        largest = np.nanmax(abs(entries), initial=0)
        return not (abs(difference) > (SAME_ROWS + precision) * largest).any()
    first, second = first.astype(np.float64), second.astype(np.float64)
    spread = np.nan_to_num(np.fmax.reduce(first) - np.fmin.reduce(first)).max()
    return np.allclose(second, first, rtol=max(4 * precision, 1e-12), atol=SAME_ROWS * spread, equal_nan=True)
