"""Number the distinct rows of an array in linear time. Sorting a million strings takes ten times as long."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

BLOCK_BYTES = 2**19
MOST_SLOT_BITS = 20


def distinct_rows(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the position of one row of each kind, and each row's kind. Rows are compared byte for byte."""
    twin = _twins(values, np.random.default_rng(0))
    is_example = np.zeros(len(values), dtype=bool)
    is_example[twin] = True
    examples = np.flatnonzero(is_example)
    kind = np.empty(len(values), dtype=np.min_scalar_type(-len(examples)))
    kind[examples] = np.arange(len(examples))
    return examples, kind[twin].astype(np.intp)


def distinct_sets(matrix: np.ndarray | sparse.csr_array) -> tuple[sparse.csr_array, np.ndarray]:
    """Return the distinct rows of a 0/1 matrix, and each row's position among them."""
    examples, kind = distinct_rows(_compact(matrix))
    if sparse.issparse(matrix):
        return sparse.csr_array(matrix[examples], dtype=np.int64), kind
    entries = [np.flatnonzero(matrix[examples[part]] != 0) for part in _parts(len(examples), matrix.shape[1])]
    sizes = [np.count_nonzero(matrix[examples[part]], axis=1) for part in _parts(len(examples), matrix.shape[1])]
    indices = np.concatenate([(flat % matrix.shape[1]).astype(np.int32) for flat in entries])
    return zero_one_matrix(indices, np.concatenate(sizes), matrix.shape[1]), kind


def zero_one_matrix(indices: np.ndarray, row_sizes: np.ndarray, width: int) -> sparse.csr_array:
    """The matrix with ones in the columns `indices`, of which each row in turn takes its size."""
    index_type = np.int32 if len(indices) < 2**31 else np.int64
    starts = np.append(0, np.cumsum(row_sizes)).astype(index_type)
    parts = np.ones(len(indices), dtype=np.int64), indices.astype(index_type, copy=False), starts
    return sparse.csr_array(parts, shape=(len(row_sizes), width))


def _twins(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each row, the last row equal to it. Rows that lose their slot of a hash table go round again."""
    bits = min(len(values).bit_length() + 1, MOST_SLOT_BITS)
    width = _words(values[:1]).shape[1]
    weights = rng.integers(2**64, size=width, dtype=np.uint64) | np.uint64(1)
    parts = _parts(len(values), 8 * width)
    twin, table = np.empty(len(values), dtype=np.intp), np.empty(2**bits, dtype=np.intp)
    for part in parts:
        twin[part] = (_words(values[part]) @ weights) >> np.uint64(64 - bits)
        table[twin[part]] = np.arange(part.start, part.stop)
    lost = np.zeros(len(values), dtype=bool)
    for part in parts:
        twin[part] = table[twin[part]]
        twins = values.take(twin[part], axis=0) if values.flags.c_contiguous else values[twin[part]]
        differs = _words(values[part]) != _words(twins)
        lost[part.start + np.flatnonzero(differs) // width] = True
    if lost.any():
        rest = np.flatnonzero(lost)
        twin[rest] = rest[_twins(values[rest], rng)]
    return twin


def _words(block: np.ndarray) -> np.ndarray:
    """The rows' bytes as a matrix of unsigned integers, narrow enough that their high bits reach the hash."""
    octets = np.ascontiguousarray(block).view(np.uint8).reshape(len(block), -1)
    return octets.view(np.uint32) if octets.shape[1] % 4 == 0 else octets


def _compact(matrix: np.ndarray | sparse.csr_array) -> np.ndarray:
    """The rows as packed bits or, where that is smaller, as padded lists of their columns."""
    n_rows, width = matrix.shape
    n_bytes = 4 * max(1, -(-width // 32))
    if isinstance(matrix, sparse.csr_array):
        matrix = matrix if matrix.has_sorted_indices else matrix.sorted_indices()
        sizes = np.diff(matrix.indptr)
        if 4 * (longest := max(1, sizes.max())) <= n_bytes:
            lists = np.full((n_rows, longest), -1, dtype=np.int32)
            lists[np.arange(longest) < sizes[:, None]] = matrix.indices
            return lists
    packed = np.zeros((n_rows, n_bytes), dtype=np.uint8)
    for part in _parts(n_rows, width):
        block: Any = matrix[part].astype(bool, copy=False)
        packed[part, : -(-width // 8)] = np.packbits(block.toarray() if sparse.issparse(block) else block, axis=1)
    return packed


def _parts(n_rows: int, row_bytes: int) -> list[slice]:
    size = max(1, BLOCK_BYTES // max(row_bytes, 1))
    return [slice(start, min(start + size, n_rows)) for start in range(0, n_rows, size)]
