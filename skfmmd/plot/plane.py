"""Where on the page each row goes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._distances import Space, check_rows, make_metric
from .._distances.metric import dense_float64
from .._input import Features

# As many landmarks as this much work allows, between these numbers.
WORK = 1e9
LEAST_LANDMARKS, MOST_LANDMARKS = 32, 1000
BLOCK_PAIRS = 2**21
FLAT = 1e-10
# Columns whose ranges differ by more than this factor would make a sliver on equal scales.
MOST_ASPECT = 5


@dataclass(frozen=True)
class Plane:
    """`points` has one or two columns, which are called `names`."""

    points: np.ndarray
    names: list[str]
    is_to_scale: bool
    is_map: bool = False


def place_rows(features: Features, rows: np.ndarray, eligible: np.ndarray, metric: Any, params: Any) -> Plane:
    """The `rows` in their own columns if two can show them, and else projected. `eligible` is a mask of them."""
    values = features.values
    if metric == "precomputed":
        return _projected(Space(rows, make_metric(values, metric, None), encoded=True), eligible)
    # Rows that have gaps, or that the metric is undefined for, were excluded from the fit, and must not stop the plot.
    check_rows(values, metric, rows[eligible], params=params)
    if metric == "haversine":
        angles = dense_float64(values[rows])[:, ::-1]
        return Plane(angles if params.get("degrees") else np.degrees(angles), ["longitude", "latitude"], True, True)
    is_plain = features.columns.kinds is None and values.shape[1] <= 2
    if is_plain and not np.isnan((points := dense_float64(values[rows]))[eligible]).any():
        names = [name if isinstance(name, str) else f"column {name}" for name in features.names]
        ranges = np.ptp(points[eligible], axis=0)
        return Plane(points, names, len(names) == 2 and bool(ranges.max() < MOST_ASPECT * ranges.min()))
    with np.errstate(invalid="ignore"):
        return _projected(Space(values, make_metric(values, metric, params), rows=rows), eligible)


def _projected(space: Space, eligible: np.ndarray) -> Plane:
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
    parts = np.array_split(np.arange(space.n_rows), 1 + space.n_rows * len(landmarks) // BLOCK_PAIRS)
    points = np.concatenate([(means - (space.pairwise(part, landmarks) / unit) ** 2) @ weights for part in parts])
    return Plane(points * (unit / 2), ["principal coordinate 1", "principal coordinate 2"], True)
