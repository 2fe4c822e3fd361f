"""One fit's workers and clock."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import joblib
from joblib.parallel import get_active_backend

from .blas import single_threaded_blas, single_threaded_here
from .progress import Progress

T = TypeVar("T")
R = TypeVar("R")


class Run:
    """The workers, the deadline and the progress of one fit. `Run()` is serial and has no deadline.

    How work is cut into tasks never depends on `n_jobs`, so neither does any result.
    """

    def __init__(self, n_jobs: int | None = 1, max_time: float | None = None, progress: Progress | None = None) -> None:
        self.n_jobs = n_jobs
        self.max_time = max_time
        # Wall-clock time, since the deadline travels to other processes.
        self.deadline = math.inf if max_time is None else time.time() + max_time
        self.cancelled = False
        self.progress = progress or Progress()
        self._threads: ThreadPoolExecutor | None = None
        self._owner = threading.get_ident()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"n_jobs": 1, "_threads": None, "progress": Progress()}

    def seconds_left(self) -> float:
        return 0.0 if self.cancelled else max(0.0, self.deadline - time.time())

    def expired(self) -> bool:
        """Whether to stop: `max_time` has ended, or the fit was interrupted. Long loops poll this."""
        return self.seconds_left() == 0.0

    @contextmanager
    def active(self) -> Iterator[Run]:
        """Keep the threads for the length of a fit, and tell them to stop on Ctrl-C or an error."""
        n_threads = _count_threads(self.n_jobs)
        self._threads = ThreadPoolExecutor(n_threads) if n_threads > 1 else None
        self._owner = threading.get_ident()
        try:
            with single_threaded_blas():
                yield self
        except BaseException:
            self.cancelled = True
            raise
        finally:
            if self._threads is not None:
                self._threads.shutdown(wait=False, cancel_futures=True)
            self._threads = None

    def map_shared(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Map on this process's threads: for tasks that read the data, or that last only milliseconds.

        A call from inside a task is serial.
        """
        tasks = list(items)

        def unless_cancelled(item: T) -> R:
            if self.cancelled:
                raise KeyboardInterrupt
            return function(item)

        def on_thread(item: T) -> R:
            with single_threaded_here():
                return unless_cancelled(item)

        if self._threads is None or len(tasks) < 2 or threading.get_ident() != self._owner:
            return [unless_cancelled(item) for item in tasks]
        return list(self._threads.map(on_thread, tasks))

    def map_jobs(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Map through the active joblib backend: for small, self-contained tasks that can be pickled."""
        parallel = joblib.Parallel(n_jobs=_configured(self.n_jobs), prefer="threads", batch_size=1, max_nbytes=None)
        return parallel(joblib.delayed(_call_job)(function, item) for item in items)


def _call_job(function: Callable[[T], R], item: T) -> R:
    with single_threaded_blas():
        return function(item)


def _count_threads(n_jobs: int | None) -> int:
    """Threads are counted by a backend of threads: one of processes refuses to start them in a daemon process."""
    if n_jobs == 1:
        return 1
    n_jobs = _configured(n_jobs) or get_active_backend()[0].default_n_jobs
    threads, _ = get_active_backend(prefer=None, require="sharedmem", verbose=0)
    return int(min(threads.effective_n_jobs(n_jobs), joblib.cpu_count()))


def _configured(n_jobs: int | None) -> int | None:
    """`n_jobs`, or that of `joblib.parallel_config`, which joblib itself drops when threads are preferred."""
    return get_active_backend(prefer=None, require=None, verbose=0)[1] if n_jobs is None else n_jobs
