"""The greedy path beside its peers, and how time and memory scale."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from . import peers
from .common import allocated, fit, print_table, timed
from .datasets import Case, load_case

HEADER = ["Case", "Method", "Seconds", "Diversity"]


def run_greedy(folder: Path | None) -> None:
    print_table("The greedy path, with no groups", HEADER, _greedy_rows(folder))


def _greedy_rows(folder: Path | None) -> Iterator[list[str]]:
    rng = np.random.default_rng(0)
    points = Case("1,000,000 x 3, k = 1,000", rng.random((1_000_000, 3)), 1000)
    embeddings = Case("200,000 x 384 float32, k = 100", rng.standard_normal((200_000, 384), dtype=np.float32), 100)
    for case in points, embeddings, _fingerprints(folder, rng):
        calls = {"skfmmd, effort=0": lambda case=case: fit(case, effort=0).indices_}
        if case.metric == "euclidean":
            calls["NumPy loop"] = partial(peers.numpy_farthest_first, case.X, case.k)
        if case is points and find_spec("fpsample"):
            calls["fpsample, KD-tree buckets"] = partial(peers.fpsample_kd, case.X.astype(np.float32), case.k)
        if case.metric == "jaccard" and find_spec("rdkit"):
            calls["RDKit"] = partial(peers.rdkit_pick, peers.rdkit_vectors(case.X), case.k)
        calls["skfmmd, default"] = lambda case=case: fit(case).indices_
        for label, call in calls.items():
            rows, seconds = timed(call, 1 if "default" in label else 3)
            yield [case.name, label, f"{seconds:.2f}", f"{case.judge(rows):.4g}"]


def _fingerprints(folder: Path | None, rng: np.random.Generator) -> Case:
    if folder is None:
        return Case("40,000 x 1,024 random bits, k = 1,000", rng.random((40_000, 1024)) < 0.04, 1000, metric="jaccard")
    bits = np.unpackbits(np.load(folder / "hiv.npz")["fp"], axis=1) > 0
    return Case("HIV fingerprints, k = 1,000", bits, 1000, metric="jaccard")


def run_scale(folder: Path | None) -> None:
    header = ["Case", "X, MB", "Extra MB", "Seconds", "With one job", "Speed-up", "Same rows"]
    print_table("Scale, with default settings", header, map(_scale_row, _scale_cases(folder)))


def _scale_cases(folder: Path | None) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    for n, width in (100_000, 8), (300_000, 8), (1_000_000, 8), (100_000, 128), (1_000_000, 128):
        X, labels = rng.standard_normal((n, width), dtype=np.float32), rng.integers(10, size=n)
        yield Case(f"{n:,} x {width} float32, k = 100", X, 100, labels, dict.fromkeys(range(10), (10, 10)))
    if folder:
        yield load_case("adult-100", folder)
        yield (cities := load_case("cities-6000", folder))
        yield replace(cities, name="cities, k = 20,000, proportional", k=20_000, quotas="proportional")


def _scale_row(case: Case) -> list[str]:
    repeats = 3 if case.k <= 1000 else 1
    two, seconds = timed(lambda: fit(case), repeats)
    one, serial_seconds = timed(lambda: fit(case, n_jobs=1), repeats)
    peak = allocated(lambda: fit(case))
    times = f"{seconds:.2f}", f"{serial_seconds:.2f}", f"{serial_seconds / seconds:.2f}"
    same = "yes" if np.array_equal(one.indices_, two.indices_) else "NO"
    return [case.name, f"{case.X.nbytes / 1e6:.0f}", f"{peak / 1e6:.0f}", *times, same]
