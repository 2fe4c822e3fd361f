"""A selection, reported in the user's terms."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._distances import Space, Traversal
from .._plans import Result
from .._problem import Bracket
from .._runtime import Run


@dataclass(frozen=True)
class Figures:
    """`chosen` are rows of the pool, in the order of X. `order` and `pair` are positions among them.

    `clearance` is each chosen row's distance to the nearest avoided row, if there are any.
    """

    chosen: np.ndarray
    order: np.ndarray
    radii: np.ndarray
    pair: tuple[int, int] | None
    diversity: float
    bound: float
    is_most_diverse: bool
    clearance: np.ndarray | None

    @classmethod
    def of(cls, result: Result, run: Run) -> Figures:
        pool, problem = result.pool, result.pool.problem
        chosen = result.rows[np.argsort(pool.in_x(result.rows))]
        space = problem.space.view(chosen)
        order, radii = farthest_first(space, np.flatnonzero(np.isin(chosen, problem.included)), run)
        distance, pair = _closest_pair(space, order, radii)
        diversity = space.report(distance, pool.values[pool.in_values(chosen[list(pair)])]) if pair else math.inf
        if problem.clearance is not None and (clearance := float(problem.clearance[chosen].min())) < distance:
            distance, diversity, pair = clearance, float(space.to_user(clearance)), None
        if distance < space.metric.threshold(result.floor) * (1 - 1e-10) - space.metric.noise:
            raise RuntimeError("A solver broke the least distance. This is a fault in skfmmd; please report it.")
        diversity = max(diversity, result.floor)  # Rows exactly at the floor may be computed a hair closer.
        is_closed = result.bound <= space.above(distance)
        bound = diversity if is_closed else max(diversity, float(space.to_user(result.bound)))
        to_avoided = None if problem.clearance is None else to_user(space, problem.clearance[chosen])
        return cls(chosen, order, to_user(space, radii), pair, diversity, bound, bool(is_closed), to_avoided)


def farthest_first(space: Space, included: np.ndarray, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """All rows of `space`, the `included` ones first, and each one's distance to the nearest earlier one."""
    rest = np.delete(np.arange(space.n_rows), included)
    head = included if len(included) else rest
    # From a row on the rim, so that even the first two are far apart.
    first = int(space.pairwise(head, head[:1]).argmax())
    parts = [Traversal(space, head, first=first, run=run).extend(len(head))]
    if len(included) and len(rest):
        parts.append(Traversal(space, rest, included, run=run).extend(len(rest)))
    return np.concatenate([part.order for part in parts]), np.concatenate([part.radii for part in parts])


def radii_in_order(space: Space, order: np.ndarray) -> np.ndarray:
    """For each row of any `order`, its distance to the nearest earlier one."""
    radii, step = np.empty(len(order)), space.metric.block_rows(len(order))
    for start in range(0, len(order), step):
        distances = space.pairwise(order[start : start + step], order[: start + step])
        is_earlier = np.tri(len(distances), distances.shape[1], k=start - 1, dtype=bool)
        radii[start : start + step] = distances.min(axis=1, where=is_earlier, initial=np.inf)
    return radii


def _closest_pair(space: Space, order: np.ndarray, radii: np.ndarray) -> tuple[float, tuple[int, int] | None]:
    """The later row of the closest pair has the least radius, so only its distances are needed."""
    if len(order) < 2:
        return math.inf, None
    at = 1 + int(radii[1:].argmin())
    distances = space.pairwise(order[:at], order[at : at + 1])[:, 0]
    first, second = sorted((int(order[distances.argmin()]), int(order[at])))
    return float(distances.min()), (first, second)


def to_user(space: Space, distances: np.ndarray) -> np.ndarray:
    return np.array([space.to_user(distance) for distance in distances.tolist()], dtype=np.float64)


def measure(space: Space, positions: np.ndarray, values: Any) -> float:
    """The user's figure for the least distance in `space`, whose rows are at `positions` in `values`."""
    if space.n_rows < 2:
        return math.inf
    distance, first, second = space.closest_pair(np.arange(space.n_rows))
    return space.report(distance, values[positions[[first, second]]])


def describe(bracket: Bracket) -> str:
    """The figures of a max-min search so far."""
    convert = bracket.problem.space.to_user
    bound = bracket.diversity if bracket.is_closed else bracket.bound
    return f"diversity {convert(bracket.diversity):.6g}, bound {convert(bound):.6g}"
