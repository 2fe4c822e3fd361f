"""How much the fast search may do. Work is counted, never timed, in units of about a nanosecond."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from .._distances import Space
from .._problem import Problem

# The default budget, which grows once k passes SMALL_K.
BASE_WORK = 8.5e8
SMALL_K = 400
# Where distances are dear, the budget also holds this many scans of all rows.
SCANS = 1.0
# Months of work, which the kernels can still count in 64 bits.
MOST_EFFORT = 1e7
# Beside the distances: the work of any round, of listing a pair or putting it in a graph, and of a scanned row.
ROUND_WORK, PAIR_WORK, ROW_WORK = 800_000, 35, 70
TYPICAL_DEGREE = 25
# A listed pair takes about 60 bytes, with its place in a graph.
MOST_PAIRS, MOST_PAIRS_PER_ROW = 4_000_000, 400
# A pool is this large, or all rows if those are barely more.
LEAST_POOL, POOL_PER_ROW, WHOLE_POOL = 400, 7, 1.5
# Distances are dear if fewer pools than this could be joined within the budget.
LEAST_JOINS = 24
# The candidates hold this many pools, and serve this many rounds.
CANDIDATE_POOLS, CANDIDATE_ROUNDS = 8, 4
LEAST_SCAN_WORK = 2.5e6
SWAP_RATIO, SWAP_WORK_PER_ROW = 2.0, 3e4
# A growing pool's shares of the budget: its first scan and join, each later one, and the swaps of a round.
FIRST_SCAN, FIRST_JOIN, LATER_SCAN, LATER_JOIN, SWAPS = 0.45, 0.22, 0.06, 0.05, 0.04


@dataclass(frozen=True)
class Budget:
    """A search ends after `total` work, or after `patience` work without a better selection."""

    total: float
    patience: float

    @classmethod
    def of(cls, problem: Problem, effort: float) -> Budget:
        n, k, effort = float(problem.n_rows), problem.k, min(effort, MOST_EFFORT)
        total = BASE_WORK * max(1.0, k / SMALL_K) ** 0.75
        if _is_dear(problem, total):
            total += SCANS * scan_work(problem, problem.n_rows)
        # Few rows, or few to choose, leave few selections to try.
        patience = min(0.4 * n**3.5 + 1e6, 1e7 * k**2 + 1e3 * n, max(BASE_WORK, total / 4))
        return cls(effort * min(total, 4 * patience), effort * patience)


class Growth(NamedTuple):
    """A later round of a growing pool scans `scan_size` rows, and may work as long as joining `join_size` takes."""

    scan_size: int
    join_size: float


@dataclass(frozen=True)
class RoundSizes:
    """A round draws `pool_size` rows from a scan of `scan_size`. The budget holds about `n_rounds`.

    With a `growth`, only the first round is that large, and later ones add to its pool.
    """

    pool_size: int
    scan_size: int
    swap_work: float
    n_rounds: float = 0.0
    growth: Growth | None = None

    @classmethod
    def of(cls, problem: Problem, total: float) -> RoundSizes:
        return cls._growing(problem, total) if _is_dear(problem, total) else cls._renewed(problem, total)

    @classmethod
    def _renewed(cls, problem: Problem, total: float) -> RoundSizes:
        """Preparing a round takes about a third of its work."""
        n, size = problem.n_rows, _pool_size(problem)
        candidates, row_work = CANDIDATE_POOLS * size, scan_work(problem, 1)
        overhead = ROUND_WORK + join_work(problem.space, size) + TYPICAL_DEGREE * size * PAIR_WORK
        scan = min(n, max(2 * candidates, int(CANDIDATE_ROUNDS * max(overhead, LEAST_SCAN_WORK) / row_work)))
        if size < n:
            overhead += row_work * (min(n, candidates) + (scan / CANDIDATE_ROUNDS if candidates < n else 0))
        # With no pool to renew, a round's end only forgets the weights, so rounds are long.
        swap_work = min(total / 8, max(SWAP_RATIO * overhead, SWAP_WORK_PER_ROW * problem.k, (size == n) * total / 64))
        return cls(size, scan, swap_work, total / (overhead + swap_work))

    @classmethod
    def _growing(cls, problem: Problem, total: float) -> RoundSizes:
        n, k, row_work = problem.n_rows, problem.k, scan_work(problem, 1)
        size = min(n, max(LEAST_POOL, POOL_PER_ROW * k))
        while size > k and join_work(problem.space, min(n, size + k)) > FIRST_JOIN * total:
            size = int(0.95 * size)
        join_size = size * math.sqrt(LATER_JOIN * total / join_work(problem.space, size))
        growth = Growth(int(LATER_SCAN * total / row_work), join_size)
        return cls(size, min(n, max(size, int(FIRST_SCAN * total / row_work))), SWAPS * total, growth=growth)

    @property
    def grows(self) -> bool:
        return self.growth is not None

    def to_draw(self, n_held: int) -> tuple[int, int]:
        """How many rows to scan for a pool that holds so many, and how many of those to add."""
        if self.growth is None or not n_held:
            return self.scan_size, self.pool_size
        return self.growth.scan_size, min(self.pool_size, int(math.hypot(n_held, self.growth.join_size)) - n_held)


def _pool_size(problem: Problem) -> int:
    size = max(LEAST_POOL, POOL_PER_ROW * problem.k)
    return problem.n_rows if problem.n_rows <= WHOLE_POOL * size else size


def _is_dear(problem: Problem, total: float) -> bool:
    return LEAST_JOINS * join_work(problem.space, _pool_size(problem)) > total


def most_pairs(problem: Problem) -> int:
    return max(MOST_PAIRS, MOST_PAIRS_PER_ROW * problem.k)


def join_work(space: Space, size: int) -> float:
    """The work of the distances within a pool, which are computed for a little over half of its square."""
    return 0.6 * size * space.query_cost(size)


def scan_work(problem: Problem, n_rows: int) -> float:
    return n_rows * (problem.space.query_cost(problem.k) + ROW_WORK)
