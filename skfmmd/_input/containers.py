"""Arrays, sparse matrices, lists and tables, handled alike."""

from __future__ import annotations

import sys
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.dependencies import is_pandas_like_dataframe, is_pandas_like_series
from scipy import sparse


def is_lazy(data: Any) -> bool:
    """Whether `data` is a task graph yet to be computed, which only `_sources/dask/` can read."""
    # Other libraries' containers have the method too, and return None from it unless Dask backs them.
    return hasattr(data, "__dask_graph__") and (hasattr(data, "to_delayed") or data.__dask_graph__() is not None)


def refuse_lazy(data: Any, name: str, mend: str) -> None:
    """Raise rather than let NumPy collect data that may be far larger than memory."""
    if is_lazy(data):
        raise TypeError(f"{name} is a Dask collection, which is never collected silently. {mend}.")


def as_frame(data: Any) -> nw.DataFrame[Any] | None:
    """`data` as a narwhals table, or None if it is no table."""
    if isinstance(data, np.ndarray | list | tuple) or sparse.issparse(data):
        return None
    if _is_arrow(data, "RecordBatch"):
        data = sys.modules["pyarrow"].Table.from_batches([data])
    wrapped = nw.from_native(data, pass_through=True)
    if isinstance(wrapped, nw.LazyFrame):
        raise TypeError(f"A lazy {type(data).__name__} has no row positions. Collect it first.")
    return wrapped if isinstance(wrapped, nw.DataFrame) else None


def as_series(data: Any) -> nw.Series[Any] | None:
    """`data` as a narwhals column, or None if it is no column of a table."""
    if isinstance(data, np.ndarray):
        return None
    if _is_arrow(data, "Array"):
        data = sys.modules["pyarrow"].chunked_array([data])
    wrapped = nw.from_native(data, pass_through=True, allow_series=True)
    return wrapped if isinstance(wrapped, nw.Series) else None


def _is_arrow(data: Any, kind: str) -> bool:
    return isinstance(data, getattr(sys.modules.get("pyarrow"), kind, ()))


def as_array(data: Any) -> np.ndarray:
    """As `numpy.asarray`, but also for tensors with gradients, on a device, or of a float type that NumPy lacks."""
    if isinstance(data, list | tuple) and len(data) and hasattr(data[0], "detach"):
        data = [as_array(item) for item in data]
    if hasattr(data, "detach"):
        data = data.detach().cpu().to_dense()
        data = data.float() if data.is_floating_point() and data.element_size() < 4 else data
    array = np.asarray(data)
    return array.astype(np.float32) if array.dtype.kind == "V" and "float" in array.dtype.name else array


def as_objects(items: Any) -> np.ndarray:
    """A vector of the items themselves, which NumPy would take apart if they are sequences."""
    return np.fromiter(items, dtype=object, count=len(items))


def count_rows(data: Any) -> int | None:
    """The length of an array, table or list. Anything else, a string or a dict too, has none."""
    if isinstance(data, list | tuple | range) or _is_arrow(data, "Array"):
        return len(data)
    shape = getattr(data, "shape", None)
    if shape is None and hasattr(data, "__array__"):
        shape = np.asarray(data).shape
    return shape[0] if shape else None


def take_rows(data: Any, rows: np.ndarray) -> Any:
    """A copy of `rows`, in the container of `data` and with its dtypes and index."""
    if sparse.issparse(data):
        return data.tocsr()[rows].asformat(data.format)
    if isinstance(data, list | tuple | range):
        return (tuple if isinstance(data, tuple) else list)(data[row] for row in rows)
    if hasattr(data, "iloc") or _is_arrow(data, "RecordBatch") or _is_arrow(data, "Array"):
        return data.take(rows)
    for wrapped in (as_frame(data), as_series(data)):
        if wrapped is not None:
            return wrapped[rows].to_native()
    return data[rows] if hasattr(data, "shape") and hasattr(data, "__getitem__") else np.asarray(data)[rows]


def take_columns(data: Any, columns: np.ndarray) -> Any:
    if (frame := as_frame(data)) is not None:
        return frame[:, columns.tolist()].to_native()
    return (data.tocsr() if sparse.issparse(data) else np.asarray(data))[:, columns]


def to_pandas(data: Any) -> Any:
    """Another library's table as a pandas one, with numbers kept as numbers. Anything else stays as it is."""
    if (frame := as_frame(data)) is None or is_pandas_like_dataframe(data):
        return data
    # Column by column, because the libraries' own converters need PyArrow.
    columns = {column.name: column.to_numpy() for column in frame.iter_columns()}
    columns = {name: as_objects(values) if values.ndim > 1 else values for name, values in columns.items()}
    return nw.from_dict(columns, backend="pandas").to_native()


def row_index(data: Any) -> Any:
    """The labels of a pandas object's rows, else None."""
    return data.index if is_pandas_like_dataframe(data) or is_pandas_like_series(data) else None


def check_aligned(data: Any, name: str, n_rows: int, index: Any) -> None:
    """Raise unless `data` has one entry for each row of X, whose `row_index` is `index`."""
    refuse_lazy(data, name, f"With X in memory, pass {name}.compute()")
    if (length := count_rows(data)) is None:
        hint = " To name columns of X, use the parameter group_columns." if isinstance(data, str) else ""
        raise TypeError(
            f"{name} must be an array, list or table with an entry per row, got {type(data).__name__}.{hint}"
        )
    if length != n_rows:
        raise ValueError(f"Found inconsistent numbers of samples: X has {n_rows} rows, but {name} has {length}.")
    own = row_index(data)
    if own is None or index is None or own.equals(index):
        return
    if own.nlevels == index.nlevels and own.isin(index).all() and index.isin(own).all():
        raise ValueError(
            f"{name} has the index of X in another order, and rows are matched by position. Pass "
            f"{name}.loc[X.index] to match them by label, or {name}.to_numpy() if the order is right."
        )
