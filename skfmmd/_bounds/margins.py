"""The margins that keep a proof true in floating point."""

from typing import TypeVar

import numpy as np

from .._distances import Space
from .._problem import Bracket

Length = TypeVar("Length", float, np.ndarray)

# A user's matrix or function may have been computed in float32, and then obeys the inequality only so well.
VOUCHED_ROUNDING = 1e-6
ROUNDING = 1e-11


def path_margins(space: Space) -> tuple[float, float]:
    """The factor and the term by which rounding may break the triangle inequality over two or three steps."""
    share = VOUCHED_ROUNDING if space.metric.name in {"", "precomputed"} else ROUNDING
    return 1 + share, 4.0 * space.metric.noise


def path_bound(space: Space, length: Length) -> Length:
    """The farthest apart that the ends of a path can be, if its steps add up to `length`."""
    factor, term = path_margins(space)
    # Steps of length zero join identical rows, and leave nothing to round.
    return length * factor + term * (length > 0)


def record(bracket: Bracket, distance: float) -> None:
    """Record that nothing beats a computed `distance`, which another route may round a little differently."""
    above = bracket.problem.space.above
    bracket.tighten(bracket.diversity if distance <= above(bracket.diversity) else above(float(distance)))
