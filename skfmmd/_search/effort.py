"""How much the fast search may do. Work is counted, never timed, in units of about a nanosecond."""

from __future__ import annotations

from dataclasses import dataclass

from .._distances import Space
from .._problem import Problem

# The default budget, which grows once k passes SMALL_K.
BASE_WORK = 8.5e8
SMALL_K = 400
# Months of work, which the kernels can still count in 64 bits.
MOST_EFFORT = 1e7
# Beside the distances: the work of any round, of a pair in a graph, and of a scanned row.
ROUND_WORK, PAIR_WORK, ROW_WORK = 800_000, 35, 70
TYPICAL_DEGREE = 25
# A pool is this large, or all rows if those are barely more, unless that would leave too few rounds.
LEAST_POOL, POOL_PER_ROW, WHOLE_POOL = 400, 7, 1.5
LEAST_ROUNDS = 24
# The candidates hold this many pools, and serve this many rounds.
CANDIDATE_POOLS, CANDIDATE_ROUNDS = 8, 4
LEAST_SCAN_WORK = 2.5e6
SWAP_RATIO, SWAP_WORK_PER_ROW = 2.0, 3e4


@dataclass(frozen=True)
class Budget:
    """A search ends after `total` work, or after `patience` work without a better selection."""

    total: float
    patience: float

    @classmethod
    def of(cls, problem: Problem, effort: float) -> Budget:
        n, k, effort = float(problem.n_rows), problem.k, min(effort, MOST_EFFORT)
        total = BASE_WORK * max(1.0, k / SMALL_K) ** 0.8
        # Few rows, or few to choose, leave few selections to try.
        patience = min(0.4 * n**3.5 + 1e6, 1e7 * k**2 + 1e3 * n, max(BASE_WORK, total / 4))
        return cls(effort * min(total, 4 * patience), effort * patience)


@dataclass(frozen=True)
class RoundSizes:
    """The sizes of a round, set so that preparing it takes about a third of its work.

    Every few rounds a walker scans `scan_size` rows for candidates, from which it draws each round's pool.
    """

    pool_size: int
    wide_size: int  # A wide round trades most of its swaps for a larger pool.
    n_candidates: int
    scan_size: int
    swap_work: float
    n_rounds: float

    @classmethod
    def of(cls, problem: Problem, total: float) -> RoundSizes:
        n, k, space = problem.n_rows, problem.k, problem.space
        size = max(LEAST_POOL, POOL_PER_ROW * k)
        if n <= WHOLE_POOL * size:
            size = n
        while size > 2 * k and pairing_work(space, size) > total / LEAST_ROUNDS:
            size = int(0.9 * size)
        candidates, row_work = CANDIDATE_POOLS * size, scan_work(problem, 1)
        overhead = ROUND_WORK + pairing_work(space, size) + TYPICAL_DEGREE * size * PAIR_WORK
        scan = min(n, max(2 * candidates, int(CANDIDATE_ROUNDS * max(overhead, LEAST_SCAN_WORK) / row_work)))
        if size < n:
            overhead += row_work * (min(n, candidates) + (scan / CANDIDATE_ROUNDS if candidates < n else 0))
        # With no pool to renew, a round's end only forgets the weights, so rounds are long.
        swap_work = min(total / 8, max(SWAP_RATIO * overhead, SWAP_WORK_PER_ROW * k, (size == n) * total / 64))
        wide = min(n, 2 * size)
        while pairing_work(space, wide) > pairing_work(space, size) + swap_work / 3:
            wide = max(size, int(0.9 * wide))
        return cls(size, wide, candidates, scan, swap_work, total / (overhead + swap_work))


def pairing_work(space: Space, size: int) -> float:
    """The work of the distances within a pool, which are computed for a little over half of its square."""
    return 0.6 * size * space.query_cost(size)


def scan_work(problem: Problem, n_rows: int) -> float:
    return n_rows * (problem.space.query_cost(problem.k) + ROW_WORK)
