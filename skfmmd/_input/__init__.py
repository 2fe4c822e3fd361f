"""What users pass, checked and turned into plain arrays.

Takes parameters, tables, labels and row positions in any container, and returns `Features`, groups and arrays.
Read `features.py` first, then `grouping.py`. A new kind of table or label is taught to `containers.py`.
"""

from .columns import Columns
from .containers import check_aligned, count_rows, is_lazy, refuse_lazy, row_index, take_columns, take_rows, to_pandas
from .features import Features, named_columns, read_avoided, read_features
from .grouping import choose_groups, read_groups
from .measuring import open_space
from .memory import check_memory
from .parameters import check_objective, check_parameters, draw_seed
from .positions import read_include_exclude, read_rows
from .request import FitArguments, Request
from .shapes import header_of
from .targets import Target, read_target

__all__ = [
    "Columns",
    "Features",
    "FitArguments",
    "Request",
    "Target",
    "check_aligned",
    "check_memory",
    "check_objective",
    "check_parameters",
    "choose_groups",
    "count_rows",
    "draw_seed",
    "header_of",
    "is_lazy",
    "named_columns",
    "open_space",
    "read_avoided",
    "read_features",
    "read_groups",
    "read_include_exclude",
    "read_rows",
    "read_target",
    "refuse_lazy",
    "row_index",
    "take_columns",
    "take_rows",
    "to_pandas",
]
