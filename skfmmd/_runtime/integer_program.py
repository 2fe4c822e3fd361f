"""SciPy's integer solver, wrapped so that its answers can be trusted and its calls interrupted."""

from __future__ import annotations

import atexit
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from .run import Run

POLL_SECONDS, EXIT_SECONDS = 0.05, 3.0
THREAD_NAME = "skfmmd-highs"


class Verdict(Enum):
    """The answer to "is there one?". Only IMPOSSIBLE is a proof that there is none."""

    FOUND = "found"
    IMPOSSIBLE = "impossible"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class IntegerProgram:
    """Integers x with `least <= x <= most` and `low <= matrix @ x <= high`, of least `cost @ x`."""

    matrix: sparse.csr_array
    low: np.ndarray
    high: np.ndarray
    least: ArrayLike = 0
    most: ArrayLike = 1
    cost: np.ndarray | None = None

    def accepts(self, x: np.ndarray) -> bool:
        sums = self.matrix @ x
        in_bounds = (x >= self.least).all() and (x <= self.most).all()
        return bool(in_bounds and (sums >= self.low).all() and (sums <= self.high).all())

    def solve(
        self, run: Run | None = None, *, node_limit: int | None = None, gap: float = 0.0
    ) -> tuple[Verdict, np.ndarray]:
        """Return the verdict and, if it is FOUND, a checked solution (optimal unless a limit was hit)."""
        return self.solve_and_prove(run, node_limit=node_limit, gap=gap)[:2]

    def solve_and_prove(
        self, run: Run | None = None, *, node_limit: int | None = None, gap: float = 0.0
    ) -> tuple[Verdict, np.ndarray, bool]:
        """As `solve`, and also whether a solution that was FOUND is proven to be of least cost."""
        run = run or Run()
        nothing = np.zeros(0, dtype=np.int64)
        if self.matrix.shape[1] == 0:
            return (Verdict.FOUND if self.accepts(nothing) else Verdict.IMPOSSIBLE), nothing, True
        if np.any(np.greater(self.least, self.most)) or np.any(self.low > self.high):
            return Verdict.IMPOSSIBLE, nothing, True
        # Presolve overruns time limits, and has called feasible programs infeasible.
        options: dict[str, Any] = {"presolve": False, "mip_rel_gap": gap}
        if node_limit is not None:
            options["node_limit"] = node_limit
        if math.isfinite(seconds := run.seconds_left()):
            options["time_limit"] = seconds
        result = None if run.expired() else _await(lambda: self._call_highs(options), run)
        if result is None:
            return Verdict.UNKNOWN, nothing, False
        if result.x is not None and self.accepts(x := np.rint(result.x).astype(np.int64)):
            return Verdict.FOUND, x, result.status == 0 and gap == 0
        # Status 2 also stands for a model error; the message tells them apart.
        proven = result.status == 2 and "infeasible" in result.message.lower() and "error" not in result.message.lower()
        return (Verdict.IMPOSSIBLE if proven else Verdict.UNKNOWN), nothing, False

    def _call_highs(self, options: dict[str, Any]) -> Any:
        size = self.matrix.shape[1]
        return milp(
            np.zeros(size) if self.cost is None else self.cost,
            integrality=np.ones(size),
            bounds=Bounds(self.least, self.most),
            constraints=LinearConstraint(self.matrix.astype(np.float64), self.low, self.high),
            options=options,
        )


def _await(call: Callable[[], Any], run: Run) -> Any:
    """Run `call` on a daemon thread, as HiGHS ignores Ctrl-C. Return None if the run expires first."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, name=THREAD_NAME, daemon=True).start()
    while not wait([future], POLL_SECONDS).done:
        if run.expired():
            return None
    return future.result()


@atexit.register
def _let_abandoned_calls_end() -> None:
    """A call that returns from HiGHS while Python shuts down aborts the process. Most are just past their limit."""
    deadline = time.monotonic() + EXIT_SECONDS
    for thread in threading.enumerate():
        if thread.name == THREAD_NAME:
            thread.join(max(0.0, deadline - time.monotonic()))
