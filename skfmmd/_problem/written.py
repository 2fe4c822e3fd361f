"""Quotas that the user wrote: a mapping from groups to counts or bounds."""

from __future__ import annotations

import difflib
import math
from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np

from .._distances.checks import name_some
from .groups import Groups
from .infeasible import InfeasibleQuotasError

Written = dict[Hashable, tuple[int, int | None]]

LARGEST_COUNT = 2**40


def read_quotas(quotas: Any) -> Written:
    """Check a dict or a pandas Series, and return each group's (low, high). An open upper end is None."""
    written: Written = {}
    for name, quota in quotas.items():
        if name in written:
            raise ValueError(f"quotas names the group {name!r} twice.")
        is_pair = isinstance(quota, tuple | list) or (isinstance(quota, np.ndarray) and quota.ndim == 1)
        ends = list(quota) if is_pair else [quota, quota]
        if len(ends) == 2 and is_pair and isinstance(ends[1], Real) and ends[1] == math.inf:
            ends[1] = None
        if len(ends) != 2 or not all(end is None or _is_count(end) for end in ends):
            raise ValueError(
                f"The quota of group {name!r} must be a whole number of rows, 0 or more, or a pair (low, high) "
                f"of these in which None leaves an end open; got {quota!r}."
            )
        low, high = (None if end is None else min(int(end), LARGEST_COUNT) for end in ends)
        if low is not None and high is not None and low > high:
            raise ValueError(f"The quota of group {name!r} is {quota!r}, but (low, high) needs low <= high.")
        written[name] = low or 0, high
    return written


def check_names(written: Written, groups: Groups) -> None:
    known = set(groups.names)
    for name, (low, _) in written.items():
        if name in known:
            continue
        if name not in groups.unused:
            raise ValueError(f"quotas names the group {name!r}, which no row is in. {_suggestion(name, groups)}")
        if low > 0:
            raise InfeasibleQuotasError(f"Group {name!r} has 0 rows, but its quota needs {low}.", [name])


def exact_total(written: Written, groups: Groups) -> int | None:
    """The sum of the quotas, if they are exact counts for all of the groups and these are disjoint."""
    bounds = [written.get(name, (0, None)) for name in groups.names]
    return None if groups.overlap or any(low != high for low, high in bounds) else sum(low for low, _ in bounds)


def written_bounds(written: Written, groups: Groups, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Each group's lower and upper bound, with k for an open end."""
    bounds = [written.get(name, (0, None)) for name in groups.names]
    low, high = np.array([(low, max(low, k) if high is None else high) for low, high in bounds], dtype=np.int64).T
    return low, high


def _is_count(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf and value % 1 == 0


def _suggestion(name: Hashable, groups: Groups) -> str:
    spellings = {_spelling(known): known for known in groups.names}
    if groups.columns:  # The value alone may have been given for (column, value).
        spellings |= {_spelling(known[1]): known for known in groups.names if isinstance(known, tuple)}
    close = difflib.get_close_matches(_spelling(name), spellings, n=1)
    return f"Did you mean {spellings[close[0]]!r}?" if close else f"There are {name_some('group', groups.names)}."


def _spelling(name: Hashable) -> str:
    return " ".join(map(_spelling, name)) if isinstance(name, tuple) else str(name).strip().casefold()
