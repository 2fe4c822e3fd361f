"""Say why quotas cannot be met."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from .._runtime.integer_program import Verdict
from .._runtime.messages import counted, listed
from .counts import NODE_LIMIT, find_counts
from .groups import Groups, Supply
from .problem import Quotas

MOST_NAMED = 8


class InfeasibleQuotasError(ValueError):
    """No selection meets the quotas.

    Attributes
    ----------
    groups : list
        The names of the groups at fault.
    """

    __module__ = "skfmmd"

    def __init__(self, message: str, groups: Sequence[Hashable] = ()) -> None:
        super().__init__(message)
        self.groups = list(groups)


def check_each_group(quotas: Quotas, groups: Groups, supply: Supply) -> None:
    """Raise for the faults that no number of rows would mend."""
    sizes, included = groups.totals(supply.sizes), groups.totals(supply.included)
    names, low, high = groups.names, quotas.low, quotas.high
    if len(at := np.flatnonzero(low > sizes)):
        faults = [f"group {names[g]!r} has {counted(sizes[g], 'eligible row')}, but needs {low[g]}" for g in at]
        raise _error(listed(faults), "Lower the quota, or use quotas='equal' or 'proportional'", groups, at)
    if len(at := np.flatnonzero(included > high)):
        faults = [f"group {names[g]!r} has {counted(included[g], 'included row')}, but allows {high[g]}" for g in at]
        raise _error(listed(faults), "Raise the quota, or include fewer rows", groups, at)


def check_plain_faults(quotas: Quotas, groups: Groups, supply: Supply) -> None:
    """Raise for the faults that counting reveals. Disjoint groups have no others."""
    check_each_group(quotas, groups, supply)
    sizes, included = groups.totals(supply.sizes), groups.totals(supply.included)
    names, low, high = groups.names, quotas.low, quotas.high
    for part in groups.columns if groups.overlap else [slice(None)]:
        # These groups share no row, so their counts add up.
        at = np.arange(len(names))[part]
        least = np.maximum(low, included)[at].sum() + supply.included.sum() - included[at].sum()
        most = np.minimum(high, sizes)[at].sum() + supply.sizes.sum() - sizes[at].sum()
        if least > quotas.k:
            needed = np.maximum(low, included)
            cause = "they and the included rows need" if supply.included.any() else "they need"
            terms = _terms(quotas, groups, sizes, at[needed[at] > 0], needed, least)
            fault = f"{cause} {counted(least, 'row')} in all, but n_select is {quotas.k} ({terms})"
            raise _error(fault, "Raise n_select or lower them", groups, at[low[at] > included[at]])
        if most < quotas.k:
            terms = _terms(quotas, groups, sizes, at, np.minimum(high, sizes), most)
            fault = f"they allow only {counted(most, 'row')} in all, but n_select is {quotas.k} ({terms})"
            raise _error(fault, "Lower n_select or raise them", groups, at[high[at] < sizes[at]])


def _terms(quotas: Quotas, groups: Groups, sizes: np.ndarray, at: np.ndarray, rows: np.ndarray, total: int) -> str:
    """The groups `at` whose `rows` make up a `total`: the first few by name, and then all that is left."""
    named, others = at[:MOST_NAMED], at[MOST_NAMED:]
    parts = [_describe(quotas, groups, sizes, named)] if len(named) else []
    if len(others):
        parts.append(f"{counted(len(others), 'more group')}: {counted(rows[others].sum(), 'row')}")
    if ungrouped := total - rows[at].sum():
        parts.append(f"{counted(ungrouped, 'row')} of no group")
    return "; ".join(parts)


def clash_error(quotas: Quotas, groups: Groups, supply: Supply) -> InfeasibleQuotasError:
    """The error for overlapping quotas that are proven infeasible."""
    at = _minimal_clash(quotas, supply)
    among = f", {supply.included.sum()} of them included," if supply.included.any() else ""
    described = _describe(quotas, groups, groups.totals(supply.sizes), at, len(at))
    fault = f"no {counted(quotas.k, 'row')}{among} satisfy all of these ({described})"
    return _error(fault, "Loosen one of them, or change n_select", groups, at)


def _minimal_clash(quotas: Quotas, supply: Supply) -> np.ndarray:
    """Free groups, in ever smaller batches, for as long as the rest are still proven to clash."""
    clash = np.flatnonzero((quotas.low > 0) | (quotas.high < quotas.k))
    size = len(clash)
    while size > 1:
        size = -(-size // 2)
        for batch in np.split(clash, range(size, len(clash), size)):
            rest = np.setdiff1d(clash, batch)
            held = np.isin(np.arange(len(quotas.low)), rest)
            relaxed = replace(quotas, low=np.where(held, quotas.low, 0), high=np.where(held, quotas.high, quotas.k))
            if find_counts(relaxed, supply, NODE_LIMIT)[0] is Verdict.IMPOSSIBLE:
                clash = rest
    return clash


def describe_quota(low: int, high: int) -> str:
    return str(low) if low == high else f"{low} to {high}"


def _describe(quotas: Quotas, groups: Groups, sizes: np.ndarray, at: np.ndarray, at_most: int = MOST_NAMED) -> str:
    bounds = [describe_quota(quotas.low[g], quotas.high[g]) for g in at]
    parts = [f"{groups.names[g]!r}: {ends} of {counted(sizes[g], 'row')}" for g, ends in zip(at, bounds, strict=True)]
    return listed(parts, at_most)


def _error(fault: str, mend: str, groups: Groups, at: np.ndarray) -> InfeasibleQuotasError:
    return InfeasibleQuotasError(f"The quotas cannot be met: {fault}. {mend}.", [groups.names[g] for g in at])
