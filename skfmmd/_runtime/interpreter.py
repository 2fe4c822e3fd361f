"""Kernels as plain Python, under NUMBA_DISABLE_JIT=1, with the integer arithmetic that they have when compiled."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np


class _Widening(np.ndarray):
    """Gives its integers with 64 bits, as numba computes with them. NumPy would overflow in the array's own type."""

    def __getitem__(self, index: Any) -> Any:
        item = super().__getitem__(index)
        return np.int64(item) if isinstance(item, np.integer) else item


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Run a kernel on widening views of its arrays, and let its integers wrap around in silence."""

    @wraps(function)
    def call(*args: Any) -> Any:
        with np.errstate(all="ignore"):
            return _as_returned(function(*_widened(args)))

    return call


def _widened(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_widened, value))
    is_narrow = isinstance(value, np.ndarray) and value.dtype.kind in "iu" and value.itemsize < 8
    return value.view(_Widening) if is_narrow else value


def _as_returned(value: Any) -> Any:
    """A compiled kernel returns Python's numbers and plain arrays."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_as_returned, value))
    if isinstance(value, np.generic):
        return value.item()
    return np.asarray(value) if isinstance(value, _Widening) else value
