"""What users pass, checked and turned into plain arrays."""

from .containers import check_aligned, count_rows, is_dask, refuse_dask, row_index, take_columns, take_rows, to_pandas
from .features import Features, named_columns, read_features
from .grouping import choose_groups, read_groups
from .memory import check_memory
from .parameters import check_parameters, draw_seed
from .rows import read_include_exclude, read_rows

__all__ = [
    "Features",
    "check_aligned",
    "check_memory",
    "check_parameters",
    "choose_groups",
    "count_rows",
    "draw_seed",
    "is_dask",
    "named_columns",
    "read_features",
    "read_groups",
    "read_include_exclude",
    "read_rows",
    "refuse_dask",
    "row_index",
    "take_columns",
    "take_rows",
    "to_pandas",
]
