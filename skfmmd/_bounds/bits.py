"""Sets of vertices as the bits of 64-bit words."""

import numpy as np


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
