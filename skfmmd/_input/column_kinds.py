"""One column of X as numbers, whatever its cells hold.

A column's *kind* is one of the names below, the tuple of its categories if they are ordered, or the length of its
vectors. All are builtins, since a fitted estimator keeps them.
"""

from __future__ import annotations

import datetime as dt
from collections import Counter
from collections.abc import Set
from decimal import Decimal
from hashlib import blake2b
from numbers import Real
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._distances.scales import N_CODES
from .containers import as_array, as_objects
from .labels import categories_of, factorise, is_missing

NUMBER, BOOLEAN, TIME, TEXT, CATEGORY, OBJECT = "number", "boolean", "time", "text", "category", "object"
Kind = str | int | tuple[Any, ...]
Column = Any  # A narwhals Series, or a NumPy vector.

TIMES = (dt.date, dt.time, dt.timedelta, np.datetime64, np.timedelta64)
EPOCH, MICROSECOND = np.datetime64(0, "s"), np.timedelta64(1, "us")


def kind_of(column: Column) -> Kind:
    if isinstance(column, nw.Series):
        dtype = column.dtype
        if dtype.is_numeric() or dtype.is_temporal() or dtype == nw.Boolean:
            return NUMBER if dtype.is_numeric() else TIME if dtype.is_temporal() else BOOLEAN
        if dtype in (nw.Categorical, nw.Enum):
            return tuple(map(_key, categories_of(column.to_native()))) if _is_ordered(column) else CATEGORY
        if dtype == nw.String and getattr(column.to_native(), "dtype", None) != np.dtype(object):
            return TEXT
    values = cells_of(column)
    if values.dtype != object:
        return {"b": BOOLEAN, "M": TIME, "m": TIME}.get(values.dtype.kind, NUMBER if _is_real(values) else TEXT)
    return _kind_of_objects(values)


def cells_of(column: Column) -> np.ndarray:
    """A vector of the column's cells."""
    if not isinstance(column, nw.Series):
        return column
    if hasattr(native := column.to_native(), "iloc"):
        return np.asarray(native)
    return column.to_numpy() if column.dtype == nw.Boolean else as_objects(column.to_list())


def read_column(column: Column, kind: Kind, offset: int = 0) -> np.ndarray:
    """A vector, or a matrix for vectors, with NaN for gaps. Raises TypeError or ValueError for another kind."""
    if kind == OBJECT:
        return cells_of(column).astype(object)
    if isinstance(kind, int):
        return _vectors(column, kind, offset)
    if kind in (NUMBER, TIME):
        return _numbers(column) if kind == NUMBER else _microseconds(column)
    found, codes = distinct_cells(column)
    keys = [None if is_missing(value) else _key(value) for value in found] + [None]
    # An ordered column's unseen category lies far beyond its ranks, and a missing one is a missing number.
    ranks = {None: np.nan} | {key: at for at, key in enumerate(kind)} if isinstance(kind, tuple) else {}
    return np.array([ranks[key] if key in ranks else _code(key) for key in keys], dtype=np.float64)[codes]


def distinct_cells(column: Column) -> tuple[list[Any], np.ndarray]:
    """As `factorise`, for cells that need not be hashable."""
    try:
        return factorise(column.to_native() if isinstance(column, nw.Series) else column)
    except (TypeError, NotImplementedError):
        return list(cells_of(column)), np.arange(len(column))


def is_vector(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (hasattr(value, "__array__") and getattr(value, "ndim", 1) > 0)


def _is_ordered(column: nw.Series[Any]) -> bool:
    if column.implementation.is_polars():  # Some versions call the order of first appearance an order.
        return column.dtype == nw.Enum
    is_pandas = column.implementation.is_pandas()
    arrow_type = getattr(column.to_native().dtype, "pyarrow_dtype", None) if is_pandas else None
    return nw.is_ordered_categorical(column) if arrow_type is None else arrow_type.ordered


def _is_real(values: np.ndarray) -> bool:
    return values.dtype.kind in "biuf"


def _kind_of_objects(values: np.ndarray) -> Kind:
    types = set(map(type, values))
    if any(issubclass(kind, str | bytes) for kind in types):
        return TEXT
    present = values if types <= {float, int} else [value for value in values if not is_missing(value)]
    types = set(map(type, present))
    if all(issubclass(kind, bool | np.bool_) for kind in types):
        return BOOLEAN
    if all(issubclass(kind, TIMES) or hasattr(kind, "to_timestamp") for kind in types):
        return TIME
    if all(issubclass(kind, Real | Decimal | np.bool_) for kind in types):
        return NUMBER
    if all(map(is_vector, present)):
        first = next((value for value in present if len(value)), None)
        if first is not None and _is_numeric_vector(first):
            return Counter(len(value) for value in present if len(value)).most_common(1)[0][0]
    return NUMBER if all(getattr(value, "ndim", None) == 0 for value in present) else CATEGORY


def _is_numeric_vector(value: Any) -> bool:
    try:
        vector = as_array(value)
    except ValueError:
        return False
    return vector.ndim == 1 and (_is_real(vector) or (vector.dtype == object and _kind_of_objects(vector) == NUMBER))


def _numbers(column: Column) -> np.ndarray:
    if isinstance(column, nw.Series):
        column = column.to_numpy() if column.dtype.is_numeric() else cells_of(column)
    if _is_real(column):
        return column
    if column.dtype != object or any(issubclass(kind, (str, bytes, *TIMES)) for kind in set(map(type, column))):
        raise ValueError("it holds text or dates")
    return np.array([np.nan if is_missing(value) else float(value) for value in column], dtype=np.float64)


def _microseconds(column: Column) -> np.ndarray:
    """Times since 1970 in UTC or since midnight, or durations. Whole microseconds are exact for centuries."""
    if isinstance(column, nw.Series) and isinstance(dtype := column.dtype, nw.Datetime | nw.Duration):
        if getattr(dtype, "time_zone", None):
            column = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        column = column.to_numpy()
    if (values := cells_of(column)).dtype.kind in "Mm":
        return (values - EPOCH if values.dtype.kind == "M" else values) / MICROSECOND
    found, codes = distinct_cells(values)
    return np.array([*map(_time_as_number, found), np.nan], dtype=np.float64)[codes]


def _time_as_number(value: Any) -> float:
    if is_missing(value):
        return np.nan
    if hasattr(value, "to_timestamp"):  # A pandas Period.
        value = value.to_timestamp()
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date(1970, 1, 1), value)
    if isinstance(value, dt.datetime) and value.tzinfo is not None:
        value = value.astimezone(dt.UTC).replace(tzinfo=None)
    if isinstance(value, dt.timedelta | np.timedelta64):
        return float(np.timedelta64(value) / MICROSECOND)
    if isinstance(value, dt.date | np.datetime64):
        return float((np.datetime64(value) - EPOCH) / MICROSECOND)
    raise ValueError(f"{value!r} is no date, time or duration")


def _vectors(column: Column, width: int, offset: int) -> np.ndarray:
    """A missing vector is a row of NaN, which the metric's checks name unless it is excluded."""
    is_whole = isinstance(column, nw.Series) and not column.null_count()
    values: Any = column.to_numpy() if is_whole else cells_of(column)
    if values.shape[1:] == (width,) and _is_real(values):  # A polars Array.
        return values
    vectors = []
    for row, value in enumerate(values):
        if is_missing(value):
            value = np.full(width, np.nan, dtype=np.float32)
        if not is_vector(value) or (vector := as_array(value)).shape != (width,):
            has = f"a vector of {len(value)}" if is_vector(value) else repr(value)
            raise ValueError(f"row {offset + row} has {has}, where the others have vectors of {width} numbers")
        vectors.append(_numbers(vector))
    return np.stack(vectors)


def _key(value: Any) -> Any:
    """A builtin that is equal for equal categories, whichever library or dtype holds them."""
    if type(value) is str:
        return value
    if isinstance(value, TIMES):
        return TIME, _time_as_number(value)
    if isinstance(value, np.generic):
        return _key(value.item())
    if is_missing(value):
        return None
    if isinstance(value, Real | Decimal):
        number: Any = value
        return int(number) if abs(number) < np.inf and number == int(number) else float(number)
    if is_vector(value):
        return "vector", *map(_key, value)
    if isinstance(value, Set):
        return "set", *sorted(map(_key, value), key=repr)
    return str.__str__(value) if isinstance(value, str) else ("object", repr(value))


def _code(key: Any) -> int:
    """A category's 52-bit digest. Every process and chunk finds the same, so no list of categories is kept or sent."""
    return int.from_bytes(blake2b(ascii(key).encode(), digest_size=8).digest()) % N_CODES
