"""Vector operations on one tile, for the kernels of `tiles`."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils

from .._runtime.compiler import intrinsic, without_jit

SQUARES, ABSOLUTES, LARGEST, UNEQUAL = range(4)
TILE = 32
DOUBLE, START = ir.DoubleType(), ir.IntType(64)(0)


def _pointer(b: Any, data: Any, offset: Any, of: Any) -> Any:
    """The address `offset` doubles into `data`, for a value of type `of`. Only a typed pointer needs a cast."""
    address = b.gep(data, [offset], source_etype=DOUBLE)
    return address if address.type.is_opaque else b.bitcast(address, of.as_pointer())


def _load(b: Any, data: Any, offset: Any, of: Any) -> Any:
    return b.load(_pointer(b, data, offset, of), align=8, typ=of)


def _meet_in_numpy(kind: int, block: Any, row: int, low: Any, high: Any, tile: int, sums: Any, limit: float) -> Any:
    x = block[row, : low.shape[1], None]
    gaps = abs(low[tile] - x) if high is None else np.maximum(np.maximum(low[tile] - x, x - high[tile]), 0.0)
    terms = gaps**2 if kind == SQUARES else gaps != 0 if kind == UNEQUAL else gaps
    sums[:] = terms.max(axis=0, initial=0.0) if kind == LARGEST else terms.sum(axis=0)
    return (sums < limit) @ (1 << np.arange(TILE, dtype=np.int64))


@without_jit(_meet_in_numpy)
@intrinsic
def meet(_: Any, kind: Any, block: Any, row: Any, low: Any, high: Any, tile: Any, sums: Any, limit: Any) -> Any:
    """Write the sums from a row to a tile of boxes, or of points if `high` is None; mark those below `limit`.

    It is written on LLVM's portable vectors, as only they keep the sums in registers across the columns.
    """
    vector = ir.VectorType(DOUBLE, TILE)
    zeros, ones = vector([0.0] * TILE), vector([1.0] * TILE)

    def generate(context: Any, b: Any, signature: Any, args: Any) -> Any:
        def array(at: int) -> Any:
            return context.make_array(signature.args[at])(context, b, args[at])

        def load(at: int, outer: Any, inner: Any, step: int, of: Any) -> Any:
            index = b.add(b.mul(outer, b.extract_value(array(at).shape, 1)), inner)
            return _load(b, array(at).data, b.mul(index, index.type(step)), of)

        def spread(value: Any) -> Any:
            lanes = ir.VectorType(ir.IntType(32), TILE)([0] * TILE)
            return b.shuffle_vector(b.insert_element(zeros, value, ir.IntType(32)(0)), zeros, lanes)

        def larger(x: Any, y: Any) -> Any:
            return b.select(b.fcmp_ordered(">", x, y), x, y)

        # A tie in `larger` keeps its second argument, so a total never becomes -0.
        folds = {
            SQUARES: lambda total, d: b.fadd(total, b.fmul(d, d, flags=["contract"]), flags=["contract"]),
            ABSOLUTES: lambda total, d: b.fadd(total, larger(d, b.fneg(d))),
            LARGEST: lambda total, d: larger(larger(d, b.fneg(d)), total),
            UNEQUAL: lambda total, d: b.fadd(total, b.select(b.fcmp_ordered("!=", d, zeros), ones, zeros)),
        }
        total, width = cgutils.alloca_once_value(b, zeros), b.extract_value(array(3).shape, 1)
        for code, fold in folds.items():
            with b.if_then(b.icmp_signed("==", args[0], args[0].type(code))), cgutils.for_range(b, width) as column:
                x = spread(load(1, args[2], column.index, 1, DOUBLE))
                difference = b.fsub(load(3, args[5], column.index, TILE, vector), x)
                if high != numba.types.none:
                    above = b.fsub(x, load(4, args[5], column.index, TILE, vector))
                    difference = larger(larger(difference, above), zeros)
                b.store(fold(b.load(total), difference), total)
        b.store(b.load(total), _pointer(b, array(6).data, START, vector), align=8)
        below = b.fcmp_ordered("<", b.load(total), spread(args[7]))
        return b.zext(b.bitcast(below, ir.IntType(TILE)), ir.IntType(64))

    return numba.int64(numba.int64, block, numba.int64, low, high, numba.int64, sums, numba.float64), generate


@without_jit(np.argmin)
@intrinsic
def least_slot(_: Any, sums: Any) -> Any:
    """The first position of the least of a tile's sums, with no branch to mispredict."""

    def generate(context: Any, b: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(sums)(context, b, args[0]).data
        # Sums are never negative, so their bits are ordered as they are.
        bits = least = _load(b, data, START, ir.VectorType(ir.IntType(64), TILE))
        for width in (TILE >> shift for shift in range(1, TILE.bit_length())):
            lanes = ir.VectorType(ir.IntType(32), width)
            halves = [b.shuffle_vector(least, least, lanes(list(range(at, at + width)))) for at in (0, width)]
            least = b.select(b.icmp_signed("<", *halves), *halves)
        least = b.shuffle_vector(least, least, ir.VectorType(ir.IntType(32), TILE)([0] * TILE))
        is_least = b.bitcast(b.icmp_signed("==", bits, least), ir.IntType(TILE))
        return b.cttz(b.zext(is_least, ir.IntType(64)), cgutils.true_bit)

    return numba.int64(sums), generate
