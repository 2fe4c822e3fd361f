"""numba's cache of compiled kernels, made safe against files that are damaged or cannot be written."""

from contextlib import suppress
from typing import Any


class ForgivingCache:
    """Wraps a kernel's cache, so that a file that cannot be used costs only the time to compile."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *args: Any) -> Any:
        try:
            return self._cache.load_overload(*args)
        except Exception:  # Unpickling a damaged file can raise anything.
            return None

    def save_overload(self, *args: Any) -> None:
        # Saving reads the index first, so a damaged one is emptied for a second attempt.
        for _ in range(2):
            with suppress(Exception):
                self._cache.save_overload(*args)
                return
            with suppress(OSError):
                self._cache.flush()


def cache_on_disk(dispatcher: Any) -> None:
    """Cache a kernel, unless neither the install nor the user's cache folder is writable."""
    with suppress(RuntimeError, OSError):
        dispatcher.enable_caching()
    # numba has no official hook for this. Should the attribute go, its cache is used as it is.
    if hasattr(dispatcher, "_cache"):
        dispatcher._cache = ForgivingCache(dispatcher._cache)
