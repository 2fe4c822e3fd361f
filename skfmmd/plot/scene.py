"""All that a display draws, as plain data."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._estimator.base import BaseFairMaxMin
from .._input import Features, read_groups
from .._runtime.messages import counted
from .classes import Classes, colour_classes
from .plane import Plane, place_rows

# More rows than this add time and no detail.
MOST_DRAWN = 200_000


@dataclass(frozen=True)
class Scene:
    """`eligible` is a mask of the drawn rows, and `chosen` and `pair` are positions among them."""

    plane: Plane
    classes: Classes
    eligible: np.ndarray
    chosen: np.ndarray
    pair: np.ndarray | None
    counts: dict[Hashable, int]
    quotas: dict[Hashable, tuple[int, int]]
    title: str


def make_scene(selector: BaseFairMaxMin, features: Features, groups: Any) -> Scene:
    """The counts are those of the fit's groups or, if it had none, of `groups`."""
    named, profile = read_groups(replace(features, excluded=np.flatnonzero(~selector.eligible_)), groups)
    rows = _rows_to_draw(features.n_rows, selector.indices_)
    eligible = selector.eligible_[rows]
    counts = named.totals(np.bincount(profile[selector.indices_], minlength=named.n_profiles))
    return Scene(
        plane=place_rows(features, rows, eligible, selector.metric, selector._metric_params),
        classes=colour_classes(named, profile, rows),
        eligible=eligible,
        chosen=np.searchsorted(rows, selector.indices_),
        pair=None if selector.closest_pair_ is None else np.searchsorted(rows, selector.closest_pair_),
        counts=dict(selector.group_counts_ or zip(named.names, counts.tolist(), strict=True)),
        quotas=dict(selector.quotas_),
        title=_describe(selector, features.n_rows, len(rows)),
    )


def _rows_to_draw(n_rows: int, chosen: np.ndarray) -> np.ndarray:
    if n_rows <= MOST_DRAWN:
        return np.arange(n_rows)
    return np.union1d(np.random.default_rng(0).choice(n_rows, MOST_DRAWN, replace=False), chosen)


def _describe(selector: BaseFairMaxMin, n_rows: int, n_drawn: int) -> str:
    sampled = f" ({n_drawn:,} drawn)" if n_drawn < n_rows else ""
    title = f"{len(selector.indices_):,} of {counted(n_rows, 'row')}{sampled}"
    if selector.closest_pair_ is None:
        return title
    proof = "proven optimal" if selector.is_optimal_ else f"upper bound {selector.upper_bound_:.4g}"
    return f"{title}: diversity {selector.diversity_:.4g}, {proof}"
