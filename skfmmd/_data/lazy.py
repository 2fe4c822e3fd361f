"""Rows of a Dask collection by position, without computing it."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._sources.chunks import Chunks, chunk_lengths, collection_like, is_table, later

# A collection's token, and the lengths of its chunks.
Chunking = tuple[str, np.ndarray]


class LazyRows:
    """A collection whose rows are counted. That takes a pass, unless it knows its chunks or is the `known` one."""

    def __init__(self, data: Any, known: Chunking | None = None) -> None:
        from dask.base import tokenize

        token = tokenize(data)
        self.chunking = known if known is not None and known[0] == token else (token, chunk_lengths(data))
        self._data, self.chunks = data, Chunks.of(data, self.chunking[1])
        self.n_rows = self.chunks.n_rows

    def first_row(self) -> Any:
        if not self.n_rows:
            raise ValueError("X has 0 rows, but at least 1 is required.")
        return self.chunks.take(np.zeros(1, dtype=np.intp)).compute()

    def without_rows(self) -> Any:
        """An array or table in memory that has the columns and no rows."""
        if not is_table(self._data):
            return np.empty((0, *self._data.shape[1:]))
        from dask.dataframe.utils import make_meta

        return make_meta(self._data)

    def align(self, other: Any, name: str) -> list[Any]:
        """The chunks of another collection, cut to match these. Rows are matched by position."""
        chunks = LazyRows(other).chunks
        if chunks.n_rows != self.n_rows:
            raise ValueError(
                f"Found inconsistent numbers of samples: X has {self.n_rows} rows, but {name} has {chunks.n_rows}."
            )
        return chunks.like(self.chunks)

    def take(self, positions: np.ndarray, find_fault: Callable[[Any], str | None] | None = None) -> Any:
        """A collection of the rows at some ascending positions. When computed, it warns of any fault in them."""
        rows = self.chunks.take(positions)
        checked = rows if find_fault is None else later(_checked, find_fault=find_fault)(rows)
        return collection_like(self._data, checked, len(positions))

    def map_rows(self, function: Callable[[Any, int], np.ndarray]) -> Any:
        """A Dask vector of the positions that `function` returns for each chunk and its offset."""
        import dask.array as da

        call, chunks = later(function), self.chunks
        places = zip(chunks.parts, chunks.offsets, chunks.lengths.tolist(), strict=False)
        return da.concatenate([da.from_delayed(call(part, at), (length,), np.intp) for part, at, length in places])


def _checked(rows: Any, find_fault: Callable[[Any], str | None]) -> Any:
    if fault := find_fault(rows):
        # On a worker, this sends the warning to the client.
        getattr(sys.modules.get("distributed"), "warn", warnings.warn)(fault)
    return rows
