"""Hold BLAS to one thread, so that it neither competes with our threads nor rounds differently with their number.

Some libraries have one limit for the process, and others one for each thread. Either is put back afterwards.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import LibController, ThreadpoolController

Limits = dict[LibController, int]


class _SharedLimit:
    """The limit of the process-wide libraries. The last thread to leave puts it back, whichever that is."""

    def __init__(self) -> None:
        self._lock, self._n_holders = threading.Lock(), 0
        self._before: Limits = {}

    def __enter__(self) -> None:
        with self._lock:
            self._before = _lower(is_shared=True) | self._before
            self._n_holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._n_holders -= 1
            if self._n_holders == 0:
                _set(self._before)
                self._before = {}


_shared_limit = _SharedLimit()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """For a fit, or a job that may run in another process."""
    with _shared_limit, single_threaded_here():
        yield


@contextmanager
def single_threaded_here() -> Iterator[None]:
    """For a task on another thread of a fit, which does not inherit the limits that are per thread."""
    before = _lower(is_shared=False)
    try:
        yield
    finally:
        _set(before)


def _lower(is_shared: bool) -> Limits:
    """Return the limits that were above 1. A limit of 1 may be another thread's, so it is never put back."""
    before = {library: count for library in _libraries(is_shared) if (count := library.num_threads or 1) > 1}
    _set(dict.fromkeys(before, 1))
    return before


def _set(limits: Limits) -> None:
    if limits:
        # threadpoolctl lets only one thread change OpenBLAS's limit, until a `with` block of that thread ends.
        # This block, over no library, hands that right back at once.
        with _controller().select(user_api=[]).limit():
            for library, count in limits.items():
                library.set_num_threads(count)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _libraries(is_shared: bool) -> list[LibController]:
    return [library for library in _controller().lib_controllers if _is_shared(library) == is_shared]


def _is_shared(library: LibController) -> bool:
    """MKL, BLIS and OpenMP keep a limit for each thread."""
    return library.internal_api not in {"mkl", "blis"} and getattr(library, "threading_layer", None) != "openmp"
