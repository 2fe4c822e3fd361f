"""The ways in which this package compiles a function."""

import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from .disk_cache import cache_on_disk
from .interpreter import interpreted

F = TypeVar("F", bound=Callable[..., Any])


def _if_known(name: str, value: bool) -> dict[str, Any]:
    """An unofficial option, if this numba has it. Each only saves time, but an unknown one would raise."""
    known = getattr(sys.modules.get("numba.core.cpu"), "CPUTargetOptions", None)
    return {name: value} if hasattr(known, name) else {}


COMMON_OPTIONS = {"error_model": "numpy"} | _if_known("no_cfunc_wrapper", True)
INLINED = _if_known("no_cpython_wrapper", True) | _if_known("forceinline", True)
# Without its runtime numba counts no references to arrays, which saves time in compiling and in loops.
NO_ALLOCATION = _if_known("_nrt", False)
IS_INTERPRETED = bool(cast(Any, numba.config).DISABLE_JIT)
# A cast for kernels. Without it, numba compiles a helper anew for each constant that it is called with.
int64: Callable[[Any], int] = cast(Any, np.int64)


def kernel(function: F, **options: Any) -> F:
    """Compile `function` on first use, without the GIL, and cache it on disk where that is possible."""
    if IS_INTERPRETED:
        return cast(F, interpreted(function))
    # numba renews a cache only when the kernel's own file changes. Its code also holds helpers, constants, named
    # tuples and options from elsewhere, so the cache's name covers the whole package.
    function.__qualname__ += f"_{_package_checksum():08x}"
    # Sums may be reordered, which lets them vectorise; inf and NaN keep their meaning.
    options |= COMMON_OPTIONS | {"nogil": True, "fastmath": {"reassoc", "contract"}}
    dispatcher = numba.njit(**options)(function)
    cache_on_disk(dispatcher)
    return cast(F, dispatcher)


def lean_kernel(function: F) -> F:
    """A kernel that allocates nothing and returns no array."""
    return kernel(function, **NO_ALLOCATION)


def subroutine(function: F) -> F:
    """A helper of kernels that allocates nothing, and is compiled into each caller."""
    options: dict[str, Any] = COMMON_OPTIONS | NO_ALLOCATION | INLINED
    return cast(F, numba.njit(**options)(function))


def intrinsic(function: Callable[..., Any]) -> Callable[..., int]:
    """A helper of kernels that writes its own LLVM code. Its callers leave out its first argument."""
    return numba.extending.intrinsic(function)


def without_jit(stand_in: Callable[..., Any]) -> Callable[[F], F]:
    """Give an intrinsic the Python function that takes its place under NUMBA_DISABLE_JIT=1."""
    return lambda compiled: cast(Any, stand_in) if IS_INTERPRETED else compiled


@cache
def _package_checksum() -> int:
    """A frozen application has no sources and gets 0, but numba renews its caches with the executable."""
    checksum = 0
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        with suppress(OSError):
            checksum = zlib.crc32(path.read_bytes(), checksum)
    return checksum
