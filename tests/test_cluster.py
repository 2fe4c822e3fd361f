"""Fits on a real cluster of two worker processes."""

import ctypes
import gc
import os
import pickle
import platform
import uuid
from contextlib import suppress
from pathlib import Path

import dask
import dask.array as da
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, get_task_stream
from scipy.spatial.distance import pdist

from skfmmd import FairMaxMinSelector
from skfmmd._sources import source
from skfmmd._sources.dask import cluster as cluster_source
from skfmmd._sources.dask import malloc

from .brute_force import mixed_instance

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60_000, 3))
GROUPS = np.where(np.arange(len(X)) >= 59_900, 3, RNG.integers(3, size=len(X)))


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


def fit(values, groups=None, **params):
    selector = FairMaxMinSelector(12, quotas="equal", effort=0.02, random_state=0, **params)
    return selector.fit(values, groups=groups)


def chunked(values):
    return da.from_array(values, chunks=(10_000, *values.shape[1:]))


@pytest.fixture(scope="module")
def expected():
    with dask.config.set(scheduler="synchronous"):
        return fit(chunked(X), GROUPS)


def test_passes_run_on_the_workers_and_return_only_pools(client, expected, monkeypatch):
    received, reduce = [], cluster_source.reduce
    monkeypatch.setattr(
        cluster_source, "reduce", lambda *args, **kw: received.append(reduce(*args, **kw)) or received[-1]
    )
    with get_task_stream(client) as stream:
        selector = fit(chunked(X), chunked(GROUPS))
    assert len({task["worker"] for task in stream.data if "visit" in str(task["key"])}) == 2
    assert 0 < max(len(pickle.dumps(found)) for found in received) < 64 * source.POOL_ROWS < X.nbytes / 3
    assert selector.indices_.tolist() == expected.indices_.tolist()
    assert np.bincount(GROUPS[selector.indices_]).tolist() == [3, 3, 3, 3]
    assert selector.diversity_ == pytest.approx(pdist(X[selector.indices_]).min())
    assert selector.diversity_ < selector.upper_bound_ <= 6 * selector.diversity_


def test_parquet_files_with_a_group_column(client, expected, tmp_path):
    frame = pd.DataFrame(X, columns=list("uvw")).assign(group=np.array(list("abcd"))[GROUPS])
    dd.from_pandas(frame, npartitions=6).to_parquet(tmp_path)
    lazy = dd.read_parquet(tmp_path)
    chosen = fit(lazy, group_columns="group").transform(lazy).compute()
    assert chosen.group.value_counts().to_dict() == dict.fromkeys("abcd", 3)
    assert chosen[list("uvw")].to_numpy().tolist() == X[chosen.index].tolist()
    assert pdist(X[chosen.index]).min() > 0.9 * expected.diversity_


@pytest.mark.parametrize("seed", range(4))
def test_bound_holds_against_brute_force(client, seed, monkeypatch):
    monkeypatch.setattr(source.Source, "pool_size", 4)
    instance = mixed_instance(seed, non_metric=False, n_rows=18, k=4)
    selector = FairMaxMinSelector(4, quotas=instance.quotas, effort=0, random_state=0)
    selector.fit(da.from_array(instance.X, chunks=(7, -1)), groups=instance.groups, include=instance.include)
    assert instance.is_feasible(selector.indices_)
    assert instance.optimum <= selector.upper_bound_ * (1 + 1e-9) <= 6.000001 * selector.diversity_


def test_nan_in_a_late_chunk_raises_the_usual_error(client):
    values = X.copy()
    values[57_123, 1] = np.nan
    with pytest.raises(ValueError, match="NaN, first in row 57123") as on_cluster:
        fit(chunked(values), GROUPS)
    with pytest.raises(ValueError, match="NaN") as in_memory:
        fit(values, GROUPS)
    assert str(on_cluster.value) == str(in_memory.value)


def test_lazy_results_keep_persisted_chunks_alive(client, expected):
    chosen, nearest = (method(chunked(X).persist()) for method in (expected.transform, expected.assign))
    gc.collect()
    assert chosen.compute().tolist() == X[expected.indices_].tolist()
    assert nearest.compute().tolist() == expected.assign(X).tolist()


@pytest.mark.parametrize("solver", ["certificate", "exact"])
def test_joblib_backend_runs_the_guesses_on_the_cluster(client, solver):
    selector = FairMaxMinSelector(12, solver=solver, effort=0, random_state=0, n_jobs=2)
    local = selector.fit(X[:150], groups=GROUPS[:150]).indices_, selector.upper_bound_
    with joblib.parallel_config(backend="dask"), get_task_stream(client) as stream:
        selector.fit(X[:150], groups=GROUPS[:150])
    assert any("_call_job" in str(done["key"]) for done in stream.data)
    assert (selector.indices_.tolist(), selector.upper_bound_) == (local[0].tolist(), local[1])


def test_a_worker_that_dies_during_a_pass_changes_nothing(client, expected, tmp_path):
    def read(block, block_id=None, folder=str(tmp_path), client_pid=os.getpid()):  # noqa: B008
        """End the worker that reads the fifth chunk for the third time, which is in the first scan."""
        if block_id[0] == 4 and os.getpid() != client_pid:
            Path(folder, uuid.uuid4().hex).touch()
            if len(os.listdir(folder)) == 3:
                os._exit(1)
        return block

    before = set(client.run(os.getpid).values())
    selector = fit(chunked(X).map_blocks(read, meta=X[:0]), GROUPS)
    client.wait_for_workers(2)
    assert len(before - set(client.run(os.getpid).values())) == 1
    assert (selector.indices_.tolist(), selector.upper_bound_) == (expected.indices_.tolist(), expected.upper_bound_)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="Only glibc has these thresholds.")
def test_a_workers_allocator_is_tuned_only_while_a_task_runs(client):
    def probe():
        class Usage(ctypes.Structure):
            _fields_ = (("before", ctypes.c_int * 3), ("n_mapped", ctypes.c_int), ("after", ctypes.c_int * 6))

        def maps_blocks():
            mallinfo = ctypes.CDLL(None).mallinfo
            mallinfo.restype = Usage
            before = mallinfo().n_mapped
            blocks = [np.empty(2**22, dtype=np.uint8) for _ in range(64)]  # More than the malloc has free.
            return mallinfo().n_mapped - before > len(blocks) // 2

        seen = [maps_blocks()]
        with suppress(ZeroDivisionError), malloc.reusing_memory():
            with malloc.reusing_memory():
                seen.append(maps_blocks())
            seen.append(maps_blocks())
            raise ZeroDivisionError
        return [*seen, maps_blocks()]

    assert client.submit(probe, pure=False).result() == [True, False, False, True]


@pytest.mark.parametrize(
    "environment",
    [
        {"MALLOC_TRIM_THRESHOLD_": str(2**30)},
        {"MALLOC_TRIM_THRESHOLD_": ""},
        {"MALLOC_MMAP_THRESHOLD_": "4096"},
        {"GLIBC_TUNABLES": "glibc.malloc.mmap_threshold=4096"},
        None,
    ],
)
def test_an_allocator_that_dask_has_not_tuned_is_left_alone(environment, monkeypatch):
    for name, value in ({"MALLOC_TRIM_THRESHOLD_": "65536"} | (environment or {})).items():
        monkeypatch.setenv(name, value)
    if environment:  # Otherwise this is the client, which has the variable but no nanny.
        monkeypatch.setattr(malloc, "_has_nanny", lambda: True)
    calls = []
    monkeypatch.setattr(malloc, "_set", calls.append)
    with malloc.reusing_memory():
        assert not calls
