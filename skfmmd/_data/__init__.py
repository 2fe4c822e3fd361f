"""The X of a fit, from what the user passed to a `Source`: held by this process, or in Dask's chunks."""

from .chunked import ChunkedData
from .lazy import LazyRows
from .local import LocalData
from .request import Request

__all__ = ["ChunkedData", "LazyRows", "LocalData", "Request"]
