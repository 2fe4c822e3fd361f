"""Kernels for dense rows of few columns.

Targets are stored in tiles of neighbouring rows, column by column, so that one row meets a whole tile in a
few vector operations, and skips any tile whose bounding box is too far. Euclidean sums are left squared.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from scipy.spatial import cKDTree

from .._runtime.compiler import lean_kernel

SQUARES, ABSOLUTES, LARGEST, UNEQUAL = range(4)
TILE = 32
CACHE_LINE = 64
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
    memory = np.empty(padded.size + 8)
    start = -memory.ctypes.data % CACHE_LINE // 8  # Vectors that straddle two lines load at half the speed.
    tiled = memory[start : start + padded.size].reshape(n_tiles, rows.shape[1], TILE)
    tiled[:] = padded.reshape(n_tiles, TILE, rows.shape[1]).transpose(0, 2, 1)
    return tiled


@intrinsic
def _meet(_: Any, kind: Any, block: Any, row: Any, low: Any, high: Any, tile: Any, sums: Any, limit: Any) -> Any:
    """Write the sums from a row to a tile of boxes, or of points if `high` is None; mark those below `limit`.

    It is written on LLVM's portable vectors, as only they keep the sums in registers across the columns.
    """
    vector = ir.VectorType(ir.DoubleType(), TILE)
    zeros, ones = vector([0.0] * TILE), vector([1.0] * TILE)

    def generate(context: Any, b: Any, signature: Any, args: Any) -> Any:
        def array(at: int) -> Any:
            return context.make_array(signature.args[at])(context, b, args[at])

        def address(at: int, outer: Any, inner: Any, step: int, of: Any) -> Any:
            index = b.add(b.mul(outer, b.extract_value(array(at).shape, 1)), inner)
            return b.bitcast(b.gep(array(at).data, [b.mul(index, index.type(step))]), of.as_pointer())

        def spread(value: Any) -> Any:
            lanes = ir.VectorType(ir.IntType(32), TILE)([0] * TILE)
            return b.shuffle_vector(b.insert_element(zeros, value, ir.IntType(32)(0)), zeros, lanes)

        def larger(x: Any, y: Any) -> Any:
            return b.select(b.fcmp_ordered(">", x, y), x, y)

        folds = {
            SQUARES: lambda total, d: b.fadd(total, b.fmul(d, d, flags=["contract"]), flags=["contract"]),
            ABSOLUTES: lambda total, d: b.fadd(total, larger(d, b.fneg(d))),
            LARGEST: lambda total, d: larger(total, larger(d, b.fneg(d))),
            UNEQUAL: lambda total, d: b.fadd(total, b.select(b.fcmp_ordered("!=", d, zeros), ones, zeros)),
        }
        total, width = cgutils.alloca_once_value(b, zeros), b.extract_value(array(3).shape, 1)
        for code, fold in folds.items():
            with b.if_then(b.icmp_signed("==", args[0], args[0].type(code))), cgutils.for_range(b, width) as column:
                x = spread(b.load(address(1, args[2], column.index, 1, ir.DoubleType())))
                difference = b.fsub(b.load(address(3, args[5], column.index, TILE, vector), align=8), x)
                if high != numba.types.none:
                    above = b.fsub(x, b.load(address(4, args[5], column.index, TILE, vector), align=8))
                    difference = larger(larger(difference, above), zeros)
                b.store(fold(b.load(total), difference), total)
        b.store(b.load(total), b.bitcast(array(6).data, vector.as_pointer()), align=8)
        below = b.fcmp_ordered("<", b.load(total), spread(args[7]))
        return b.zext(b.bitcast(below, ir.IntType(TILE)), ir.IntType(64))

    return numba.int64(numba.int64, block, numba.int64, low, high, numba.int64, sums, numba.float64), generate


@intrinsic
def _least_slot(_: Any, sums: Any) -> Any:
    """The first position of the least of a tile's sums, with no branch to mispredict."""

    def generate(context: Any, b: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(sums)(context, b, args[0]).data
        # Sums are never negative, so their bits are ordered as they are.
        bits = least = b.load(b.bitcast(data, ir.VectorType(ir.IntType(64), TILE).as_pointer()), align=8)
        for width in (TILE >> shift for shift in range(1, TILE.bit_length())):
            lanes = ir.VectorType(ir.IntType(32), width)
            halves = [b.shuffle_vector(least, least, lanes(list(range(at, at + width)))) for at in (0, width)]
            least = b.select(b.icmp_signed("<", *halves), *halves)
        least = b.shuffle_vector(least, least, ir.VectorType(ir.IntType(32), TILE)([0] * TILE))
        is_least = b.bitcast(b.icmp_signed("==", bits, least), ir.IntType(TILE))
        return b.cttz(b.zext(is_least, ir.IntType(64)), cgutils.true_bit)

    return numba.int64(sums), generate


@intrinsic
def _lowest_bit(_: Any, mask: Any) -> Any:
    return numba.int64(numba.int64), lambda context, b, signature, args: b.cttz(args[0], cgutils.true_bit)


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
            near = _meet(kind, block, row, low, high, group, scratch, radius)
            near &= (1 << min(TILE, len(values) - group * TILE)) - 1
            while near:
                tile = group * TILE + _lowest_bit(near)
                near &= near - 1
                hits = _meet(kind, block, row, values, None, tile, scratch, radius)
                while hits:
                    slot = _lowest_bit(hits)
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
            if _meet(kind, block, row, low, high, group, scratch, least):
                slot = _least_slot(scratch)
                home, least = group * TILE + slot, scratch[slot]
        best, best_target = np.inf, 0
        for turn in range(-1, len(low)):
            group, at_home = (home // TILE if turn < 0 else turn), 1 << (home % TILE)
            near = at_home if turn < 0 else _meet(kind, block, row, low, high, group, scratch, best)
            near &= ~at_home if turn == home // TILE else -1
            near &= (1 << min(TILE, len(values) - group * TILE)) - 1
            while near:
                tile = group * TILE + _lowest_bit(near)
                near &= near - 1
                _meet(kind, block, row, values, None, tile, scratch, best)
                slot = _least_slot(scratch)
                while ((target[tile, slot] < 0) | (target[tile, slot] == skip[row])) & (scratch[slot] < np.inf):
                    scratch[slot] = np.inf
                    slot = _least_slot(scratch)
                closer = scratch[slot] < best
                best, best_target = (scratch[slot] if closer else best), (target[tile, slot] if closer else best_target)
        sums[row], positions[row] = best, best_target
