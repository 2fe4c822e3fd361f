"""What a failed guess proves, and what that proof rests on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._distances import Space
from .crowded_groups import Part

FACTOR = 6
# Each use of the triangle inequality leaves this share, which also covers a matrix stored in float32.
MARGIN = 1e-6


@dataclass(frozen=True)
class Witness:
    """The proof behind a failed `guess`, in a form that carries over to rows outside the problem.

    Call a profile p *covered* if `needs_cover[p]`. The others may give no row, or their nets were cut
    at 2k rows, which can stand in for any rows of theirs. The search has shown this: if a feasible selection
    takes its rows of covered profiles from `rows` and the included rows, two of those are within
    `separation` of each other.

    Moving each row of a selection to its nearest net row (Lemma 2.1) then gives, for any larger set of
    rows with the same profiles, quotas and included rows, `OPT <= bound(space, c)`. Here c is the farthest
    that any row of a covered profile lies from the nearest of the `rows` *of its own profile* and all the
    included and avoided rows (inf if there is none). In the problem itself, c is `cover`; any c up to
    `cover_allowed(space, target)` proves `OPT <= target`. Distances are those of `space`, a metric.

    The larger set may have no profile that the problem's quotas lack. If the guess failed for a `part`
    of the quotas, the profiles and the quotas here are the part's.
    """

    rows: np.ndarray
    needs_cover: np.ndarray
    separation: float
    cover: float
    guess: float
    part: Part | None = None

    def bound(self, space: Space, cover: float | None = None) -> float:
        """No feasible selection is more diverse than this."""
        cover = self.cover if cover is None else cover
        return rounded_up(space, (self.separation + 2 * cover) * (1 + MARGIN))

    def cover_allowed(self, space: Space, target: float) -> float:
        """A covering radius up to which the bound is at most `target`; negative if there is none."""
        return (max(target - space.metric.noise, 0.0) / (1 + 2 * MARGIN) - self.separation) / 2


def net_spacing(guess: float) -> float:
    """How far apart the rows of one profile's net are: a third of `guess` (Lemma 2.1)."""
    return 2 * guess / FACTOR * (1 + MARGIN)


def rounded_up(space: Space, bound: float) -> float:
    """Allow for the rounding of distances. A bound within their noise says that rows coincide, and stays."""
    return bound if bound <= space.metric.noise else space.above(bound)
