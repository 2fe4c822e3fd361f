"""The haversine distance, in radians or degrees, on a sphere of any radius."""

from __future__ import annotations

import math
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from . import coordinates, vectors
from .dense import Haversine
from .metric import Metric


def make_haversine(params: dict[str, Any]) -> Metric:
    degrees, radius = params.get("degrees", False), params.get("radius", 1.0)
    if not isinstance(degrees, bool | np.bool_):
        raise ValueError(f"metric_params['degrees'] must be True or False; got {degrees!r}.")
    if isinstance(radius, bool) or not (isinstance(radius, Real) and 0 < float(radius) < math.inf):
        raise ValueError(f"metric_params['radius'] must be a positive number, such as 6371 for km; got {radius!r}.")
    unit = math.pi / 180 if degrees else 1.0
    backend = Haversine(vectors.SQUARES, 3, partial(_on_sphere, unit=unit))
    backend.noise = 16 * float(np.finfo(np.float64).eps)
    backend.to_user = partial(coordinates.scaled, factor=float(radius))
    backend.exact = partial(_arc, unit=unit, radius=float(radius))
    return backend


def _on_sphere(rows: np.ndarray, unit: float) -> np.ndarray:
    """Latitude and longitude as unit vectors, whose chords grow with their arcs."""
    latitude, longitude = rows.T * unit
    parallel = np.cos(latitude)
    return np.column_stack([parallel * np.cos(longitude), parallel * np.sin(longitude), np.sin(latitude)])


def _arc(row: np.ndarray, other: np.ndarray, unit: float, radius: float) -> float:
    north, east = np.sin((row - other) * (unit / 2)) ** 2
    square = north + math.cos(row[0] * unit) * math.cos(other[0] * unit) * east
    return 2 * radius * math.asin(min(1.0, math.sqrt(max(0.0, square))))
