"""All that a display draws, as plain data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._estimator.base import BaseFairMaxMin
from .._estimator.summary import GroupCount, leading_groups
from .._input import Features, read_avoided, read_groups
from .._runtime.messages import counted
from .classes import Classes, colour_classes
from .plane import Plane, place_rows

# More rows than this add time and no detail.
MOST_DRAWN = 200_000
# Every group gets a bar up to this many, or up to the second number if most have chosen rows.
FEW_BARS, MOST_BARS = 30, 100


@dataclass(frozen=True)
class Scene:
    """`eligible` is a mask of the drawn rows, `chosen` and `pair` are positions among them, and `included` is a mask
    of the chosen. The `named` groups get a bar."""

    plane: Plane
    classes: Classes
    eligible: np.ndarray
    chosen: np.ndarray
    included: np.ndarray
    pair: np.ndarray | None
    named: list[GroupCount]
    rest: list[GroupCount]
    has_quotas: bool
    title: str


def make_scene(selector: BaseFairMaxMin, features: Features, groups: Any, avoid: Any) -> Scene:
    """The counts are those of the fit's groups or, if it had none, of `groups`."""
    given, profile = read_groups(replace(features, excluded=np.flatnonzero(~selector.eligible_)), groups)
    rows = _rows_to_draw(features.n_rows, selector.indices_)
    eligible, summary = selector.eligible_[rows], selector.summary()
    chosen = given.totals(np.bincount(profile[selector.indices_], minlength=given.n_profiles))
    counts = summary.groups or [GroupCount(name, 0, 0, 0, n) for name, n in zip(given.names, chosen, strict=True)]
    named, rest = _share_out_bars(counts, summary.pair)
    return Scene(
        plane=place_rows(features, rows, eligible, _avoided(selector, features, avoid), *_metric(selector)),
        classes=colour_classes(given, profile, rows),
        eligible=eligible,
        chosen=np.searchsorted(rows, selector.indices_),
        included=np.isin(selector.indices_, selector.order_[: selector._n_included]),
        pair=None if selector.closest_pair_ is None else np.searchsorted(rows, selector.closest_pair_),
        named=named,
        rest=rest,
        has_quotas=bool(summary.groups),
        title=_describe(selector, features.n_rows, len(rows)),
    )


def _metric(selector: BaseFairMaxMin) -> tuple[Any, dict[str, Any]]:
    return selector.metric, selector._metric_params


def _avoided(selector: BaseFairMaxMin, features: Features, avoid: Any) -> Any:
    values = read_avoided(avoid, features, *_metric(selector))
    return None if values is None else values[_rows_to_draw(values.shape[0], selector.indices_[:0])]


def _share_out_bars(counts: list[GroupCount], pair: list[Any]) -> tuple[list[GroupCount], list[GroupCount]]:
    n_filled = sum(each.chosen > 0 for each in counts)
    if len(counts) <= max(FEW_BARS, min(MOST_BARS, 2 * n_filled)):
        return counts, []
    named, rest = leading_groups(counts, pair, FEW_BARS)
    return (named, rest) if named else (rest[:FEW_BARS], rest[FEW_BARS:])


def _rows_to_draw(n_rows: int, chosen: np.ndarray) -> np.ndarray:
    if n_rows <= MOST_DRAWN:
        return np.arange(n_rows)
    return np.union1d(np.random.default_rng(0).choice(n_rows, MOST_DRAWN, replace=False), chosen)


def _describe(selector: BaseFairMaxMin, n_rows: int, n_drawn: int) -> str:
    sampled = f" ({n_drawn:,} drawn)" if n_drawn < n_rows else ""
    title = f"{len(selector.indices_):,} of {counted(n_rows, 'row')}{sampled}"
    if selector._maximised != "diversity":
        aim = selector._maximised or "energy distance"
        floor = f"floor {selector.min_distance_:.4g}"
        return f"{title}: {floor}" if aim == "number of rows" else f"{title}: {aim} {selector.objective_:.4g}, {floor}"
    if np.isinf(selector.diversity_):
        return title
    proof = "proven optimal" if selector.is_optimal_ else f"upper bound {selector.upper_bound_:.4g}"
    return f"{title}: diversity {selector.diversity_:.4g}, {proof}"
