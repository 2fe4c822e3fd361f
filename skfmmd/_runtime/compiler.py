"""The ways in which this package compiles a function."""

import inspect
import zlib
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

COMMON_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Without its runtime numba counts no references to arrays, which saves time in compiling and in loops.
NO_ALLOCATION = {"_nrt": False}
# A cast for kernels. Without it, numba compiles a helper anew for each constant that it is called with.
int64: Callable[[Any], int] = cast(Any, np.int64)

# By the id of a compiled function: the modules that its code may come from.
_origins: dict[int, set[ModuleType | None]] = {}


def kernel(function: F, **options: Any) -> F:
    """Compile `function` on first use, without the GIL, and cache it on disk where that is possible."""
    # numba renews a cache only when the kernel's own file changes, so the cache's name covers helpers elsewhere.
    if checksum := sum(map(_checksum, _origins_of(function) - {inspect.getmodule(function)})):
        function.__qualname__ += f"_{checksum:x}"
    # Sums may be reordered, which lets them vectorise; inf and NaN keep their meaning.
    options |= COMMON_OPTIONS | {"nogil": True, "fastmath": {"reassoc", "contract"}}
    try:
        return _noted(function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return _noted(function, numba.njit(**options)(function))


def lean_kernel(function: F) -> F:
    """A kernel that allocates nothing and returns no array."""
    return kernel(function, **NO_ALLOCATION)


def subroutine(function: F) -> F:
    """A helper of kernels that allocates nothing, and is compiled into each caller."""
    options: dict[str, Any] = COMMON_OPTIONS | NO_ALLOCATION | {"no_cpython_wrapper": True, "forceinline": True}
    return _noted(function, numba.njit(**options)(function))


def intrinsic(function: Callable[..., Any]) -> Callable[..., int]:
    """A helper of kernels that writes its own LLVM code. Its callers leave out its first argument."""
    return _noted(function, numba.extending.intrinsic(function))


def _noted(function: F, compiled: Any) -> F:
    _origins[id(compiled)] = _origins_of(function)
    return cast(F, compiled)


def _origins_of(function: Callable[..., Any]) -> set[ModuleType | None]:
    imported = (_origins.get(id(value), ()) for value in function.__globals__.values())
    return {inspect.getmodule(function)}.union(*imported)


@cache
def _checksum(module: ModuleType) -> int:
    try:
        return zlib.crc32(inspect.getsource(module).encode())
    except OSError:  # A frozen application has no sources, and numba renews its caches with the executable.
        return 0
