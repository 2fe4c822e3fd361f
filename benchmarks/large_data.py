"""Measure the figures of docs/large-data.md, and print its tables as Markdown."""

from __future__ import annotations

import argparse
import os
import pickle
import resource
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

from skfmmd import FairMaxMinSelector
from skfmmd._sources.dask import cluster

from .common import allocated, fit, print_table, timed
from .datasets import Case, load_case

PARTS = ["quality", "file", "cluster"]
QUALITY_CASES = ["adult-20", "adult-60", "adult-100", "adultov-100", "cities-60", "cities-600"]
BUILT_IN_CASES = ["blobs-200", "tagged-100"]
SEEDS = range(2)
N_GROUPS, K = 10, 200
FILE_SHAPE = 2_000_000, 128
WIDTH, CHUNK_ROWS = 32, 250_000
CLUSTER_ROWS = 2_000_000, 6_000_000, 20_000_000
WORKER_MEMORY = "1GB"


@contextmanager
def local_client(n_workers: int) -> Iterator[Client]:
    """Worker processes of one thread each, which have loaded the compiled code."""
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=n_workers, threads_per_worker=1, memory_limit=WORKER_MEMORY, **options) as workers,
        Client(workers) as client,
    ):
        fit(generated(40_000, 5000), effort=0.01)
        yield client


def generated(n_rows: int, chunk_rows: int = CHUNK_ROWS) -> Case:
    """Normal rows and even groups, which are drawn anew by each pass."""
    rng = da.random.default_rng(0)
    X = rng.standard_normal((n_rows, WIDTH), dtype=np.float32, chunks=(chunk_rows, WIDTH))
    groups = rng.integers(N_GROUPS, size=n_rows, chunks=chunk_rows)
    return Case("generated", X, K, groups, dict.fromkeys(range(N_GROUPS), (K // N_GROUPS,) * 2))


def checked(selector: FairMaxMinSelector, case: Case) -> float:
    """The diversity, once it and the quotas are confirmed on the rows themselves."""
    rows = selector.indices_
    X, groups = da.compute(case.X[rows], case.groups[rows], scheduler="synchronous")
    judged = replace(case, X=X, groups=groups).judge(np.arange(case.k))
    if not abs(judged - selector.diversity_) <= 1e-6 * judged or selector.upper_bound_ < case.reference:
        raise RuntimeError(f"{case.name}: the selection breaks a quota, or its diversity or bound is false.")
    return selector.diversity_


def quality_rows(folder: Path | None) -> Iterator[list[Any]]:
    for name in QUALITY_CASES if folder else BUILT_IN_CASES:
        case = load_case(name, folder)
        chunked = replace(case, X=da.from_array(case.X, chunks=(-(-len(case.X) // 10), -1)))
        whole, parts = ([fit(data, random_state=seed) for seed in SEEDS] for data in (case, chunked))
        in_memory, in_chunks = (np.mean([checked(selector, case) for selector in fits]) for fits in (whole, parts))
        ratio = max(selector.upper_bound_ / selector.diversity_ for selector in parts)
        yield [
            name,
            f"{len(case.X):,}",
            f"{in_memory:.4g}",
            f"{in_chunks:.4g}",
            f"{in_chunks / in_memory:.1%}",
            f"{ratio:.2f}",
        ]


def file_rows() -> Iterator[list[Any]]:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rows.npy")
        written = np.lib.format.open_memmap(path, "w+", np.float32, FILE_SHAPE)
        for block in np.array_split(written, 20):
            block[:] = rng.standard_normal(block.shape, dtype=np.float32)
        written.flush()
        X, groups = np.load(path, mmap_mode="r"), rng.integers(N_GROUPS, size=FILE_SHAPE[0])
        case = replace(generated(K), X=X, groups=groups)
        fit(replace(case, X=X[:2000], groups=groups[:2000]), effort=0.01)
        selector, seconds = timed(lambda: fit(case))
        peak, in_memory = allocated(lambda: fit(case)), fit(replace(case, X=np.array(X)))
        share = f"{checked(selector, case) / in_memory.diversity_:.1%}"
        yield [f"{X.nbytes / 1e6:,.0f}", f"{peak / 1e6:.0f}", f"{peak / X.nbytes:.0%}", f"{seconds:.1f}", share]


class Measured(NamedTuple):
    seconds: float
    n_passes: int
    bytes_received: int
    worker_peak: int
    client_peak: int
    diversity: float
    bound: float


def measure_clusters(sizes: list[int], n_rounds: int) -> dict[tuple[int, int], list[Measured]]:
    """Each round's fit, by rows and workers. The clusters take turns, so that a slow spell falls on both."""
    fits = defaultdict(list)
    for n_workers in [2, 1] * n_rounds:
        with local_client(n_workers) as client:
            for n_rows in sizes:
                fits[n_rows, n_workers].append(_measure_on(client, generated(n_rows), n_workers))
    return fits


def time_rows(fits: dict[tuple[int, int], list[Measured]], sizes: list[int]) -> Iterator[list[Any]]:
    for n_rows in sizes:
        one, two = (np.array([each.seconds for each in fits[n_rows, n_workers]]) for n_workers in (1, 2))
        seconds = [f"{np.median(one):.1f}", f"{np.median(two):.1f}", f"{np.median(two) / n_rows * 1e6:.2f}"]
        yield [f"{n_rows:,}", *seconds, f"{np.median(one / two):.2f} ({min(one / two):.2f} to {max(one / two):.2f})"]


def cost_rows(fits: dict[tuple[int, int], list[Measured]], sizes: list[int]) -> Iterator[list[Any]]:
    for n_rows in sizes:
        both = fits[n_rows, 1] + fits[n_rows, 2]
        if len({each.diversity for each in both}) > 1:
            raise RuntimeError("One seed gave different selections.")
        most = Measured(*map(max, zip(*both, strict=True)))
        costs = [most.n_passes, f"{most.bytes_received / 1e6:.1f}", most.worker_peak, most.client_peak]
        yield [f"{n_rows:,}", *costs, f"{most.diversity:.4g}", f"{most.bound / most.diversity:.2f}"]


def _measure_on(client: Client, case: Case, n_jobs: int) -> Measured:
    received, reduce, workers = [], cluster.reduce, client.run(os.getpid)

    def record(*args: Any, **fixed: Any) -> Any:
        found = reduce(*args, **fixed)
        received.append(len(pickle.dumps(found)))
        return found

    with mock.patch.object(cluster, "reduce", record):
        selector, seconds = timed(lambda: fit(case, n_jobs=n_jobs))
    if client.run(os.getpid) != workers:
        raise RuntimeError("A worker was restarted, as happens at its memory limit.")
    peaks = max(client.run(peak_megabytes).values()), peak_megabytes()
    return Measured(seconds, len(received), sum(received), *peaks, checked(selector, case), selector.upper_bound_)


def peak_megabytes() -> int:
    """The most resident memory that this process has had. Linux counts it in KiB."""
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.large_data", description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of public data sets")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--rows", nargs="+", type=int, default=CLUSTER_ROWS, help="the sizes for the cluster")
    parser.add_argument("--rounds", type=int, default=3, help="the fits of each size on each cluster")
    args = parser.parse_args()
    # The cluster goes first, since it reports this process's peak memory.
    if "cluster" in args.only:
        fits = measure_clusters(args.rows, args.rounds)
        header = ["Rows", "One worker, s", "Two workers, s", "Per million rows", "Speed-up"]
        print_table("Time on a cluster", header, time_rows(fits, args.rows))
        header = ["Rows", "Passes", "MB to client", "Worker peak, MB", "Client peak, MB"]
        print_table("Cost on a cluster", [*header, "Diversity", "Bound / diversity"], cost_rows(fits, args.rows))
    if "quality" in args.only:
        header = ["Case", "Rows", "In memory", "In ten chunks", "Share", "Bound / diversity"]
        print_table("Diversity in chunks", header, quality_rows(args.data))
    if "file" in args.only:
        header = ["File, MB", "Allocated, MB", "Share of the file", "Seconds", "Share of in-memory diversity"]
        print_table("A memory map", header, file_rows())


if __name__ == "__main__":
    main()
