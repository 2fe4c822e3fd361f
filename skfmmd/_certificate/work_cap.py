"""The cap on one guess. It counts work and never seconds, so that results repeat."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._distances import Space
from .._runtime import Run
from .._runtime.integer_program import IntegerProgram, Verdict

# A program's work is its entries, plus a fixed overhead, times its nodes, of which the root counts as many.
GUESS_WORK = 1e7
OVERHEAD_ENTRIES = 500
# Beyond this size, the cost of a node grows faster than the entries do.
LINEAR_ENTRIES = 10_000
ROOT_NODES = 50
NODE_LIMITS = (1, 200)
# Sizing the dependency trees costs this for each addition and each blocker.
ATOM_WORK = 0.25
MOST_CLOSE_PAIRS = 10**7
MOST_NET_BYTES = 2**28
# Each profile has a traversal of its own.
MOST_PROFILES = 30_000

# What can keep the factor from being proven: the cause and the remedy, as a warning gives them.
OUT_OF_WORK = "The search for certificates reached its limit", "solver='certificate' has none, but may take very long"
OUT_OF_MEMORY = (
    "The memory limit for the rows and close pairs that certificates use was reached",
    "solver='certificate' has none, but may need far more memory. Fewer groups or columns need less",
)
TOO_MANY_PROFILES = (
    f"The limit of {MOST_PROFILES:,} groups, or combinations of groups, was reached",
    "solver='certificate' has none, but may take very long",
)
Obstacle = tuple[str, str]


@dataclass
class Budget:
    """The work that searches for long certificates may do. `Budget(math.inf)` lifts the limits on memory too."""

    limit: float = GUESS_WORK
    spent: float = 0.0

    @property
    def is_capped(self) -> bool:
        return math.isfinite(self.limit)

    def charge(self, work: float) -> None:
        if self.spent + work > self.limit:
            raise OutOfBudgetError
        self.spent += work

    def node_limits(self, entries: int) -> Iterator[int | None]:
        """Pay for ever longer attempts at a program with this many entries."""
        if not self.is_capped:
            yield None
            return
        for nodes in NODE_LIMITS:
            self.charge((entries + OVERHEAD_ENTRIES) * max(1, entries / LINEAR_ENTRIES) * (ROOT_NODES + nodes))
            yield nodes

    def solve(self, program: IntegerProgram, run: Run) -> np.ndarray | None:
        """A solution, or None if there provably is none. A cost only steers: the first solution is taken."""
        for node_limit in self.node_limits(program.matrix.nnz):
            verdict, values = program.solve(run, node_limit=node_limit, gap=1.0)
            if verdict is not Verdict.UNKNOWN:
                return values if verdict is Verdict.FOUND else None
        raise OutOfBudgetError

    def holds_pairs(self, count: int) -> bool:
        return not self.is_capped or count <= MOST_CLOSE_PAIRS

    def most_net_rows(self, space: Space) -> float:
        if not self.is_capped:
            return math.inf
        is_square = space.metric.name == "precomputed"
        return math.isqrt(MOST_NET_BYTES // 8) if is_square else MOST_NET_BYTES // space.metric.row_bytes


class OutOfBudgetError(Exception):
    """A guess reached its cap or the deadline, which proves nothing."""

    def __init__(self, obstacle: Obstacle = OUT_OF_WORK) -> None:
        self.obstacle = obstacle
