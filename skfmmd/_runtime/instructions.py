"""Machine instructions on a 64-bit word, for kernels."""

from typing import Any

import numpy as np
from numba import types

from .compiler import intrinsic, without_jit

WORD = 2**64 - 1


@without_jit(lambda word: np.int64((int(word) & -int(word)).bit_length() - 1))
@intrinsic
def lowest(_: Any, word: Any) -> Any:
    """The position of the lowest bit that is set."""
    return types.int64(types.int64), lambda context, builder, _, args: builder.cttz(
        args[0], context.get_constant(types.boolean, False)
    )


@without_jit(lambda word: np.int64((int(word) & WORD).bit_length() - 1))
@intrinsic
def highest(_: Any, word: Any) -> Any:
    """The position of the highest bit that is set."""
    return types.int64(types.int64), lambda context, builder, _, args: builder.sub(
        context.get_constant(types.int64, 63), builder.ctlz(args[0], context.get_constant(types.boolean, False))
    )


@without_jit(lambda word: np.int64((int(word) & WORD).bit_count()))
@intrinsic
def population(_: Any, word: Any) -> Any:
    """The number of bits that are set."""
    return types.int64(types.int64), lambda context, builder, _, args: builder.ctpop(args[0])
