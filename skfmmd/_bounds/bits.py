"""Sets of vertices as the bits of 64-bit words."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic


def _instruction(definition: Callable[..., Any]) -> Any:
    """One machine instruction, which kernels call without the first argument of its definition."""
    return intrinsic(definition)


def pack(flags: np.ndarray) -> np.ndarray:
    """The sets that the last axis of `flags` marks."""
    size = flags.shape[-1]
    octets = np.zeros((*flags.shape[:-1], 8 * n_words(size)), dtype=np.uint8)
    octets[..., : -(-size // 8)] = np.packbits(flags, axis=-1, bitorder="little")
    return octets.view("<i8").astype(np.int64, copy=False)


def unpack(words: np.ndarray, size: int) -> np.ndarray:
    octets = np.ascontiguousarray(words, dtype="<i8").view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=size, bitorder="little").view(bool)


def n_words(size: int) -> int:
    return -(-size // 64)


@_instruction
def lowest(_: Any, word: Any) -> Any:
    """In a kernel: the position of the lowest bit that is set."""
    return types.int64(types.int64), lambda context, builder, _, args: builder.cttz(
        args[0], context.get_constant(types.boolean, False)
    )


@_instruction
def highest(_: Any, word: Any) -> Any:
    """In a kernel: the position of the highest bit that is set."""
    return types.int64(types.int64), lambda context, builder, _, args: builder.sub(
        context.get_constant(types.int64, 63), builder.ctlz(args[0], context.get_constant(types.boolean, False))
    )


@_instruction
def population(_: Any, word: Any) -> Any:
    """In a kernel: the number of bits that are set."""
    return types.int64(types.int64), lambda context, builder, _, args: builder.ctpop(args[0])
