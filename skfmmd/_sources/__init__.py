"""Where the rows are: in memory, in a file or on a cluster. The solver sees a pool of them, and makes passes."""

from .arrays import Candidates, MappedSource, MemorySource, is_worth_passes
from .cluster import DaskSource
from .source import OutOfTimeError, Pool, Source

__all__ = [
    "Candidates",
    "DaskSource",
    "MappedSource",
    "MemorySource",
    "OutOfTimeError",
    "Pool",
    "Source",
    "is_worth_passes",
]
