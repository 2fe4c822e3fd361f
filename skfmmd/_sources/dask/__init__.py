"""All that knows Dask. It is imported only once a collection has been seen.

Takes a Dask array or DataFrame, and returns a `Source` whose passes run where the chunks are. Read `data.py`
first, which prepares a fit; `cluster.py` runs its passes, and `collection.py` serves `transform` and `assign`.
"""

from .collection import Chunking, LazyRows
from .data import DaskData

__all__ = ["Chunking", "DaskData", "LazyRows"]
