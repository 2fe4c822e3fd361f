"""Machine instructions on a 64-bit word, for kernels."""

from typing import Any

from numba import types

from .compiler import intrinsic


@intrinsic
def lowest(_: Any, word: Any) -> Any:
    """The position of the lowest bit that is set."""
    return types.int64(types.int64), lambda context, builder, _, args: builder.cttz(
        args[0], context.get_constant(types.boolean, False)
    )


@intrinsic
def highest(_: Any, word: Any) -> Any:
    """The position of the highest bit that is set."""
    return types.int64(types.int64), lambda context, builder, _, args: builder.sub(
        context.get_constant(types.int64, 63), builder.ctlz(args[0], context.get_constant(types.boolean, False))
    )


@intrinsic
def population(_: Any, word: Any) -> Any:
    """The number of bits that are set."""
    return types.int64(types.int64), lambda context, builder, _, args: builder.ctpop(args[0])
