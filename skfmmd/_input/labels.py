"""A vector of labels, as its distinct names and a code for each row."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._problem.distinct import distinct_rows
from .._runtime.messages import counted, listed, spelling, warn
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
    warn_of_lookalikes(names, source)
    return Labels(names, codes, [name for name in categories_of(vector) if name not in position])


def is_missing(value: Any) -> bool:
    """Whether `value` is None, or unequal to itself like NaN and NaT, or cannot tell like pandas.NA."""
    if hasattr(value, "__len__") and getattr(value, "ndim", None) != 0:
        return False
    try:
        return value is None or bool(value != value)
    except TypeError:
        return True


def factorise(vector: Any) -> tuple[list[Any], np.ndarray]:
    """Labels, which may repeat or be missing, and each row's position among them."""
    if hasattr(vector, "factorize") and not _holds_scalar_arrays(vector):
        codes, found = vector.factorize()
        return list(found), codes
    if (series := as_series(vector)) is not None:
        if series.dtype == nw.Categorical and series.implementation.is_pyarrow():  # Its values may be of any type.
            native = series.to_native()
            return factorise(native.cast(native.type.value_type))
        if series.dtype in (nw.String, nw.Categorical, nw.Enum) and not series.null_count():
            series = series.cast(nw.String)
            found = series.unique().to_list()
            return found, series.replace_strict(found, list(range(len(found))), return_dtype=nw.Int32).to_numpy()
        vector = series.to_numpy() if series.dtype.is_numeric() or series.dtype == nw.Boolean else series.to_list()
    if isinstance(vector, np.ndarray) and vector.dtype.kind in "biufSUMm" and not np.ma.is_masked(vector):
        examples, codes = distinct_rows(np.asarray(vector))
        return list(vector[examples]), codes
    values = vector.tolist() if isinstance(vector, np.ndarray) else vector
    if _holds_scalar_arrays(values):  # Tensors hash by identity, so each would be a label of its own.
        values = [value.item() if is_scalar_array(value) else value for value in values]
    position: defaultdict[Any, int] = defaultdict()
    position.default_factory = position.__len__
    codes = np.fromiter(map(position.__getitem__, values), dtype=np.intp, count=len(values))
    return list(position), codes


def categories_of(vector: Any) -> list[Any]:
    """The categories that the vector's dtype declares, if any, in their order."""
    if hasattr(getattr(vector, "dtype", None), "pyarrow_dtype"):
        vector = vector.array.__arrow_array__()
    series = None if hasattr(vector, "factorize") else as_series(vector)
    if series is not None and series.dtype == nw.Categorical and series.implementation.is_pyarrow():
        chunks = series.to_native().chunks
        return list(dict.fromkeys(value for chunk in chunks for value in chunk.dictionary.to_pylist()))
    return list(getattr(getattr(vector if series is None else series, "dtype", None), "categories", ()))


def is_scalar_array(value: Any) -> bool:
    return getattr(value, "ndim", None) == 0 and not isinstance(value, np.generic)


def _holds_scalar_arrays(values: Any) -> bool:
    """Whether some values are arrays or tensors of no dimensions, as iterating over a tensor gives."""
    if getattr(values, "dtype", object) != object:  # noqa: E721
        return False
    kinds = {kind for kind in set(map(type, values)) if hasattr(kind, "ndim") and not issubclass(kind, np.generic)}
    return bool(kinds) and any(map(is_scalar_array, values))


def _has_gap(name: Any) -> bool:
    """A tuple lacks a label if any part does: with a NaN in it, every row could be a group of its own."""
    return any(map(_has_gap, name)) if isinstance(name, tuple) else is_missing(name)


def _builtin(name: Any) -> Any:
    if type(name) is tuple:
        return tuple(map(_builtin, name))
    # NumPy's dates would turn into integers.
    is_scalar = name.dtype.kind not in "Mm" if isinstance(name, np.generic) else is_scalar_array(name)
    return name.item() if is_scalar else name


def _sorted(names: list[Any]) -> list[Hashable]:
    try:
        return sorted(names)
    except TypeError:
        return sorted(names, key=lambda name: (type(name).__name__, str(name)))


def warn_of_lookalikes(names: list[Any], source: str, what: str = "groups") -> None:
    spellings = defaultdict(list)
    for name in names:
        if isinstance(name, str):
            spellings[spelling(name).removesuffix(".")].append(name)
    # Letters that look the same are shown by their codes.
    if alike := [" and ".join(map(ascii, same)) for same in spellings.values() if len(same) > 1]:
        warn(
            f"Some labels in {source} differ only in case, spaces or Unicode form, or by a final full stop "
            f"({listed(alike)}). They are kept as separate {what}; if they mean the same, clean them first."
        )
