"""The best selection of any size, where the ranges depend on that size."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .clique_program import prove_best
from .dual import Dual
from .instance import Packing
from .ranges import Ranges
from .solver import Solver

# The shares of the effort: for the selection without ranges, and for each size that is tried.
FREE_SHARE, SIZE_SHARE = 0.3, 0.1
# After the bisection, sizes next to the best are tried until so many have failed, or so many were tried.
MOST_FAILURES, MOST_NEIGHBOURS = 8, 24
# Prices are found at the best size, and at sizes that are larger by these shares.
PRICED_SIZES = (0.0, 0.01, 0.05, 0.25)


def best_of_any_size(
    solver: Solver, ranges_of: Callable[[int], Ranges], least: int, start: np.ndarray, is_exact: bool
) -> Packing:
    """The best packing of `least` rows or more that meets the `ranges_of` its size. Its bound holds for all sizes."""
    sizes = _Sizes(solver, ranges_of, least, start)
    sizes.bisect()
    sizes.try_neighbours()
    bounds = sizes.bounds()
    for size in sorted(bounds, key=lambda size: (-bounds[size], -size)) if is_exact else ():
        if sizes.might_gain(bounds[size]) and not solver.run.expired():
            bounds[size] = sizes.attempt(size, is_exact=True).bound
    best = sizes.best
    best.bound, best.n_iter = max(bounds.values(), default=-math.inf), sizes.n_iter
    return best


class _Sizes:
    """A size may be feasible where a smaller one is not, so a failure rules out no other size."""

    def __init__(self, solver: Solver, ranges_of: Callable[[int], Ranges], least: int, start: np.ndarray) -> None:
        self._solver, self._ranges_of, self._least = solver, ranges_of, least
        self._tried: dict[int, float] = {}
        self.best, self.n_iter, self._start = solver.solve(ranges_of(least), start, SIZE_SHARE, prove=False), 1, start
        instance, free_ranges = solver.instance, Ranges.free(self.best.ranges.n_profiles, solver.instance.n_rows)
        self._free = solver.solve(free_ranges, start, FREE_SHARE)
        self._most, self._start = instance.n_rows, self._free.rows
        if instance.n_rows and (instance.weight == 1).all():
            self._most = int(self._free.bound)
        elif instance.n_rows:
            self._most = min(self._most, int(solver.dual(self._free, FREE_SHARE, of_count=True).bound(free_ranges)))

    @property
    def _size(self) -> int:
        return int(self.best.ranges.high[-1])

    def might_gain(self, bound: float) -> bool:
        return bound > (-math.inf if self.best.violation else self.best.value)

    def attempt(self, size: int, is_exact: bool = False) -> Packing:
        packing = self._solver.solve(self._ranges_of(size), self._start, SIZE_SHARE, prove=False)
        if is_exact:
            prove_best(self._solver, packing)
        self._tried[size] = packing.value if packing.is_closed and not packing.violation else packing.bound
        if not packing.violation and self.might_gain(packing.value):
            self.best, self.n_iter = packing, self.n_iter + 1
        # A selection that failed still shows how the groups that are short of room pack best.
        self._start = packing.rows if len(packing.rows) else self._start
        return packing

    def bisect(self) -> None:
        """Step up or down from the best size, in steps that halve."""
        step = 1 + min(self._most, 2 * len(self._free.rows) + 1) - self._least
        while step > 1:
            step = -(-step // 2)
            for size in (self._size + step, self._size - step):
                if self._is_open(size) and self.attempt(size) is self.best:
                    break

    def try_neighbours(self) -> None:
        failures = 0
        for _ in range(MOST_NEIGHBOURS):
            near = (self._size + sign * step for step in range(MOST_NEIGHBOURS) for sign in (1, -1))
            if failures == MOST_FAILURES or (size := next(filter(self._is_open, near), None)) is None:
                return
            failures += self.attempt(size) is not self.best

    def _is_open(self, size: int) -> bool:
        if size in self._tried or not self._least <= size <= self._most:
            return False
        heaviest = self._solver.instance.weight.max(initial=-math.inf) * size if size else 0.0
        # The first selection is always completed, and that takes the bisection.
        return self.might_gain(heaviest) and not (self._solver.run.expired() and self._size > self._least)

    def bounds(self) -> dict[int, float]:
        """A bound for each size at which a selection might be as good as the best."""
        duals, bounds = self._duals(), {}
        for size in range(self._least, self._most + 1):
            heaviest = self._solver.instance.weight[self._solver.instance.by_weight[:1]].sum() * size
            bound = min(self._tried.get(size, math.inf), self._free.bound, float(heaviest))
            if self.might_gain(bound) and not self._solver.run.expired():
                packing = Packing(self._solver.instance, self._ranges_of(size))
                packing.tighten(min((dual.bound(packing.ranges) for dual in duals), default=math.inf))
                bound = min(bound, packing.bound)
            if self.might_gain(bound):
                bounds[size] = bound
        return bounds | (
            {} if self.best.violation else {self._size: max(self.best.value, bounds.get(self._size, -math.inf))}
        )

    def _duals(self) -> list[Dual]:
        sizes = sorted({self._size + math.ceil(share * self._size) for share in PRICED_SIZES})
        duals = []
        for size in sizes:
            packing = Packing(self._solver.instance, self._ranges_of(min(size, self._solver.instance.n_rows)))
            if self._solver.instance.n_rows and (packing.ranges.high >= 0).all() and not self._solver.run.expired():
                packing.rows = self._free.rows
                duals.append(self._solver.dual(packing, 3 * SIZE_SHARE))
        return duals
