"""Distances: the table of metrics, its back ends, and the one interface that hides them."""

from .checks import check_rows
from .farthest import Traversal
from .metric import Metric
from .space import Space
from .table import make_metric, make_space, resolve_params
from .whitening import ConstantColumnsError

__all__ = [
    "ConstantColumnsError",
    "Metric",
    "Space",
    "Traversal",
    "check_rows",
    "make_metric",
    "make_space",
    "resolve_params",
]
