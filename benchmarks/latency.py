"""Start-up, easy inputs, and how soon a fit stops when told to."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.datasets import load_iris

from skfmmd import FairMaxMinSelector

from .common import fit, print_table, timed
from .datasets import Case, load_case

BASELINE = "from sklearn.datasets import load_iris; X, y = load_iris(return_X_y=True); import sklearn.metrics"
FIRST_FIT = BASELINE + "; from skfmmd import FairMaxMinSelector as S; S(9, random_state=0).fit(X, y)"
STOP_AFTER = 3.0


def run() -> None:
    print_table("Latency", ["What", "Seconds"], ((label, f"{seconds:.3f}") for label, seconds in _measure()))


def _measure() -> Iterator[tuple[str, float]]:
    with tempfile.TemporaryDirectory() as cache:

        def process(code: str, repeats: int) -> float:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            return timed(lambda: subprocess.run([sys.executable, "-c", code], env=environment, check=True), repeats)[1]

        baseline = process(BASELINE, 3)
        yield "First fit on a new install, beyond importing scikit-learn", process(FIRST_FIT, 1) - baseline
        yield "The same in a later process", process(FIRST_FIT, 3) - baseline
    X, y = load_iris(return_X_y=True)
    for k in 9, 30:
        yield f"Iris, k = {k}, one job", timed(lambda k=k: FairMaxMinSelector(k, random_state=0).fit(X, y), 5)[1]
    large = Case("k = 20,000", np.random.default_rng(0).random((300_000, 3)), 20_000)
    for case, params in (large, {}), (load_case("blobs-200"), {"solver": "exact"}):
        label = f"{case.name}, solver={params.get('solver', 'auto')!r}"
        fit(case, max_time=STOP_AFTER, **params)  # Loads the compiled code.
        seconds = timed(lambda case=case, params=params: fit(case, max_time=STOP_AFTER, **params))[1]
        yield f"Overrun of max_time={STOP_AFTER:g}: {label}", seconds - STOP_AFTER
        yield f"From Ctrl-C to the end of the fit: {label}", _interrupted(case, params)


def _interrupted(case: Case, params: dict[str, Any]) -> float:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits "ignore".
    timer = threading.Timer(STOP_AFTER, os.kill, [os.getpid(), signal.SIGINT])
    began = time.perf_counter()
    timer.start()
    try:
        fit(case, max_time=10 * STOP_AFTER, **params)
    except KeyboardInterrupt:
        return time.perf_counter() - began - STOP_AFTER
    timer.cancel()
    return np.nan
