"""Vector operations on one tile, for the kernels of `tiles`."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils

from .._runtime.compiler import intrinsic

SQUARES, ABSOLUTES, LARGEST, UNEQUAL = range(4)
TILE = 32


@intrinsic
def meet(_: Any, kind: Any, block: Any, row: Any, low: Any, high: Any, tile: Any, sums: Any, limit: Any) -> Any:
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
def least_slot(_: Any, sums: Any) -> Any:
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
