"""A Dask collection as a list of chunks of whole rows. Dask is imported only once one has been seen."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from .._input import take_rows
from .passes import fold
from .rows import between, stack


@dataclass(frozen=True)
class Chunks:
    """`parts` are delayed arrays or tables with these `lengths`, none of them empty."""

    parts: list[Any]
    lengths: np.ndarray

    @classmethod
    def of(cls, data: Any, lengths: np.ndarray) -> Chunks:
        parts = _delayed_parts(data)
        return cls([part for part, length in zip(parts, lengths, strict=True) if length], lengths[lengths > 0])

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
        cuts = zip(self.parts, self.lengths.tolist(), self.split(positions), strict=True)
        pieces = [later(_cut, rows=rows, length=length)(part) for part, length, rows in cuts if len(rows)]
        return later(concatenate)(pieces)

    def like(self, other: Chunks) -> list[Any]:
        """The parts, cut and joined to the lengths of `other`, which has as many rows."""
        starts, stops = other.offsets[:-1], other.offsets[1:]
        firsts, lasts = np.searchsorted(self.offsets, starts, "right") - 1, np.searchsorted(self.offsets, stops)
        parts = []
        for start, stop, first, last in zip(starts, stops, firsts, lasts, strict=True):
            pieces = [self._piece(at, start, stop) for at in range(first, last)]
            parts.append(pieces[0] if len(pieces) == 1 else later(concatenate)(pieces))
        return parts

    def _piece(self, at: int, start: int, stop: int) -> Any:
        first, last = self.offsets[at : at + 2]
        if start <= first and last <= stop:
            return self.parts[at]
        rows = slice(max(start - first, 0), stop - first)
        return later(_cut, rows=rows, length=last - first)(self.parts[at])


def chunk_lengths(data: Any) -> np.ndarray:
    """The rows in each chunk. Where the collection does not know them, a pass counts them."""
    if not (is_table(data) or hasattr(data, "chunks")) or not hasattr(data, "to_delayed"):
        raise TypeError(f"Of Dask's collections, only arrays and DataFrames hold rows; got {type(data).__name__}.")
    if is_table(data):
        return np.asarray(data.map_partitions(len).compute(), dtype=np.int64)
    if data.ndim not in (1, 2) or math.isnan(sum(data.shape[1:])):
        raise ValueError(f"A Dask array needs rows, and a known number of columns, but its shape is {data.shape}.")
    if not math.isnan(sum(data.chunks[0])):
        return np.array(data.chunks[0], dtype=np.int64)
    return np.array(later(list)([later(_length)(part) for part in _delayed_parts(data)]).compute(), dtype=np.int64)


def is_table(data: Any) -> bool:
    """Whether a collection or its chunk is a DataFrame or one of its columns, and no array."""
    return hasattr(data, "to_frame") or hasattr(data, "columns")


def later(function: Callable[..., Any], **fixed: Any) -> Callable[..., Any]:
    """A delayed function. Dask neither hashes the `fixed` arguments nor searches them for collections."""
    from dask import delayed

    return delayed(partial(function, **fixed), pure=False, traverse=False)


def reduce(parts: list[Any], merge: Callable[[list[Any]], Any]) -> Any:
    """Merge delayed findings in a tree, where they are, and return only the root."""
    return fold(parts, later(merge)).compute()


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


def changed_error(how: str) -> ValueError:
    return ValueError(
        f"The data changed between two readings: {how}. It is read several times, and must give the same rows in "
        "the same order each time. After a shuffle or an unseeded random step, persist it or write it to files."
    )


def _delayed_parts(data: Any) -> list[Any]:
    if is_table(data):
        return list(data.to_delayed())
    blocks = data.to_delayed().reshape(data.numblocks[0], -1)
    return [row[0] if len(row) == 1 else later(_side_by_side)(list(row)) for row in blocks]


def _side_by_side(blocks: list[Any]) -> Any:
    return sparse.hstack(blocks, format="csr") if sparse.issparse(blocks[0]) else np.concatenate(blocks, axis=1)


def _length(part: Any) -> int:
    return part.shape[0]


def _cut(part: Any, rows: np.ndarray | slice, length: int) -> Any:
    check_length(part, length)
    return take_rows(part, np.arange(length)[rows] if isinstance(rows, slice) else rows)
