"""A vector of labels, as its distinct names and a code for each row."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._problem.distinct import distinct_rows
from .._runtime.messages import counted, listed, warn
from .containers import as_series


@dataclass(frozen=True)
class Labels:
    """Row i has the label `names[codes[i]]`. Names are sorted, so that they do not depend on the container."""

    names: list[Hashable]
    codes: np.ndarray
    unused: list[Hashable] = field(default_factory=list)


class MissingLabelsError(ValueError):
    """Carries the rows, so that a caller who passed only the distinct labels can raise it again for all."""

    def __init__(self, source: str, count: int, rows: np.ndarray) -> None:
        super().__init__(source, count, rows)
        self.source, self.count, self.rows = source, count, rows

    def __str__(self) -> str:
        return (
            f"{self.source} has {counted(self.count, 'missing label')} (None or NaN), the first in row "
            f"{self.rows[0]}. Drop such rows, or give them a label of their own, such as 'unknown'."
        )


def read_labels(vector: Any, source: str) -> Labels:
    """`source` is what messages call the vector."""
    try:
        found, codes = factorise(vector)
        found = [_builtin(name) for name in found]
        distinct = dict.fromkeys(name for name in found if not _has_gap(name))
    except TypeError as error:
        raise TypeError(
            f"The labels in {source} must be hashable, such as strings or numbers: {error}. If a row may have "
            "several labels, pass a 0/1 matrix, such as sklearn.preprocessing.MultiLabelBinarizer makes."
        ) from None
    names = _sorted(list(distinct))
    position = {name: at for at, name in enumerate(names)}
    # pandas codes a missing label as -1, which is the last entry here.
    codes = np.array([*(position.get(name, -1) for name in found), -1], dtype=np.intp)[codes]
    if codes.min() < 0:
        missing = np.flatnonzero(codes < 0)
        raise MissingLabelsError(source, len(missing), missing)
    _warn_of_lookalikes(names, source)
    return Labels(names, codes, [name for name in _categories(vector) if name not in position])


def is_missing(value: Any) -> bool:
    """Whether `value` is None, or unequal to itself like NaN and NaT, or cannot tell like pandas.NA."""
    try:
        return value is None or bool(value != value)
    except TypeError:
        return True


def factorise(vector: Any) -> tuple[list[Any], np.ndarray]:
    """Labels, which may repeat or be missing, and each row's position among them."""
    if hasattr(vector, "factorize"):
        codes, found = vector.factorize()
        return list(found), codes
    if (series := as_series(vector)) is not None:
        if series.dtype in (nw.String, nw.Categorical, nw.Enum) and not series.null_count():
            series = series.cast(nw.String)
            found = series.unique().to_list()
            return found, series.replace_strict(found, list(range(len(found))), return_dtype=nw.Int32).to_numpy()
        vector = series.to_numpy() if series.dtype.is_numeric() or series.dtype == nw.Boolean else series.to_list()
    if isinstance(vector, np.ndarray) and vector.dtype.kind in "biufSUMm" and not np.ma.is_masked(vector):
        examples, codes = distinct_rows(np.asarray(vector))
        return list(vector[examples]), codes
    values = vector.tolist() if isinstance(vector, np.ndarray) else vector
    position: defaultdict[Any, int] = defaultdict()
    position.default_factory = position.__len__
    codes = np.fromiter(map(position.__getitem__, values), dtype=np.intp, count=len(values))
    return list(position), codes


def _categories(vector: Any) -> list[Any]:
    """The categories that the vector's dtype declares, if any."""
    series = None if hasattr(vector, "factorize") else as_series(vector)
    return list(getattr(getattr(vector if series is None else series, "dtype", None), "categories", ()))


def _has_gap(name: Any) -> bool:
    """A tuple lacks a label if any part does: with a NaN in it, every row could be a group of its own."""
    return any(map(_has_gap, name)) if isinstance(name, tuple) else is_missing(name)


def _builtin(name: Any) -> Any:
    if type(name) is tuple:
        return tuple(map(_builtin, name))
    # NumPy's dates would turn into integers.
    return name.item() if isinstance(name, np.generic) and name.dtype.kind not in "Mm" else name


def _sorted(names: list[Any]) -> list[Hashable]:
    try:
        return sorted(names)
    except TypeError:
        return sorted(names, key=lambda name: (type(name).__name__, str(name)))


def _warn_of_lookalikes(names: list[Hashable], source: str) -> None:
    spellings = defaultdict(list)
    for name in names:
        if isinstance(name, str):
            spellings[name.strip().casefold()].append(name)
    if alike := [" and ".join(map(repr, same)) for same in spellings.values() if len(same) > 1]:
        warn(
            f"Some labels in {source} differ only in case or outer spaces ({listed(alike)}). They are kept as "
            "separate groups; if they mean the same, clean them first."
        )
