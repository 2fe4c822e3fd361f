"""Where the rows are: in memory, in a mapped file, or in Dask's chunks.

Takes the user's X and a `Request`, and returns a `Source`. A plan asks that for a `Pool`, the rows that the
solvers hold, and for passes over the rest. Read `source.py` first; `kinds.py` chooses the kind of source.
"""

from .kinds import Data, collect, open_data, rows_of
from .source import OutOfTimeError, Pool, Source

__all__ = ["Data", "OutOfTimeError", "Pool", "Source", "collect", "open_data", "rows_of"]
