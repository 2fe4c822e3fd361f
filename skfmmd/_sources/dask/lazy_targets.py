"""The scores, classes or regression target of rows that lie in chunks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._input.targets import holds_numbers, read_classes, read_numbers, read_scores
from ..source import MOST_PROFILES
from .label_counts import LabelCounts


@dataclass(frozen=True)
class TargetReader:
    """Turns a chunk of the user's scores or y into `Target.values`. The distinct `labels` have these `codes`."""

    kind: str
    labels: LabelCounts | None = None
    codes: np.ndarray | None = None

    @classmethod
    def of_y(cls, distinct: LabelCounts, y_kind: str, k: int) -> TargetReader:
        """Tell classes from numbers by the distinct values of a y that is itself in chunks."""
        if holds_numbers(distinct.labels, y_kind, min(k, MOST_PROFILES)):
            return cls("numbers")
        if distinct.is_cut_short:
            raise ValueError(f"y has more than {MOST_PROFILES:,} classes, the most for Dask data. Pass y.compute().")
        return cls("classes", distinct, read_classes(distinct.labels, len(distinct.first), distinct.excluded))

    def read(self, part: Any, offset: int, excluded: np.ndarray) -> np.ndarray:
        if self.kind != "classes":
            is_scores = self.kind == "scores"
            return read_scores(part, offset, excluded) if is_scores else read_numbers(part, "y", offset, excluded)
        return part if self.labels is None or self.codes is None else self.codes[self.labels.find(part)]
