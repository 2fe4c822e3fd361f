"""The ways in which this package compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

COMMON_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Without its runtime numba counts no references to arrays, which saves time in compiling and in loops.
NO_ALLOCATION = {"_nrt": False}
# A cast for kernels. Without it, numba compiles a helper anew for each constant that it is called with.
int64: Callable[[Any], int] = cast(Any, np.int64)


def kernel(function: F, **options: Any) -> F:
    """Compile `function` on first use, without the GIL, and cache it on disk where that is possible.

    numba renews a cache only when the kernel's own file changes: touch it after editing a helper elsewhere.
    """
    # Sums may be reordered, which lets them vectorise; inf and NaN keep their meaning.
    options |= COMMON_OPTIONS | {"nogil": True, "fastmath": {"reassoc", "contract"}}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return cast(F, numba.njit(**options)(function))


def lean_kernel(function: F) -> F:
    """A kernel that allocates nothing and returns no array."""
    return kernel(function, **NO_ALLOCATION)


def subroutine(function: F) -> F:
    """A helper of kernels that allocates nothing, and is compiled into each caller."""
    options: dict[str, Any] = COMMON_OPTIONS | NO_ALLOCATION | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(F, numba.njit(**options)(function))


def intrinsic(function: Callable[..., Any]) -> Callable[..., int]:
    """A helper of kernels that writes its own LLVM code. Its callers leave out its first argument."""
    return numba.extending.intrinsic(function)
