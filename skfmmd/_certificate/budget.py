"""The cap on one guess. It counts work and never seconds, so that results repeat."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

# A program's work is its entries, plus a fixed overhead, times its nodes, of which the root counts as many.
GUESS_WORK = 2e7
OVERHEAD_ENTRIES = 500
ROOT_NODES = 50
NODE_LIMITS = (1, 200)
MOST_CLOSE_PAIRS = 10**7
MOST_NET_BYTES = 2**28


@dataclass
class Budget:
    """The work that integer programs may do. `Budget(math.inf)` lifts the limits on memory too."""

    limit: float = GUESS_WORK
    spent: float = 0.0

    @property
    def is_capped(self) -> bool:
        return math.isfinite(self.limit)

    def node_limits(self, entries: int) -> Iterator[int | None]:
        """Pay for ever longer attempts at a program with this many entries, while they are affordable."""
        if not self.is_capped:
            yield None
            return
        for nodes in NODE_LIMITS:
            work = (entries + OVERHEAD_ENTRIES) * (ROOT_NODES + nodes)
            if self.spent + work > self.limit:
                return
            self.spent += work
            yield nodes

    def holds_pairs(self, count: int) -> bool:
        return not self.is_capped or count <= MOST_CLOSE_PAIRS

    def holds_net(self, n_bytes: int) -> bool:
        return not self.is_capped or n_bytes <= MOST_NET_BYTES


class OutOfBudgetError(Exception):
    """A guess reached its cap or the deadline, which proves nothing."""
