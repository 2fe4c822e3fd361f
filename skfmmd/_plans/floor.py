"""The least distance that a selection must keep, and a first selection that keeps it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from .._certificate import FACTOR
from .._problem import Bracket
from .._runtime import Run
from .._sources import Pool, Source
from .by_passes import solve_source
from .settings import Goal, Settings

# Keeps the factor through the rounding of a distance, and its conversion to the user's units.
MARGIN = 1e-9
# Where no bound is proven, the default floor is this share of the greedy selection's diversity.
UNPROVEN_SHARE = 1 / 3


class MinDistanceError(ValueError):
    """No selection was found that meets the quotas and keeps `min_distance`.

    Attributes
    ----------
    is_proven : bool
        True if no such selection exists, and False if the search only failed to find one.
    best_distance : float
        The largest least distance among the selections that were found.
    """

    __module__ = "skfmmd"

    def __init__(self, message: str, is_proven: bool = False, best_distance: float = 0.0) -> None:
        super().__init__(message)
        self.is_proven, self.best_distance = is_proven, best_distance


@dataclass(frozen=True)
class Floor:
    """The floor as a `distance` in the user's units. In the pool's space, rows closer than `threshold` conflict.

    The `bracket`'s rows, numbered by `pool`, meet the quotas with no conflict. Its bound holds for all rows.
    """

    distance: float
    threshold: float
    bracket: Bracket
    pool: Pool


def find_floor(source: Source, goal: Goal, settings: Settings, run: Run) -> Floor:
    """Run as much of max-min as the floor needs. Raise MinDistanceError if a given floor is not reached."""
    if goal.min_distance is not None:
        threshold = source.view.metric.threshold(goal.min_distance)
        bracket, pool = solve_source(source, settings, run, math.inf if goal.objective == "max-min" else threshold)
        if bracket.diversity < threshold:
            raise _unmet_error(bracket, goal.min_distance, threshold, run)
        return Floor(goal.min_distance, threshold, bracket, pool)
    if goal.diversity_share is None:
        bracket, pool = solve_source(source, replace(settings, solver="auto", effort=0.0), run)
        distance = _guaranteed_floor(bracket)
    else:
        bracket, pool = solve_source(source, settings, run)
        distance = goal.diversity_share * bracket.problem.space.to_user(bracket.diversity)
    distance = float(distance) if math.isfinite(distance) else 0.0  # One row has no pair to keep apart.
    return Floor(distance, min(source.view.metric.threshold(distance), bracket.diversity), bracket, pool)


def _guaranteed_floor(bracket: Bracket) -> float:
    space = bracket.problem.space
    if not (space.is_metric and math.isfinite(bracket.bound)):
        return UNPROVEN_SHARE * space.to_user(bracket.diversity)
    return space.to_user(min(bracket.bound / FACTOR * (1 + MARGIN) + 2 * space.metric.noise, bracket.diversity))


def _unmet_error(bracket: Bracket, floor: float, threshold: float, run: Run) -> MinDistanceError:
    problem, to_user = bracket.problem, bracket.problem.space.to_user
    if (distance := problem.diversity(problem.included)) < threshold:
        return included_too_close(float(to_user(distance)), floor, float(to_user(bracket.diversity)))
    is_proven = bracket.is_closed or bracket.bound < threshold
    limit = f": none are more than {to_user(bracket.bound):.6g} apart"
    return unmet_error(f"{problem.k:,} rows", floor, bracket, is_proven, "Lower min_distance or n_select", run, limit)


def unmet_error(
    rows: str, floor: float, bracket: Bracket, is_proven: bool, mend: str, run: Run, limit: str = ""
) -> MinDistanceError:
    best = float(bracket.problem.space.to_user(bracket.diversity))
    request = f"{rows} that meet the quotas and are min_distance={floor:.6g} apart"
    if bracket.problem.clearance is not None:
        request += ", and as far from the avoided rows"
    if is_proven:
        verdict = f"It is proven that there are no {request}{limit}"
    else:
        verdict = f"The search found no {request}, though it has not proven that there are none"
        mend += f", or raise {'max_time' if run.expired() else 'effort'}"
    return MinDistanceError(f"{verdict}. The best distance found is {best!r}. {mend}.", bool(is_proven), best)


def included_too_close(distance: float, floor: float, best: float) -> MinDistanceError:
    return MinDistanceError(
        f"A row of include is {distance:.6g} from another included or avoided row, which is closer than "
        f"min_distance={floor:.6g}. Include fewer rows, or lower min_distance.",
        True,
        best,
    )
