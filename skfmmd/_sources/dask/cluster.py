"""Data in Dask's chunks. Every pass is one graph of tasks, so a scheduler can redo what a lost worker held."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from ..._distances import Metric, check_rows
from ..._distances.checks import check_span, extremes
from ..._distances.metric import stack
from ..._distances.moments import Moments
from ..._distances.table import sample_positions
from ..._input import read_features, take_columns
from ..._problem import Quotas
from ..._problem.groups import Supply
from ..._runtime import Run
from ..passes import Pass, fold
from ..row_block import Rows
from ..source import Source, block_slices, visit_in_time
from .chunks import Chunks, check_length
from .label_counts import LabelCounts
from .malloc import reusing_memory
from .tasks import Key, TaskGraph

T = TypeVar("T")


@dataclass(frozen=True)
class Reader:
    """How to read one chunk, which begins at row `offset`. Its labels are apart, or in its `label_columns`."""

    offset: int
    length: int
    excluded: np.ndarray
    group_columns: Any
    label_columns: np.ndarray | None

    def read(self, part: Any, labels: Any) -> tuple[Any, Any]:
        """The values that distances are measured on, and the labels, which are all the same if there are none."""
        check_length(part, self.length)
        if self.label_columns is not None:
            labels = take_columns(part, self.label_columns)
        labels = np.zeros(self.length, dtype=np.int8) if labels is None else labels
        check_length(labels, self.length)
        return read_features(part, self.group_columns).values, labels.toarray() if sparse.issparse(labels) else labels

    def eligible(self) -> np.ndarray:
        return np.delete(np.arange(self.length), self.excluded)


@dataclass(frozen=True)
class Survey:
    """What the first pass learns: the labels, a `sample` of the values, their extremes, and their moments if wanted."""

    label_counts: LabelCounts
    sample: Any
    extremes: np.ndarray
    moments: Moments | None


class LabelledChunks:
    """The chunks of X with their `labels`: chunks or arrays of the same lengths, or X's own `label_columns`."""

    def __init__(
        self,
        chunks: Chunks,
        excluded: np.ndarray,
        group_columns: Any,
        labels: Chunks | list[np.ndarray] | None = None,
        label_columns: np.ndarray | None = None,
    ) -> None:
        self._chunks, self._bases = chunks, [chunks.base, *([labels.base] if isinstance(labels, Chunks) else [])]
        own: list[Any] = labels.parts if isinstance(labels, Chunks) else labels or []
        places = zip(chunks.offsets, chunks.lengths.tolist(), chunks.split(excluded), strict=False)
        readers = [Reader(*place, group_columns, label_columns) for place in places]
        self._inputs = list(zip(chunks.parts, own or [None] * len(readers), readers, strict=True))

    def survey(self, metric: Any, included: np.ndarray, with_moments: bool) -> Survey:
        """Check every row and count the labels, in one pass. Of several faults, the first in X is raised."""
        graph, split = TaskGraph(*self._bases), self._chunks.split
        sampled = sample_positions(self._chunks.n_rows)
        shared = {"metric": metric, "with_moments": with_moments}
        counts = [
            graph.add(_count, part, labels, reader=reader, included=own, sampled=sample, **shared)
            for (part, labels, reader), own, sample in zip(self._inputs, split(included), split(sampled), strict=True)
        ]
        if isinstance(found := reduce(graph, counts, _merge_counts), Exception):
            raise found
        check_span(found.extremes)  # Chunks that pass apart may not go together.
        return found

    def visit(self, task: Pass[T], blocks: Blocks, deadline: Run | None) -> T:
        graph = TaskGraph(*self._bases)
        visits = [
            graph.add(_visit, part, labels, reader=reader, task=task, blocks=blocks, deadline=deadline)
            for part, labels, reader in self._inputs
        ]
        return reduce(graph, visits, _merge, task=task)


def reduce(graph: TaskGraph, findings: list[Key], merge: Callable[..., Any], **fixed: Any) -> Any:
    """Merge findings in a tree, where they are, and return only its root."""
    return graph.delayed(fold(findings, lambda keys: graph.add(merge, keys, **fixed))).compute()


@dataclass(frozen=True)
class Blocks:
    """Cuts a chunk into blocks of eligible rows. `profile` has one for each of the distinct labels."""

    metric: Metric
    label_counts: LabelCounts | None
    profile: np.ndarray

    def of(self, reader: Reader, values: Any, labels: Any) -> Iterator[Rows]:
        profile = (
            np.zeros(reader.length, np.intp)
            if self.label_counts is None
            else self.profile[self.label_counts.find(labels)]
        )
        eligible = reader.eligible()
        for part in block_slices(len(eligible), self.metric) or [slice(0)]:
            rows = eligible[part] if len(reader.excluded) else part
            yield Rows(values[rows], reader.offset + eligible[part], profile[rows])


class DaskSource(Source):
    """Passes run where the chunks are, and only their merged findings come back."""

    def __init__(
        self,
        data: LabelledChunks,
        blocks: Blocks,
        quotas: Quotas,
        supply: Supply,
        counts: np.ndarray,
        included: np.ndarray,
    ) -> None:
        super().__init__(blocks.metric, quotas, supply, counts, included)
        self._data, self._blocks = data, blocks

    def read(self, task: Pass[T], run: Run, *, timed: bool = True) -> T:
        return self._data.visit(task, self._blocks, run if timed else None)


@reusing_memory()
def _count(
    part: Any, labels: Any, reader: Reader, metric: Any, included: np.ndarray, sampled: np.ndarray, with_moments: bool
) -> Survey | Exception:
    try:
        values, labels = reader.read(part, labels)
        check_rows(values, metric, reader.eligible() if len(reader.excluded) else None, offset=reader.offset)
        label_counts = LabelCounts.of(labels, reader.offset, reader.excluded, included)
    except (TypeError, ValueError) as fault:
        return fault.with_traceback(None)
    with Run().active():
        moments = Moments.of(values, metric) if with_moments else None
    return Survey(label_counts, values[sampled], extremes(values, metric), moments)


def _merge_counts(found: list[Any]) -> Survey | Exception:
    if faults := [part for part in found if isinstance(part, Exception)]:
        return faults[0]
    moments = found[0].moments and Moments.merge([part.moments for part in found])
    label_counts, sample = (
        LabelCounts.merge([part.label_counts for part in found]),
        stack([part.sample for part in found]),
    )
    ends = np.sort(np.concatenate([part.extremes for part in found]), axis=0)
    return Survey(label_counts, sample, np.concatenate([ends[:1], ends[-1:]]), moments)


@reusing_memory()
def _visit(part: Any, labels: Any, reader: Reader, task: Pass[T], blocks: Blocks, deadline: Run | None) -> T:
    with Run().active():
        found = (visit_in_time(task, block, deadline) for block in blocks.of(reader, *reader.read(part, labels)))
        return fold(found, task.merge)


@reusing_memory()
def _merge(found: list[T], task: Pass[T]) -> T:
    with Run().active():
        return task.merge(found)
