"""Rows of a Dask collection by position, without computing it."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..._input import check_aligned
from ..._input.positions import find_labels, holds_labels
from .chunks import Chunks, chunk_lengths, collection_like, is_table
from .tasks import TaskGraph

# A collection's token, and the lengths of its chunks.
Chunking = tuple[str, np.ndarray]
NO_ROWS = "X has 0 rows, but at least 1 is required."
HEAD_ROWS = 200


class LazyRows:
    """The counterpart of `HeldRows`. Counting the rows takes a pass, unless the chunks' lengths are known."""

    def __init__(self, data: Any, known: Chunking | None = None) -> None:
        self._data, self._known = data, known

    @cached_property
    def chunking(self) -> Chunking:
        from dask.base import tokenize

        token = tokenize(self._data)
        return (
            self._known if self._known is not None and self._known[0] == token else (token, chunk_lengths(self._data))
        )

    @property
    def n_rows(self) -> int:
        return int(self.chunking[1].sum())

    @cached_property
    def chunks(self) -> Chunks:
        return Chunks.of(self._data, self.chunking[1])

    def head(self) -> Any:
        """The first rows: enough to tell what the columns hold, which for an array of numbers is one."""
        if not self.n_rows:
            raise ValueError(NO_ROWS)
        is_plain = not is_table(self._data) and self._data.dtype.kind in "biuf"
        return self.chunks.take(np.arange(1 if is_plain else min(self.n_rows, HEAD_ROWS))).compute()

    def positions_of(self, rows: Any, name: str) -> Any:
        """`rows` as they are or, if they are labels of a table's index, their positions, which takes a pass."""
        if not (is_table(self._data) and holds_labels(rows)):
            return rows
        graph, places = TaskGraph(self.chunks.base), zip(self.chunks.parts, self.chunks.offsets, strict=False)
        keys = [graph.add(_labelled, part, labels=rows, offset=offset) for part, offset in places]
        indexes, positions = zip(*graph.delayed(graph.add(list, keys)).compute(), strict=True)
        return np.concatenate(positions)[find_labels(rows, name, indexes[0].append(list(indexes[1:])))]

    def header(self) -> Any:
        """An array or table in memory that has the columns and no rows."""
        if not is_table(self._data):
            return np.empty((0, *self._data.shape[1:]))
        from dask.dataframe.utils import make_meta

        return make_meta(self._data)

    def check(self, read: Callable[[Any], Any]) -> None:
        """Lazy rows are checked when they are computed."""

    def check_length(self, name: str, n_rows: int) -> None:
        check_aligned(range(self.n_rows), name, n_rows, None)

    def check_beside(self, other: Any, name: str) -> None:
        """The fit checks this, once it has counted the rows."""

    def align(self, other: Any, name: str) -> Chunks:
        """The chunks of another collection, cut to match these. Rows are matched by position."""
        chunks = LazyRows(other).chunks
        if chunks.n_rows != self.n_rows:
            raise ValueError(
                f"Found inconsistent numbers of samples: X has {self.n_rows} rows, but {name} has {chunks.n_rows}."
            )
        return chunks.like(self.chunks)

    def take(self, positions: np.ndarray, find_fault: Callable[[Any], str | None] | None = None) -> Any:
        """A collection of the rows at some ascending positions. When computed, it warns of any fault in them."""
        rows = Chunks.of(self._data, self.chunking[1], outlives=True).take(positions)
        if find_fault is not None:
            graph = TaskGraph(rows)
            rows = graph.delayed(graph.add(_checked, rows.key, find_fault=find_fault))
        return collection_like(self._data, rows, len(positions))

    def map_rows(self, function: Callable[..., np.ndarray], n_jobs: int | None) -> Any:
        """A Dask vector of the positions that `function` returns for each chunk, given its `offset`.

        The scheduler sets the number of jobs.
        """
        import dask.array as da

        if not self.n_rows:
            raise ValueError(NO_ROWS)
        chunks = Chunks.of(self._data, self.chunking[1], outlives=True)
        graph, places = TaskGraph(chunks.base), zip(chunks.parts, chunks.offsets, strict=False)
        for part, offset in places:
            name, _ = graph.add(function, part, offset=offset)
        return da.Array(graph.layered(name), name, (tuple(chunks.lengths.tolist()),), np.intp)


def _labelled(part: Any, labels: Any, offset: int) -> tuple[Any, np.ndarray]:
    """The labels of a chunk's rows that are among `labels`, and the positions of those rows."""
    rows = np.flatnonzero(part.index.isin(labels))
    return part.index[rows], offset + rows


def _checked(rows: Any, find_fault: Callable[[Any], str | None]) -> Any:
    if fault := find_fault(rows):
        # On a worker, this sends the warning to the client.
        getattr(sys.modules.get("distributed"), "warn", warnings.warn)(fault)
    return rows
