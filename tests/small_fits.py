"""Seeded fits that reach every kernel, to be compared between processes that are set up differently.

The rows are small integers, so distances tie often and no rounding can tell two machines apart.
"""

import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np

from skfmmd import FairMaxMinSelector
from skfmmd._input import files


def _tiny():
    """Few enough steps for Python's interpreter."""
    rng = np.random.default_rng(0)
    grid, labels = rng.integers(40, size=(500, 3)).astype(float), rng.integers(3, size=500)
    search = {"n_select": 8, "effort": 0.001}
    yield "euclidean", search, grid, labels
    yield "manhattan", {**search, "metric": "manhattan"}, grid[:250], rng.random((250, 3)) < 0.4
    yield "chebyshev", {**search, "metric": "chebyshev"}, grid[:60], None
    yield "hamming", {**search, "metric": "hamming"}, grid[:60] % 4, None
    yield "wide", search, rng.integers(3, size=(40, 64)).astype(float), labels[:40]
    yield "bits", {**search, "metric": "jaccard"}, rng.random((40, 130)) < 0.3, labels[:40]
    yield "exact", {"n_select": 6, "solver": "exact", "effort": 0}, grid[:90], labels[:90]
    yield "gower", {**search, "metric": "gower"}, grid[:40], labels[:40]
    yield "tanimoto", {**search, "metric": "tanimoto"}, grid[:40] + 1, labels[:40]
    yield "count", {"min_distance": 12, "effort": 0.001}, grid[:40], None
    yield "score", {**search, "objective": "score", "min_distance": 12}, grid[:40], labels[:40]
    yield "representative", {**search, "objective": "representative"}, grid[:40], labels[:40]
    yield "paper", {"n_select": 6, "solver": "certificate"}, grid[:60], labels[:60]


def _tied():
    """Large enough for candidate pools, batches and passes, which rank rows."""
    rng = np.random.default_rng(0)
    grid, labels = rng.integers(12, size=(20_000, 4)).astype(float), rng.integers(3, size=20_000)
    search = {"n_select": 60, "effort": 0.03}
    yield "grid", search, grid, labels
    yield "overlapping", {**search, "metric": "manhattan"}, grid[:5000], rng.random((5000, 3)) < 0.4
    yield "wide", search, rng.integers(2, size=(4000, 48)).astype(float), labels[:4000]
    yield "bits", {**search, "metric": "hamming"}, rng.random((4000, 40)) < 0.3, labels[:4000]
    yield "exact", {"n_select": 6, "solver": "exact", "effort": 0.001}, grid[:150], labels[:150]
    yield "paper", {"n_select": 12, "solver": "certificate"}, grid[:300], labels[:300]
    yield "sparse bits", {**search, "metric": "jaccard"}, rng.random((3000, 512)) < 0.03, labels[:3000]
    yield "count", {"min_distance": 3, "effort": 0.03}, grid[:3000], labels[:3000]
    yield "score", {**search, "objective": "score", "min_distance": 3}, grid[:3000], labels[:3000]
    yield "representative", {**search, "objective": "representative"}, grid[:3000], labels[:3000]
    with tempfile.TemporaryFile() as file, mock.patch.object(files, "LARGE_FILE_BYTES", 0):
        mapped = np.memmap(file, dtype=float, mode="w+", shape=(130_000, 4))
        mapped[:], labels = rng.integers(12, size=mapped.shape), rng.integers(3, size=len(mapped))
        yield "mapped", search, mapped, labels


def fit_all(size):
    found = {}
    for name, params, X, groups in {"tiny": _tiny, "tied": _tied}[size]():
        scores = X.sum(axis=1) if name == "score" else None
        selector = FairMaxMinSelector(random_state=0, **params).fit(X, groups=groups, scores=scores)
        found[name] = [selector.order_.tolist(), float(f"{selector.upper_bound_:.9g}")]
    return found


results = cache(fit_all)


def results_in_subprocess(size, **environment):
    script = f"import json; from tests.small_fits import fit_all; print(json.dumps(fit_all({size!r})))"
    command, root = [sys.executable, "-W", "error::RuntimeWarning", "-c", script], Path(__file__).parents[1]
    return json.loads(subprocess.check_output(command, cwd=root, env=os.environ | environment))
