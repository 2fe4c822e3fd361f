"""Distances: the table of metrics, its back ends, and the one interface that hides them.

Takes an array and a metric's name, and returns a `Space`, in which rows are named by their positions. Read
`space.py` first. A new metric is a subclass of `metric.Metric` and an entry in `table.py`.
"""

from .avoided import AvoidedRows
from .checks import ColumnsError, check_rows
from .farthest import Traversal
from .metric import Metric
from .space import Space
from .table import make_metric, make_space, resolve_params

__all__ = [
    "AvoidedRows",
    "ColumnsError",
    "Metric",
    "Space",
    "Traversal",
    "check_rows",
    "make_metric",
    "make_space",
    "resolve_params",
]
