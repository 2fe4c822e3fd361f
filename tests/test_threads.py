"""A fit leaves the process's BLAS as it found it, uses the jobs that it is given, and stops on Ctrl-C."""

import multiprocessing
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from skfmmd import FairMaxMinSelector
from skfmmd._runtime import Run, blas

needs_two_cores = pytest.mark.skipif(joblib.cpu_count() < 2, reason="Threads are capped at the number of cores.")


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def on_another_thread(function, *args):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function, *args).result()


@pytest.fixture
def three_blas_threads():
    """Set from a thread that ends, since threadpoolctl reserves the limit for the thread that set it."""
    if not blas._libraries(is_shared=True) or blas._libraries(is_shared=False):
        pytest.skip("This BLAS has no limit for the whole process.")
    limiter = on_another_thread(threadpool_limits, 3, "blas")
    assert blas_threads() == {3}
    yield
    on_another_thread(limiter.restore_original_limits)


def test_blas_has_one_thread_during_a_fit_and_any_thread_can_set_it_afterwards(three_blas_threads):
    with Run(2).active() as run:
        assert set().union(*run.map_jobs(lambda _: blas_threads(), range(4))) == {1}
    assert blas_threads() == {3}
    on_another_thread(threadpool_limits, 2, "blas")
    assert blas_threads() == {2}


def test_the_last_of_two_overlapping_fits_restores_blas(three_blas_threads):
    first, second = Run().active(), Run().active()
    with ThreadPoolExecutor(1) as thread:
        first.__enter__()
        thread.submit(second.__enter__).result()
        first.__exit__(None, None, None)
        during = blas_threads()
        thread.submit(second.__exit__, None, None, None).result()
        assert (during, blas_threads()) == ({1}, {3})


def test_a_fit_keeps_the_limit_of_the_block_around_it(three_blas_threads):
    with threadpool_limits(2, "blas"):
        with Run().active():
            assert blas_threads() == {1}
        assert blas_threads() == {2}
    assert blas_threads() == {3}


def test_a_fit_on_dasks_threads_restores_blas(three_blas_threads):
    dask, da = pytest.importorskip("dask"), pytest.importorskip("dask.array")
    X = da.from_array(np.random.default_rng(0).random((8000, 2)), chunks=(1000, 2))
    with dask.config.set(scheduler="threads", num_workers=3):
        FairMaxMinSelector(5, effort=0).fit(X).assign(X).compute()
    assert blas_threads() == {3}


class LikeMKL(threading.local):
    internal_api, num_threads = "mkl", 4

    def set_num_threads(self, count):
        self.num_threads = count


@needs_two_cores
def test_a_limit_for_each_thread_is_set_and_restored_on_each(monkeypatch):
    library = LikeMKL()
    monkeypatch.setattr(blas._controller(), "lib_controllers", [library])
    with Run(2).active() as run:
        assert library.num_threads == 1
        for mapper in run.map_shared, run.map_jobs:
            assert mapper(lambda _: library.num_threads, range(4)) == [1] * 4
        assert run._threads.submit(lambda: library.num_threads).result() == 4
    assert library.num_threads == 4


def threads_in_use(n_jobs):
    """For both of a run's maps, whether tasks leave the calling thread."""
    with warnings.catch_warnings(action="error"), Run(n_jobs).active() as run:
        mappers = run.map_shared, run.map_jobs
        return [threading.get_ident() not in mapper(lambda _: threading.get_ident(), range(2)) for mapper in mappers]


@needs_two_cores
def test_a_child_of_a_multiprocessing_pool_gets_its_threads_with_no_warning():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(threads_in_use, [2, -1]) == [[True, True]] * 2


@needs_two_cores
def test_parallel_config_sets_the_jobs_unless_the_estimator_does():
    assert threads_in_use(None) == [False, False]
    with joblib.parallel_config(n_jobs=2):
        assert threads_in_use(None) == [True, True]
        assert threads_in_use(1) == [False, False]


INTERRUPTED_FIT = """
import signal, threading
import numpy as np
from skfmmd import FairMaxMinSelector
from skfmmd._runtime import Run
from threadpoolctl import threadpool_info, threadpool_limits

def announced(run, function, items, map_shared=Run.map_shared, calls=[]):
    def task(item):
        if threading.current_thread() is not threading.main_thread():
            calls.append(item)
            if len(calls) >= 8 and not announced.__dict__.get("is_done"):
                announced.is_done = True
                print("searching", flush=True)
        return function(item)
    return map_shared(run, task, items)

signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background job inherits SIG_IGN.
Run.map_shared = announced
threadpool_limits(3, "blas")
before, X = threadpool_info(), np.random.default_rng(0).random((5000, 5))
selector = FairMaxMinSelector(100, effort=1e4, n_jobs=2, random_state=0)
try:
    selector.fit(X)
except KeyboardInterrupt:
    Run.map_shared = announced.__defaults__[0]
    assert not hasattr(selector, "indices_") and threadpool_info() == before
    print("refitted", len(selector.set_params(effort=0).fit(X).indices_))
"""


@needs_two_cores
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process.")
def test_sigint_ends_a_fit_and_its_threads_and_leaves_the_process_usable():
    with subprocess.Popen([sys.executable, "-c", INTERRUPTED_FIT], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert "searching" in child.stdout.readline()
            child.send_signal(signal.SIGINT)
            # Left alone, the search takes hours, and Python waits for its threads before it exits.
            output, _ = child.communicate(timeout=300)
        finally:
            child.kill()
    assert (output.split()[-2:], child.returncode) == (["refitted", "100"], 0)
