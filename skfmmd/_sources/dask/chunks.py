"""A Dask collection as a list of chunks of whole rows."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from ..._distances.metric import stack
from ..._input import take_rows
from ..._input.shapes import refuse_images
from ..row_block import between
from ..source import changed_error
from .tasks import TaskGraph


@dataclass(frozen=True)
class Chunks:
    """`parts` are the keys of arrays or tables with these `lengths`, none empty, in the graph of `base`."""

    base: Any
    parts: list[Any]
    lengths: np.ndarray

    @classmethod
    def of(cls, data: Any, lengths: np.ndarray, *, outlives: bool = False) -> Chunks:
        """If the result `outlives` the collection, it keeps alive what that has persisted."""
        base, parts = _parts(data, outlives)
        return cls(base, [part for part, length in zip(parts, lengths, strict=True) if length], lengths[lengths > 0])

    @cached_property
    def offsets(self) -> list[int]:
        """The first row of each chunk, and then the number of rows."""
        return [0, *np.cumsum(self.lengths).tolist()]

    @property
    def n_rows(self) -> int:
        return self.offsets[-1]

    def split(self, positions: np.ndarray) -> list[np.ndarray]:
        """Ascending positions as each chunk numbers them."""
        return [between(positions, *self.offsets[at : at + 2]) for at in range(len(self.parts))]

    def take(self, positions: np.ndarray) -> Any:
        """One delayed chunk of the rows at some ascending positions. It reads only the chunks that hold them."""
        graph, cuts = TaskGraph(self.base), zip(self.parts, self.lengths.tolist(), self.split(positions), strict=True)
        pieces = [graph.add(_cut, part, rows=rows, length=length) for part, length, rows in cuts if len(rows)]
        return graph.delayed(graph.add(concatenate, pieces))

    def like(self, other: Chunks) -> Chunks:
        """The same rows, cut and joined to the lengths of `other`, which has as many."""
        if np.array_equal(self.lengths, other.lengths):
            return self
        graph, parts, offsets = TaskGraph(self.base), [], self.offsets
        for start, stop in pairwise(other.offsets):
            pieces = []
            for at in range(bisect_right(offsets, start) - 1, bisect_left(offsets, stop)):
                rows = slice(max(start - offsets[at], 0), stop - offsets[at])
                pieces.append(graph.add(_cut, self.parts[at], rows=rows, length=int(self.lengths[at])))
            parts.append(graph.add(concatenate, pieces))
        return Chunks(graph.delayed(parts[0]), parts, other.lengths)


def chunk_lengths(data: Any) -> np.ndarray:
    """The rows in each chunk. Where the collection does not know them, a pass counts them."""
    if hasattr(data, "numblocks") and not hasattr(data, "to_delayed"):
        raise TypeError(
            "This Dask array was made with the setting 'array.query-planning' on, under which its chunks cannot be "
            "read. Call dask.config.set({'array.query-planning': False}) before dask.array is first imported or, if "
            "X fits in memory, pass X.compute()."
        )
    if not (is_table(data) or hasattr(data, "chunks")) or not hasattr(data, "to_delayed"):
        raise TypeError(f"Of Dask's collections, only arrays and DataFrames hold rows; got {type(data).__name__}.")
    if not is_table(data):
        refuse_images(data)
        if data.ndim == 0 or math.isnan(sum(data.shape[1:])):
            raise ValueError(f"A Dask array needs rows, and a known number of columns, but has shape {data.shape}.")
        if not math.isnan(data.shape[0]):
            return np.array(data.chunks[0], dtype=np.int64)
    # Not the collection's own count: its optimiser may join partitions differently for that.
    base, parts = _parts(data)
    graph = TaskGraph(base)
    lengths = graph.add(list, [graph.add(_length, part) for part in parts])
    return np.array(graph.delayed(lengths).compute(), dtype=np.int64)


def is_table(data: Any) -> bool:
    """Whether a collection or its chunk is a DataFrame or one of its columns, and no array."""
    return hasattr(data, "to_frame") or hasattr(data, "columns")


def collection_like(data: Any, part: Any, n_rows: int) -> Any:
    """A collection with the kind and columns of `data`, of one delayed `part`."""
    if is_table(data):
        import dask.dataframe as dd

        return dd.from_delayed([part], meta=dd.utils.make_meta(data), verify_meta=False)
    import dask.array as da

    return da.from_delayed(part, (n_rows, *data.shape[1:]), meta=da.utils.meta_from_array(data))


def concatenate(parts: list[Any]) -> Any:
    if not is_table(parts[0]):
        return stack(parts)
    from dask.dataframe.dispatch import concat

    # Unlike pandas, this keeps a column categorical when chunks know different categories.
    return concat(parts, ignore_order=True)


def check_length(part: Any, length: int) -> None:
    if part.shape[0] != length:
        raise changed_error(f"a chunk that should have {length:,} rows has {part.shape[0]:,}")


def _parts(data: Any, outlives: bool = False) -> tuple[Any, list[Any]]:
    """A delayed object with the collection's graph, and the keys of its chunks of whole rows."""
    if is_table(data):
        partitions = data.to_delayed()
        return partitions[0], [partition.key for partition in partitions]
    # An array's optimised graph names persisted chunks, but does not hold on to them.
    blocks = data.to_delayed(optimize_graph=not outlives).reshape(data.numblocks[0], -1)
    if blocks.shape[1] == 1:
        return blocks[0, 0], [block.key for block in blocks[:, 0]]
    graph = TaskGraph(blocks[0, 0])
    parts = [graph.add(_side_by_side, [block.key for block in row]) for row in blocks]
    return graph.delayed(parts[0]), parts


def _side_by_side(blocks: list[Any]) -> Any:
    return sparse.hstack(blocks, format="csr") if sparse.issparse(blocks[0]) else np.concatenate(blocks, axis=1)


def _length(part: Any) -> int:
    return part.shape[0]


def _cut(part: Any, rows: np.ndarray | slice, length: int) -> Any:
    check_length(part, length)
    return take_rows(part, np.arange(length)[rows] if isinstance(rows, slice) else rows)
