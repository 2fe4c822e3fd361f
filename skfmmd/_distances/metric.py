"""What a back end provides. A block is some rows in the back end's own encoding."""

from __future__ import annotations

import math
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy import sparse

Pairs = tuple[np.ndarray, np.ndarray, np.ndarray]

# Every back end computes a distance to within this share of its true value, plus `Metric.noise`.
ROUNDING = 1e-12
# Blocks stay in the cache, and one block's distances take a few milliseconds.
BLOCK_BYTES = 2**20
BLOCK_PAIRS = 2**19
BLOCK_WORK = 5e7
CACHE_LINE = 64


class Metric(ABC):
    """A dissimilarity. It holds no rows, so it can be sent to wherever the data is."""

    name: str = ""
    is_metric: bool = True
    # The work of one distance, the size of one encoded row, and the absolute error that encoding adds.
    cost: float = 1.0
    row_bytes: int = 8
    noise: float = 0.0
    # No distance exceeds this, whatever the rows.
    diameter: float = np.inf
    # From the distances that the back end gives to the user's.
    to_user: Callable[[float], float] = float
    # The user's distance between two rows as given, where `to_user` would round it.
    exact: Callable[[np.ndarray, np.ndarray], float] | None = None

    @abstractmethod
    def between(self, block: Any, others: Any) -> np.ndarray:
        """A new float64 matrix of distances."""

    def gather(self, data: Any, rows: np.ndarray) -> Any:
        is_plain = isinstance(data, np.ndarray) and data.flags.c_contiguous
        return np.asarray(data).take(rows, axis=0) if is_plain else data[rows]

    def encode(self, rows: Any) -> Any:
        return dense_float64(rows)

    def detach(self, block: Any) -> tuple[Metric, Any]:
        """A metric and a block that need no other rows."""
        return self, block

    def threshold(self, floor: float) -> float:
        """The distance below which two rows are closer than the user's `floor`, by more than rounding."""
        if floor <= 0:
            return 0.0
        # The bits of positive floats are ordered as they are, so bisecting them inverts `to_user` exactly.
        low, high = 0, int(np.float64(np.inf).view(np.int64))
        while high - low > 1:
            middle = (low + high) // 2
            is_enough = self.to_user(_from_bits(middle)) >= floor
            low, high = (low, middle) if is_enough else (middle, high)
        least = _from_bits(high)
        return max(least * (1 - ROUNDING) - self.noise, least / 2, math.ulp(0.0))

    def query_cost(self, n_targets: int) -> float:
        """The work of one row in `nearest` or `within`."""
        return 20 + self.row_bytes / 8 + self.cost * n_targets

    def block_rows(self, n_targets: int) -> int:
        pairs = min(BLOCK_PAIRS, BLOCK_WORK / self.cost)
        return max(1, int(min(BLOCK_BYTES // self.row_bytes, pairs // max(n_targets, 1))))

    def for_pairs(self, sample: Callable[[int], Any], n_rows: int, radius: float) -> Metric:
        """A metric whose `within` finds the same pairs among `n_rows` rows at this radius, perhaps sooner.

        `sample` returns a block of so many of those rows.
        """
        return self

    def index(self, block: Any) -> Any:
        """Prepare a block to be the target of many calls of `nearest` and `within`."""
        return block

    def nearest(self, block: Any, index: Any, skip: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Each row's least distance and its target, leaving out target `skip[i]` for row i."""
        distances = self.between(block, index)
        rows = np.arange(len(distances))
        if skip is not None:
            distances[rows, skip] = np.inf
        positions = distances.argmin(axis=1)
        return distances[rows, positions], positions

    def within(self, block: Any, index: Any, radius: float) -> Pairs:
        return pairs_below(self.between(block, index), radius)


def _from_bits(bits: int) -> float:
    return struct.unpack("d", struct.pack("q", bits))[0]


def pairs_below(distances: np.ndarray, radius: float) -> Pairs:
    flat = np.flatnonzero(distances < radius).astype(np.int32)
    first, second = np.divmod(flat, np.int32(max(distances.shape[1], 1)))
    return first, second, distances.ravel()[flat]


def join_pairs(found: Iterable[Pairs]) -> Pairs:
    first, second, distances = map(np.concatenate, zip(*found, strict=True))
    return first, second, distances


def by_row(found: list[Pairs], n_rows: int) -> Pairs:
    """Join the pairs that a block of `n_rows` has with several strips of targets, in the order of the rows."""
    first, second, distances = join_pairs(found)
    order = np.argsort(first.astype(np.min_scalar_type(n_rows)), kind="stable")  # Narrow keys sort in linear time.
    return first[order].astype(np.int32), second[order].astype(np.int32), distances[order]


def dense_float64(rows: Any) -> np.ndarray:
    """The rows as a writable C array, which is the one kind of array that the kernels are compiled for."""
    return np.require(rows.toarray() if sparse.issparse(rows) else rows, np.float64, ["C", "W", "E"])


def sparse_parts(matrix: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The starts, indices and values of a CSR or CSC matrix, in the types that the kernels are compiled for."""
    return matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32), dense_float64(matrix.data)


def aligned_empty(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """An array that begins a cache line. Vectors that straddle two lines load at half the speed."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + CACHE_LINE, dtype=np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


def stack(blocks: list[Any]) -> Any:
    return sparse.vstack(blocks, format="csr") if sparse.issparse(blocks[0]) else np.concatenate(blocks)
