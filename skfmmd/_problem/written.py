"""Quotas that the user wrote: counts, shares and ranges for groups, and rules for columns of groups."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._distances.checks import name_some
from .._runtime.messages import suggest, warn
from .apportion import column_bounds, loosen
from .groups import Groups, Supply
from .infeasible import InfeasibleQuotasError

# A low and a high end. An int is a count, a float a share of k, and None is open.
Range = tuple[float, float | None]
Written = dict[Hashable, Range | str]

RULES = ("equal", "proportional")
# The key of a quota that holds for every group.
EVERY = ...
LARGEST_COUNT = 2**40
# Keeps a product such as 0.07 * 100, which is a hair above 7, from being rounded outward. Shares may be float32.
SHARE_ROUNDING = 1e-7


def read_quotas(quotas: Any) -> Written:
    """Check a dict, a pandas Series, or one quota for every group."""
    if not hasattr(quotas, "items"):
        return {EVERY: _read_range(quotas, "every group")}
    written: Written = {}
    for name, quota in quotas.items():
        if name in written:
            raise ValueError(f"quotas names the group {name!r} twice.")
        written[name] = quota if isinstance(quota, str) and quota in RULES else _read_range(quota, f"group {name!r}")
    return written


@dataclass(frozen=True)
class WrittenQuotas:
    """`ranges` by the position of their group, and `rules` for some columns, each as the slice of its groups."""

    ranges: dict[int, Range]
    rules: list[tuple[slice, str]]

    @classmethod
    def of(cls, written: Written, groups: Groups) -> WrittenQuotas:
        """Match the user's names to the groups. A group's own quota takes precedence over its column's."""
        position = {name: at for at, name in enumerate(groups.names)}
        spans = dict(zip(groups.column_names, groups.columns or [slice(None)], strict=False))
        if len(spans) == 1:  # Its groups are named by their labels alone, but may be written as in a table.
            position = {(groups.column_names[0], name): at for name, at in position.items()} | position
        own: dict[int, Range] = {}
        shared: dict[int, Range] = {}
        rules = []
        for name, quota in written.items():
            if isinstance(quota, str):
                rules.append((_span_of(name, quota, spans), quota))
            elif name in position:
                own[position[name]] = quota
            elif name is EVERY or (isinstance(name, str) and name in spans):
                shared |= dict.fromkeys(range(len(groups.names))[spans.get(name, slice(None))], quota)
            else:
                _check_absent(name, quota, groups)
        return cls(shared | own, rules)

    @property
    def depends_on_k(self) -> bool:
        return bool(self.rules) or any(isinstance(end, float) for ends in self.ranges.values() for end in ends)

    def exact_total(self, groups: Groups) -> int | None:
        """The sum of the quotas, if they are exact counts for all of the disjoint groups, or all of one column."""
        exact = {at: low for at, (low, high) in self.ranges.items() if isinstance(low, int) and low == high}
        for span in groups.columns if groups.overlap else [slice(None)]:
            if all(at in exact for at in range(len(groups.names))[span]):
                return sum(exact[at] for at in range(len(groups.names))[span])
        return None

    def is_written(self, groups: Groups) -> np.ndarray:
        """A mask of the groups whose quotas are not derived from a rule, and so are never widened."""
        return np.isin(np.arange(len(groups.names)), list(self.ranges))

    def bounds(self, k: int, groups: Groups, supply: Supply, slack: float) -> tuple[np.ndarray, np.ndarray]:
        """Each group's lower and upper bound for k rows, with k for an open end."""
        low, high = np.zeros(len(groups.names), dtype=np.int64), np.full(len(groups.names), k, dtype=np.int64)
        for at, ends in self.ranges.items():
            low[at], high[at] = _in_rows(*ends, k)
        sizes, included, is_written = (
            groups.totals(supply.sizes),
            groups.totals(supply.included),
            self.is_written(groups),
        )
        for span, rule in self.rules:
            own, free = is_written[span], np.arange(len(low))[span][~is_written[span]]
            least, most = column_bounds(rule, k, sizes[span], included[span], groups.overlap)
            # Written quotas stay as near to the rule as they allow. If it does not fit then, it shares out the rest.
            ends = low[span][own], np.minimum(high[span], sizes[span])[own]
            taken, most_taken = (int(np.clip(end[own], *ends).sum()) for end in (least, most))
            least, most = least[~own], most[~own]
            if len(free) and not least.sum() + taken <= k <= most.sum() + most_taken:
                rest = k - (taken if least.sum() + taken > k else most_taken)
                rest = int(np.clip(rest, 0, sizes[free].sum()))
                least, most = column_bounds(rule, rest, sizes[free], included[free], groups.overlap)
            low[free], high[free] = loosen(least, most, slack)
        return low, high


def _read_range(quota: Any, whose: str) -> Range:
    is_pair = isinstance(quota, tuple | list) or (isinstance(quota, np.ndarray) and quota.ndim == 1)
    ends = list(quota) if is_pair else [quota, quota]
    if len(ends) == 2 and is_pair and isinstance(ends[1], Real) and ends[1] == math.inf:
        ends[1] = None
    if len(ends) != 2 or not all(end is None or _is_count(end) or _is_share(end) for end in ends):
        raise ValueError(
            f"The quota of {whose} must be a whole number of rows, a share of them in (0, 1), or a pair (low, high) "
            f"of these in which None leaves an end open; got {quota!r}. A column of groups may also be given "
            "'equal' or 'proportional'."
        )
    low, high = (
        None if end is None else float(end) if _is_share(end) else min(int(end), LARGEST_COUNT) for end in ends
    )
    if isinstance(low, float) and isinstance(ends[1], float | np.floating) and high == 1:
        high = None  # Beside a share, 1.0 means all.
    if low is not None and high is not None and (type(low) is type(high) or not high) and low > high:
        raise ValueError(f"The quota of {whose} is {quota!r}, but (low, high) needs low <= high.")
    return low or 0, high


def _is_count(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf and value % 1 == 0


def _is_share(value: Any) -> bool:
    return isinstance(value, Real) and 0 < float(value) < 1


def _in_rows(low: float, high: float | None, k: int) -> tuple[int, int]:
    """Shares are rounded outward."""
    least = math.floor(low * k * (1 + SHARE_ROUNDING)) if isinstance(low, float) else int(low)
    if high is None:
        return least, max(least, k)
    return least, math.ceil(high * k * (1 - SHARE_ROUNDING)) if isinstance(high, float) else int(high)


def _span_of(name: Hashable, rule: str, spans: dict[Hashable, slice]) -> slice:
    if name in spans:
        return spans[name]
    has = f"The groups come from {name_some('column', spans)}."
    if not spans:
        has = "A 0/1 matrix has a group for each column; for a rule on each, pass the columns as categories or text."
    hint = suggest(name, {column: column for column in spans}) or f"{has} For one rule on all, use quotas={rule!r}."
    raise ValueError(f"quotas gives the rule {rule!r} to {name!r}, which is no column of groups. {hint}")


def _check_absent(name: Hashable, quota: Range, groups: Groups) -> None:
    """A group may be absent, as from a small fold, if its quota allows that. It may also be misspelt."""
    is_declared = name in groups.unused or any(name == (groups.column_names[0], label) for label in groups.unused)
    if is_declared:
        if quota[0] > 0:
            raise InfeasibleQuotasError(f"Group {name!r} has 0 rows, but its quota needs {quota[0]}.", [name])
        return
    meant: dict[Any, Any] = {known: known for known in groups.names}
    if groups.columns:  # The value alone may have been given for (column, value).
        meant |= {known[1]: known for known in groups.names if isinstance(known, tuple)}
    hint = suggest(name, meant) or f"There are {name_some('group', groups.names)}."
    if quota[0] > 0:
        raise ValueError(f"quotas names the group {name!r}, which no row is in. {hint}")
    warn(f"quotas names the group {name!r}, which no row is in, so its quota has no effect. {hint}")
