"""Labels that lie in chunks, boiled down to their distinct rows, from which the usual code reads the groups."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._input import take_rows
from ..._input.labels import factorise
from ..._problem.distinct import distinct_rows
from ..._problem.groups import merge_counts
from ..source import MOST_PROFILES, changed_error
from .chunks import concatenate, is_table


@dataclass(frozen=True)
class LabelCounts:
    """The distinct rows of a vector or table of labels, in its own container and in order of appearance.

    Each has its `first` position in X, and three `counts`: of all its rows, the excluded and the included.
    """

    labels: Any
    first: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, labels: Any, offset: int, excluded: np.ndarray, included: np.ndarray) -> LabelCounts:
        examples, kind = _kinds(labels)
        counts = [np.bincount(kind[rows], minlength=len(examples)) for rows in (slice(None), excluded, included)]
        kept = examples[: MOST_PROFILES + 1]
        return cls(take_rows(labels, kept), offset + kept, np.array(counts)[:, : len(kept)])

    @classmethod
    def merge(cls, parts: list[LabelCounts]) -> LabelCounts:
        labels = concatenate([part.labels for part in parts])
        examples, kind = _kinds(labels)
        counts = np.array([merge_counts(row, kind) for row in np.hstack([part.counts for part in parts])])
        kept, first = examples[: MOST_PROFILES + 1], np.concatenate([part.first for part in parts])
        return cls(take_rows(labels, kept), first[kept], counts[:, : len(kept)])

    @property
    def is_cut_short(self) -> bool:
        return len(self.first) > MOST_PROFILES

    @property
    def excluded(self) -> np.ndarray:
        """The distinct rows that only excluded rows have."""
        return np.flatnonzero(self.counts[0] == self.counts[1])

    def find(self, labels: Any) -> np.ndarray:
        """For each row of `labels`, the position of its equal among the distinct rows."""
        examples, kind = _kinds(labels)
        found = _kinds(concatenate([self.labels, take_rows(labels, examples)]))[1][len(self.first) :]
        if found.max() >= len(self.first):
            raise changed_error("a new label appeared")
        return found[kind]


def columns_of(labels: Any) -> list[Any]:
    if labels.ndim == 1:
        return [labels]
    return [column for _, column in labels.items()] if is_table(labels) else list(labels.T)


def _kinds(labels: Any) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each kind, ascending, and each row's kind."""
    if is_table(labels) or labels.dtype.kind == "O" or np.ma.isMaskedArray(labels):
        labels = np.stack([factorise(column)[1] for column in columns_of(labels)], axis=1, dtype=np.int32)
    examples, kind = distinct_rows(labels)
    first = np.full(len(examples), len(kind))
    np.minimum.at(first, kind, np.arange(len(kind)))
    return np.sort(first), np.argsort(np.argsort(first))[kind]
