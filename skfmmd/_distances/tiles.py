"""Kernels for dense rows of few columns.

Targets are stored in tiles of neighbouring rows, column by column, so that one row meets a whole tile in a
few vector operations, and skips any tile whose bounding box is too far. Euclidean sums are left squared.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .._runtime.compiler import inlined, kernel

SQUARES, ABSOLUTES, LARGEST, UNEQUAL = range(4)
TILE = 32
# Boxes stop excluding anything beyond about this many columns.
MOST_SORTED_COLUMNS = 10


class Tiles(NamedTuple):
    values: np.ndarray  # (tile, column, slot)
    target: np.ndarray  # (tile, slot): the position in the block, or -1 in padding
    low: np.ndarray  # (column, tile): the boxes
    high: np.ndarray
    size: int


def make_tiles(block: np.ndarray) -> Tiles:
    size, width = block.shape
    worth_sorting = size > 4 * TILE and width <= MOST_SORTED_COLUMNS
    order = cKDTree(block, leafsize=TILE // 4).indices if worth_sorting else np.arange(size)
    target = np.full(-(-size // TILE) * TILE, -1, dtype=np.int32)
    target[:size] = order
    values = block[np.where(target < 0, order[-1:], target)].reshape(-1, TILE, width).transpose(0, 2, 1).copy()
    return Tiles(values, target.reshape(-1, TILE), values.min(axis=2).T.copy(), values.max(axis=2).T.copy(), size)


@inlined
def _fold(kind: int, total: float, difference: float) -> float:
    if kind == SQUARES:
        return total + difference * difference
    if kind == ABSOLUTES:
        return total + abs(difference)
    if kind == LARGEST:
        return total if total > abs(difference) else abs(difference)
    return total + (difference != 0.0)


@inlined
def _to_tile(kind: int, block: np.ndarray, row: int, values: np.ndarray, tile: int, out: np.ndarray) -> None:
    for slot in range(len(out)):
        out[slot] = 0.0
    for column in range(block.shape[1]):
        x = block[row, column]
        if kind == SQUARES:
            for slot in range(len(out)):
                out[slot] += (values[tile, column, slot] - x) ** 2
        else:
            for slot in range(len(out)):
                out[slot] = _fold(kind, out[slot], values[tile, column, slot] - x)


@inlined
def _to_boxes(kind: int, block: np.ndarray, row: int, low: np.ndarray, high: np.ndarray, out: np.ndarray) -> None:
    for tile in range(len(out)):
        out[tile] = 0.0
    for column in range(block.shape[1] if len(out) > 4 and block.shape[1] <= MOST_SORTED_COLUMNS else 0):
        x = block[row, column]
        for tile in range(len(out)):
            below, above = low[column, tile] - x, x - high[column, tile]
            outside = below if below > above else above
            out[tile] = _fold(kind, out[tile], outside if outside > 0.0 else 0.0)


@kernel
def scan(
    kind: int,
    block: np.ndarray,
    tiles: Tiles,
    start: int,
    radius: float,
    first: np.ndarray,
    second: np.ndarray,
    sums: np.ndarray,
) -> tuple[int, int]:
    """Write the pairs below `radius`, from row `start` while there is room. Return the next row and their count."""
    values, target, low, high, size = tiles
    boxes, out = np.empty(len(values)), np.empty(values.shape[2])
    count = np.uint64(0)
    for row in range(start, len(block)):
        if count + size >= len(sums):
            return row, int(np.int64(count))
        _to_boxes(kind, block, row, low, high, boxes)
        for tile in range(len(values)):
            if boxes[tile] < radius:
                _to_tile(kind, block, row, values, tile, out)
                hits = 0
                for slot in range(len(out)):
                    hits += out[slot] < radius
                for slot in range(min(TILE, size - tile * TILE) if hits else 0):
                    first[count], second[count], sums[count] = row, target[tile, slot], out[slot]
                    count += np.uint64(out[slot] < radius)
    return len(block), int(np.int64(count))


@kernel
def nearest(
    kind: int, block: np.ndarray, tiles: Tiles, skip: np.ndarray, sums: np.ndarray, positions: np.ndarray
) -> None:
    values, target, low, high, _ = tiles
    boxes, out = np.empty(len(values)), np.empty(values.shape[2])
    for row in range(len(block)):
        _to_boxes(kind, block, row, low, high, boxes)
        home, least = 0, boxes[0]
        for tile in range(len(boxes)):
            if boxes[tile] < least:
                home, least = tile, boxes[tile]
        best, best_target = np.inf, 0
        for visit in range(len(boxes)):
            tile = home if visit == 0 else (0 if visit == home else visit)
            if boxes[tile] < best:
                _to_tile(kind, block, row, values, tile, out)
                hits = 0
                for slot in range(len(out)):
                    hits += out[slot] < best
                for slot in range(len(out) if hits else 0):
                    other = target[tile, slot]
                    if (out[slot] < best) & (other >= 0) & (other != skip[row]):
                        best, best_target = out[slot], other
        sums[row], positions[row] = best, best_target
