"""Kernels for dense rows of few columns.

Targets are stored in tiles of neighbouring rows, column by column, so that one row meets a whole tile in a
few vector operations, and skips any tile whose bounding box is too far. Euclidean sums are left squared.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .._runtime.compiler import lean_kernel
from .._runtime.instructions import lowest
from .metric import aligned_empty
from .vectors import TILE, least_slot, meet

# Boxes exclude too little to pay with more columns or fewer targets than these.
MOST_SORTED_COLUMNS = 8
LEAST_SORTED_TARGETS = 6 * TILE


class Tiles(NamedTuple):
    values: np.ndarray  # (tile, column, slot)
    target: np.ndarray  # (tile, slot): the position in the block, or -1 in padding
    low: np.ndarray  # The tiles' boxes, themselves in tiles. They have no columns if they would not pay.
    high: np.ndarray


def make_tiles(block: np.ndarray) -> Tiles:
    size, width = block.shape
    has_boxes = size > LEAST_SORTED_TARGETS and width <= MOST_SORTED_COLUMNS
    order = cKDTree(block, leafsize=TILE // 2, compact_nodes=False).indices if has_boxes else np.arange(size)
    values = _tiled(block.take(order, axis=0) if has_boxes else block)
    target = np.full((len(values), TILE), -1, dtype=np.int32)
    target.ravel()[:size] = order
    if not has_boxes:
        return Tiles(values, target, *[np.empty((-(-len(values) // TILE), 0, TILE))] * 2)
    return Tiles(values, target, _tiled(values.min(axis=2)), _tiled(values.max(axis=2)))


def _tiled(rows: np.ndarray) -> np.ndarray:
    """Rows as (tile, column, slot), padded with copies of the last."""
    n_tiles = -(-len(rows) // TILE)
    padded = rows.take(np.arange(n_tiles * TILE), axis=0, mode="clip")
    tiled = aligned_empty((n_tiles, rows.shape[1], TILE), np.float64)
    tiled[:] = padded.reshape(n_tiles, TILE, rows.shape[1]).transpose(0, 2, 1)
    return tiled


@lean_kernel
def scan(
    kind: int,
    block: np.ndarray,
    tiles: Tiles,
    start: int,
    radius: float,
    scratch: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    sums: np.ndarray,
) -> tuple[int, int]:
    """Write the pairs below `radius`, from row `start` while there is room. Return the next row and the count."""
    values, target, low, high = tiles
    count = 0
    for row in range(start, len(block)):
        if count + len(values) * TILE >= len(sums):
            return row, count
        for group in range(len(low)):
            near = meet(kind, block, row, low, high, group, scratch, radius)
            near &= (1 << min(TILE, len(values) - group * TILE)) - 1
            while near:
                tile = group * TILE + lowest(near)
                near &= near - 1
                hits = meet(kind, block, row, values, None, tile, scratch, radius)
                while hits:
                    slot = lowest(hits)
                    hits &= hits - 1
                    first[count], second[count], sums[count] = row, target[tile, slot], scratch[slot]
                    count += target[tile, slot] >= 0
    return len(block), count


@lean_kernel
def nearest(
    kind: int,
    block: np.ndarray,
    tiles: Tiles,
    skip: np.ndarray,
    scratch: np.ndarray,
    sums: np.ndarray,
    positions: np.ndarray,
) -> None:
    """Write each row's least sum and its target. The tile with the nearest box goes first, to rule out most."""
    values, target, low, high = tiles
    for row in range(len(block)):
        home, least = 0, np.inf
        for group in range(len(low) if low.shape[1] else 0):
            if meet(kind, block, row, low, high, group, scratch, least):
                slot = least_slot(scratch)
                home, least = group * TILE + slot, scratch[slot]
        best, best_target = np.inf, 0
        for turn in range(-1, len(low)):
            group, at_home = (home // TILE if turn < 0 else turn), 1 << (home % TILE)
            near = at_home if turn < 0 else meet(kind, block, row, low, high, group, scratch, best)
            near &= ~at_home if turn == home // TILE else -1
            near &= (1 << min(TILE, len(values) - group * TILE)) - 1
            while near:
                tile = group * TILE + lowest(near)
                near &= near - 1
                meet(kind, block, row, values, None, tile, scratch, best)
                slot = least_slot(scratch)
                while ((target[tile, slot] < 0) | (target[tile, slot] == skip[row])) & (scratch[slot] < np.inf):
                    scratch[slot] = np.inf
                    slot = least_slot(scratch)
                closer = scratch[slot] < best
                best, best_target = (scratch[slot] if closer else best), (target[tile, slot] if closer else best_target)
        sums[row], positions[row] = best, best_target
