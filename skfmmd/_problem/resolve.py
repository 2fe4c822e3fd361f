"""From the parameters `n_select`, `quotas` and `quota_slack` to quotas that can be met."""

from __future__ import annotations

from dataclasses import replace
from numbers import Integral

import numpy as np

from .._runtime.integer_program import Verdict
from .._runtime.messages import counted, listed, warn
from .apportion import derive_bounds
from .counts import closest_counts, closest_firm_counts, find_counts
from .groups import Groups, Supply
from .infeasible import InfeasibleQuotasError, check_plain_faults, clash_error, describe_quota
from .problem import Quotas
from .written import WrittenQuotas

DEFAULT_K = 10


def resolve_k(n_select: float | None, n_rows: int) -> int:
    """The number of rows to choose among `n_rows`, where the quotas do not say."""
    if n_select is None:
        return min(DEFAULT_K, n_rows)
    return int(n_select) if isinstance(n_select, Integral) else max(1, round(float(n_select) * n_rows))


def resolve_quotas(
    n_select: float | None, rule: str | WrittenQuotas | None, slack: float, groups: Groups, supply: Supply
) -> tuple[Quotas, np.ndarray]:
    """Return bounds for every one of the groups, and counts per profile that meet them."""
    if isinstance(rule, WrittenQuotas):
        return _resolve_written(n_select, rule, slack, groups, supply)
    k = resolve_k(n_select, int(supply.sizes.sum()))
    _check_k(k, supply)
    if not groups.names:
        return Quotas.free(k), np.array([k])
    bounds = derive_bounds("equal" if rule == "equal" else "proportional", k, groups, supply, slack)
    quotas = Quotas(k, groups.membership, *bounds)
    return _widen(quotas, closest_counts(quotas, supply), groups)


def _resolve_written(
    n_select: float | None, written: WrittenQuotas, slack: float, groups: Groups, supply: Supply
) -> tuple[Quotas, np.ndarray]:
    total = written.exact_total(groups) if n_select is None else None
    if total == 0:
        raise ValueError("The quotas add up to 0 rows, but at least 1 must be chosen.")
    k = total or resolve_k(n_select, int(supply.sizes.sum()))
    if total is None:
        _check_k(k, supply)
    quotas, is_written = (
        Quotas(k, groups.membership, *written.bounds(k, groups, supply, slack)),
        written.is_written(groups),
    )
    if not written.rules:
        return quotas, _meet(quotas, groups, supply)
    # What was written must hold, and what the columns' rules gave may be widened.
    firm = replace(quotas, low=np.where(is_written, quotas.low, 0), high=np.where(is_written, quotas.high, k))
    counts = _meet(firm, groups, supply)
    if not firm.allows(closest := closest_counts(quotas, supply)):
        closest = closest_firm_counts(quotas, supply, is_written, counts)
    return _widen(quotas, closest, groups)


def _meet(quotas: Quotas, groups: Groups, supply: Supply) -> np.ndarray:
    """Counts that meet the quotas, or an error that says why none do."""
    if len(at := np.flatnonzero(quotas.low > quotas.high)):
        faults = [f"group {groups.names[g]!r} needs {quotas.low[g]} and allows {quotas.high[g]}" for g in at]
        raise InfeasibleQuotasError(
            f"The quotas cannot be met: of {counted(quotas.k, 'row')}, {listed(faults)}. Give both ends as counts, or "
            "both as shares.",
            [groups.names[g] for g in at],
        )
    check_plain_faults(quotas, groups, supply)
    verdict, counts = find_counts(quotas, supply)
    if verdict is Verdict.IMPOSSIBLE:
        raise clash_error(quotas, groups, supply)
    if verdict is Verdict.UNKNOWN:
        raise RuntimeError("The integer solver failed to decide whether the quotas can be met. Try looser ones.")
    return counts


def _check_k(k: int, supply: Supply) -> None:
    if k > (n_rows := int(supply.sizes.sum())):
        raise ValueError(
            f"n_select={k} is more than the {counted(n_rows, 'row')} to choose from (n_samples={n_rows}). Lower it."
        )
    if k < (n_included := int(supply.included.sum())):
        raise InfeasibleQuotasError(
            f"include has {n_included} rows, but n_select is {k}. Included rows count toward n_select, so raise it."
        )


def _widen(quotas: Quotas, counts: np.ndarray, groups: Groups) -> tuple[Quotas, np.ndarray]:
    """Stretch derived quotas just far enough to admit the `counts` that come closest to them."""
    totals = groups.totals(counts)
    wider = replace(quotas, low=np.minimum(quotas.low, totals), high=np.maximum(quotas.high, totals))
    changes = [
        f"{groups.names[g]!r}: {describe_quota(quotas.low[g], quotas.high[g])} became "
        f"{describe_quota(wider.low[g], wider.high[g])}"
        for g in np.flatnonzero((totals < quotas.low) | (totals > quotas.high))
    ]
    if changes:
        warn(
            f"No {counted(quotas.k, 'row')} were found that meet all of the derived quotas, so these were widened "
            f"({listed(changes)}). See quotas_, or allow more room with quota_slack."
        )
    return wider, counts
