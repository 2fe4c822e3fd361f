"""The one place that tells the kinds of data apart. A new kind gets a class for a fit, and one for its rows."""

from __future__ import annotations

from typing import Any

from .._input import Request, is_lazy
from .dask import Chunking, DaskData, LazyRows
from .held_rows import HeldRows
from .local import LocalData

Data = LocalData | DaskData


def open_data(X: Any, request: Request) -> Data:
    """X as a fit reads it."""
    return (DaskData if is_lazy(X) else LocalData)(X, request)


def rows_of(data: Any, known: Chunking | None = None) -> HeldRows | LazyRows:
    """The rows of X or y by position. A fit's `known` chunking spares a pass to count them."""
    return LazyRows(data, known) if is_lazy(data) else HeldRows(data)


def collect(data: Any) -> Any:
    """`data` in this process's memory."""
    return data.compute() if is_lazy(data) else data
