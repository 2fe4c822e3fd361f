"""Data in Dask's chunks. Every pass is one graph of tasks, so a scheduler can redo what a lost worker held."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from ..._distances import AvoidedRows, Metric, check_rows
from ..._distances.checks import check_span, extremes
from ..._distances.metric import stack
from ..._distances.moments import Moments
from ..._distances.table import sample_positions
from ..._input import Columns, Features, named_columns, read_features, take_columns
from ..._problem import Quotas
from ..._problem.groups import Supply
from ..._runtime import Run
from ..passes import Pass, fold
from ..row_block import Rows
from ..source import Source, block_slices, visit_in_time
from .chunks import Chunks, check_length
from .label_counts import LabelCounts
from .lazy_targets import TargetReader
from .malloc import reusing_memory
from .tasks import Key, TaskGraph

T = TypeVar("T")
Beside = Chunks | list[np.ndarray] | None


@dataclass(frozen=True)
class Reader:
    """How to read one chunk, which begins at row `offset`. Its labels are apart, or in its `label_columns`."""

    offset: int
    length: int
    excluded: np.ndarray
    columns: Columns
    label_columns: np.ndarray | None

    def read(self, part: Any, labels: Any, target: Any) -> tuple[Features, Any, Any]:
        """The features, the labels (all the same if none), and the raw target."""
        check_length(part, self.length)
        if self.label_columns is not None:
            labels = take_columns(part, self.label_columns)
        labels = np.zeros(self.length, dtype=np.int8) if labels is None else labels
        check_length(labels, self.length)
        features = read_features(part, self.columns, offset=self.offset)
        if target is not None:
            check_length(target, self.length)
        labels = labels.toarray() if sparse.issparse(labels) else labels
        return features, labels, features.score_column if target is None else target

    def eligible(self) -> np.ndarray:
        return np.delete(np.arange(self.length), self.excluded)


@dataclass(frozen=True)
class Survey:
    """What the first pass learns: the labels, a `sample` of the values, and their extremes.

    Their moments and the distinct values of y are found only if wanted.
    """

    label_counts: LabelCounts
    sample: Any
    extremes: np.ndarray
    moments: Moments | None
    distinct_y: LabelCounts | None


class LabelledChunks:
    """The chunks of X with their `labels` and `target`: chunks or arrays of the same lengths, or X's own columns."""

    def __init__(
        self,
        chunks: Chunks,
        excluded: np.ndarray,
        columns: Columns,
        labels: Beside = None,
        label_columns: np.ndarray | None = None,
        target: Beside = None,
    ) -> None:
        self._chunks = chunks
        self._bases = [each.base for each in (chunks, labels, target) if isinstance(each, Chunks)]
        places = zip(chunks.offsets, chunks.lengths.tolist(), chunks.split(excluded), strict=False)
        self._readers = [Reader(*place, columns, label_columns) for place in places]
        beside = (
            each.parts if isinstance(each, Chunks) else each or [None] * len(chunks.parts) for each in (labels, target)
        )
        self._inputs = list(zip(chunks.parts, *beside, strict=True))

    def survey(
        self, metric: Any, params: dict[str, Any], included: np.ndarray, with_moments: bool, target_name: str | None
    ) -> Survey:
        """Check every row and count the labels, in one pass. Of several faults, the first in X is raised.

        `target_name` is "scores" or "y" if the target is yet to be checked.
        """
        graph, split = TaskGraph(*self._bases), self._chunks.split
        sampled = sample_positions(self._chunks.n_rows)
        shared = {"metric": metric, "params": params, "with_moments": with_moments, "target_name": target_name}
        counts = [
            graph.add(_count, *inputs, reader=reader, included=own, sampled=sample, **shared)
            for inputs, reader, own, sample in zip(
                self._inputs, self._readers, split(included), split(sampled), strict=True
            )
        ]
        if isinstance(found := reduce(graph, counts, _merge_counts), Exception):
            raise found
        check_span(found.extremes)  # Chunks that pass apart may not go together.
        return found

    def scan(self, visit: Callable[[Any], T], merge: Callable[[list[T]], T]) -> T:
        """Apply `visit` to the values of all rows, a chunk at a time, and merge the results."""
        graph, chunks = TaskGraph(*self._bases), zip(self._chunks.parts, self._readers, strict=True)
        found = [graph.add(_scan, part, reader=reader, visit=visit) for part, reader in chunks]
        return reduce(graph, found, _merge_with, merge_all=merge)

    def visit(self, task: Pass[T], blocks: Blocks, deadline: Run | None) -> T:
        graph = TaskGraph(*self._bases)
        visits = [
            graph.add(_visit, *inputs, reader=reader, task=task, blocks=blocks, deadline=deadline)
            for inputs, reader in zip(self._inputs, self._readers, strict=True)
        ]
        return reduce(graph, visits, _merge, task=task)


def reduce(graph: TaskGraph, findings: list[Key], merge: Callable[..., Any], /, **fixed: Any) -> Any:
    """Merge findings in a tree, where they are, and return only its root."""
    return graph.delayed(fold(findings, lambda keys: graph.add(merge, keys, **fixed))).compute()


@dataclass(frozen=True)
class Blocks:
    """Cuts a chunk into blocks of eligible rows. `profile` has one for each of the distinct labels."""

    metric: Metric
    label_counts: LabelCounts | None
    profile: np.ndarray
    targets: TargetReader | None

    def of(self, reader: Reader, features: Features, labels: Any, target: Any) -> Iterator[Rows]:
        profile = (
            np.zeros(reader.length, np.intp)
            if self.label_counts is None
            else self.profile[self.label_counts.find(labels)]
        )
        eligible, target = reader.eligible(), self.targets and self.targets.read(target, reader.offset, reader.excluded)
        values = features.values
        for part in block_slices(len(eligible), self.metric) or [slice(0)]:
            rows = eligible[part] if len(reader.excluded) else part
            yield Rows(
                values[rows], reader.offset + eligible[part], profile[rows], None if target is None else target[rows]
            )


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
        avoided: AvoidedRows | None,
    ) -> None:
        target_kind = blocks.targets.kind if blocks.targets else None
        super().__init__(blocks.metric, quotas, supply, counts, included, avoided, target_kind)
        self._data, self._blocks = data, blocks

    def read(self, task: Pass[T], run: Run, *, timed: bool = True) -> T:
        return self._data.visit(task, self._blocks, run if timed else None)


@reusing_memory()
def _count(
    part: Any,
    labels: Any,
    target: Any,
    reader: Reader,
    metric: Any,
    params: dict[str, Any],
    included: np.ndarray,
    sampled: np.ndarray,
    with_moments: bool,
    target_name: str | None,
) -> Survey | Exception:
    try:
        features, labels, target = reader.read(part, labels, target)
        values, rows = features.values, reader.eligible() if len(reader.excluded) else None
        with named_columns(features):
            check_rows(values, metric, rows, offset=reader.offset, params=params)
        label_counts = LabelCounts.of(labels, reader.offset, reader.excluded, included)
        if target_name == "scores":
            TargetReader("scores").read(target, reader.offset, reader.excluded)
        distinct_y = LabelCounts.of(target, reader.offset, reader.excluded, included) if target_name == "y" else None
    except (TypeError, ValueError) as fault:
        return fault.with_traceback(None)
    with Run().active(), np.errstate(over="ignore", invalid="ignore"):
        moments = Moments.of(values, metric) if with_moments else None
    return Survey(label_counts, values[sampled], extremes(values, metric), moments, distinct_y)


def _merge_counts(found: list[Any]) -> Survey | Exception:
    if faults := [part for part in found if isinstance(part, Exception)]:
        return faults[0]
    moments = found[0].moments and Moments.merge([part.moments for part in found])
    label_counts, sample = (
        LabelCounts.merge([part.label_counts for part in found]),
        stack([part.sample for part in found]),
    )
    ends = np.sort(np.concatenate([part.extremes for part in found]), axis=0)
    distinct_y = found[0].distinct_y and LabelCounts.merge([part.distinct_y for part in found])
    return Survey(label_counts, sample, np.concatenate([ends[:1], ends[-1:]]), moments, distinct_y)


@reusing_memory()
def _visit(
    part: Any, labels: Any, target: Any, reader: Reader, task: Pass[T], blocks: Blocks, deadline: Run | None
) -> T:
    with Run().active():
        found = (
            visit_in_time(task, block, deadline) for block in blocks.of(reader, *reader.read(part, labels, target))
        )
        return fold(found, task.merge)


def _scan(part: Any, reader: Reader, visit: Callable[[Any], T]) -> T:
    return visit(reader.read(part, None, None)[0].values)


def _merge_with(found: list[T], merge_all: Callable[[list[T]], T]) -> T:
    return merge_all(found)


@reusing_memory()
def _merge(found: list[T], task: Pass[T]) -> T:
    with Run().active():
        return task.merge(found)
