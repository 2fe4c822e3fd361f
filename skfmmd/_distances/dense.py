"""Norms of dense rows, summed directly from their differences."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from . import tiles, vectors
from .metric import BLOCK_BYTES, BLOCK_WORK, Metric, Pairs, dense_float64

SCIPY_NAMES = {
    vectors.SQUARES: "sqeuclidean",
    vectors.ABSOLUTES: "cityblock",
    vectors.LARGEST: "chebyshev",
    vectors.UNEQUAL: "hamming",
}
PAIR_BUFFER = 2**17
MOST_BLOCK_ROWS = 2**14


class DenseNorm(Metric):
    """A norm of the differences of rows, after an optional change of `coordinates`."""

    def __init__(self, kind: int, width: int, coordinates: Callable[[Any], Any] | None = None) -> None:
        self.kind = kind
        self.width = width
        self.coordinates = coordinates
        self.cost = 0.3 + 0.09 * width
        self.row_bytes = 8 * width

    def encode(self, rows: Any) -> np.ndarray:
        rows = dense_float64(rows)
        return rows if self.coordinates is None else dense_float64(self.coordinates(rows))

    def query_cost(self, n_targets: int) -> float:
        if self.width <= tiles.MOST_SORTED_COLUMNS:
            n_targets = min(n_targets, vectors.TILE * 2**self.width + n_targets // 16)
        return super().query_cost(n_targets)

    def block_rows(self, n_targets: int) -> int:
        by_work = BLOCK_WORK / self.query_cost(n_targets)
        return max(16, int(min(BLOCK_BYTES // self.row_bytes, MOST_BLOCK_ROWS, by_work)))

    def between(self, block: np.ndarray, others: np.ndarray) -> np.ndarray:
        sums = cdist(block, others, SCIPY_NAMES[self.kind])
        return sums if self.kind == vectors.UNEQUAL else self.finish(sums)

    def index(self, block: np.ndarray) -> tiles.Tiles:
        return tiles.make_tiles(block)

    def nearest(
        self, block: np.ndarray, index: tiles.Tiles, skip: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        sums, positions = np.empty(len(block)), np.empty(len(block), dtype=np.intp)
        skip = np.full(len(block), -1, dtype=np.int64) if skip is None else skip.astype(np.int64)
        tiles.nearest(self.kind, dense_float64(block), index, skip, np.empty(vectors.TILE), sums, positions)
        return self.finish(sums), positions

    def within(self, block: np.ndarray, index: tiles.Tiles, radius: float) -> Pairs:
        # The kernel's test is a little generous; the test of finished distances below decides.
        limit = math.nextafter(float(self.to_sums(float(radius))) * (1 + 1e-14), math.inf)
        block, row = dense_float64(block), 0
        found: list[list[np.ndarray]] = []
        while row < len(block) or not found:
            room = min(len(block) * index.target.size, max(PAIR_BUFFER, 4 * index.target.size)) + index.target.size + 1
            pairs = np.empty(room, dtype=np.int32), np.empty(room, dtype=np.int32), np.empty(room)
            row, count = tiles.scan(self.kind, block, index, row, limit, np.empty(vectors.TILE), *pairs)
            found.append([part[:count] for part in pairs])
        first, second, sums = found[0] if len(found) == 1 else map(np.concatenate, zip(*found, strict=True))
        distances = self.finish(sums)
        keep = distances < radius
        return (first, second, distances) if keep.all() else (first[keep], second[keep], distances[keep])

    def finish(self, sums: np.ndarray) -> np.ndarray:
        """Distances from the kernels' sums, which may be overwritten."""
        if self.kind == vectors.SQUARES:
            return np.sqrt(sums, out=sums)
        return sums / self.width if self.kind == vectors.UNEQUAL else sums

    def to_sums(self, distance: Any) -> Any:
        """The inverse of `finish`, for one distance or an array."""
        if self.kind == vectors.SQUARES:
            return distance * distance
        return distance * self.width if self.kind == vectors.UNEQUAL else distance


class Haversine(DenseNorm):
    """Arcs on the unit sphere, from the chords of unit vectors."""

    def finish(self, sums: np.ndarray) -> np.ndarray:
        sums *= 0.25
        np.arcsin(np.sqrt(np.minimum(sums, 1.0, out=sums), out=sums), out=sums)
        return np.multiply(sums, 2, out=sums)

    def to_sums(self, distance: Any) -> Any:
        return np.where(distance <= math.pi, (2 * np.sin(np.minimum(distance, math.pi) / 2)) ** 2, math.inf)
