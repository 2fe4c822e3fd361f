"""Where on the page each row goes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._distances import AvoidedRows, Space, check_rows, make_metric
from .._distances.metric import dense_float64
from .._input import Features
from .tails import Compression

# As many landmarks as this much work allows, between these numbers.
WORK = 1e9
LEAST_LANDMARKS, MOST_LANDMARKS = 32, 1000
BLOCK_PAIRS = 2**21
FLAT = 1e-10
# Columns whose ranges differ by more than this factor would make a sliver on equal scales.
MOST_ASPECT = 5


@dataclass(frozen=True)
class Plane:
    """`points` and the `avoided` rows have one or two columns, which are called `names`."""

    points: np.ndarray
    avoided: np.ndarray
    names: list[str]
    tails: list[Compression | None]
    is_to_scale: bool
    is_map: bool = False

    @classmethod
    def of(cls, points: np.ndarray, avoided: np.ndarray, names: list[str]) -> Plane:
        """Both axes have one scale, unless that would squeeze the points into a strip."""
        drawn = np.concatenate([points, avoided])
        tails = [Compression.of(column) for column in drawn.T]
        ranges = [np.ptp(column[np.isfinite(column)]) for column in drawn.T]
        is_to_scale = len(names) == 2 and not any(tails) and bool(max(ranges) < MOST_ASPECT * min(ranges))
        return cls(points, avoided, names, tails, is_to_scale)


def place_rows(
    features: Features, rows: np.ndarray, eligible: np.ndarray, avoided: Any, metric: Any, params: Any
) -> Plane:
    """The `rows` in their own columns if two can show them, and else projected. `eligible` is a mask of them."""
    values = features.values
    if metric == "precomputed":
        return _projected(Space(rows, make_metric(values, metric, None), encoded=True), eligible, avoided)
    # Rows that have gaps, or that the metric is undefined for, were excluded from the fit, and must not stop the plot.
    check_rows(values, metric, rows[eligible], params=params)
    if metric == "haversine" or (features.columns.kinds is None and values.shape[1] <= 2):
        points = dense_float64(values[rows])
        others = points[:0] if avoided is None else dense_float64(avoided)
        if metric == "haversine":
            unit = 1.0 if params.get("degrees") else np.degrees(1.0)
            return Plane(unit * points[:, ::-1], unit * others[:, ::-1], ["longitude", "latitude"], [], True, True)
        if not np.isnan(points[eligible]).any():
            names = [name if isinstance(name, str) else f"column {name}" for name in features.names]
            return Plane.of(points, others, names)
    with np.errstate(invalid="ignore"):
        return _projected(Space(values, make_metric(values, metric, params), rows=rows), eligible, avoided)


def _projected(space: Space, eligible: np.ndarray, avoided: Any) -> Plane:
    """Landmark multidimensional scaling, which needs only distances. For Euclidean ones it is the landmarks' PCA."""
    size = int(np.clip(WORK / space.n_rows / space.cost, LEAST_LANDMARKS, MOST_LANDMARKS))
    landmarks = np.random.default_rng(0).permutation(np.flatnonzero(eligible))[:size]
    distances = space.pairwise(landmarks, landmarks)
    unit = distances.max() or 1.0
    squares = (distances / unit) ** 2
    means = squares.mean(axis=0)
    spreads, directions = np.linalg.eigh((means + means[:, None] - squares - means.mean()) / 2)
    weights = np.zeros((len(landmarks), 2))
    for axis, at in enumerate(np.flatnonzero(spreads > FLAT)[::-1][:2]):
        weights[:, axis] = directions[:, at] / np.sqrt(spreads[at])

    def project(n_rows: int, to_landmarks: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        parts = np.array_split(np.arange(n_rows), 1 + n_rows * len(landmarks) // BLOCK_PAIRS)
        return np.concatenate([(means - (to_landmarks(part) / unit) ** 2) @ weights for part in parts]) * (unit / 2)

    points, others = project(space.n_rows, lambda part: space.pairwise(part, landmarks)), np.zeros((0, 2))
    if avoided is not None:
        known = AvoidedRows(avoided, space.metric)
        others = project(known.n_rows, lambda part: known.pairwise(space, landmarks, part).T)
    return Plane.of(points, others, ["principal coordinate 1", "principal coordinate 2"])
