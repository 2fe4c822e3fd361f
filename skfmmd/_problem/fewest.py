"""The fewest rows that can meet the quotas, for a fit that finds the number of rows itself."""

from __future__ import annotations

import numpy as np

from .._runtime.integer_program import IntegerProgram, Verdict
from .._runtime.messages import listed
from .counts import NODE_LIMIT, find_counts
from .feasibility import quota_constraints
from .infeasible import InfeasibleQuotasError, check_each_group, describe_quota
from .problem import Quotas
from .quota_rule import QuotaRule


def fewest_rows(rule: QuotaRule) -> tuple[Quotas, np.ndarray]:
    """The quotas for that many rows, and counts per profile that meet them. No quota is widened."""
    n_rows, n_included = int(rule.supply.sizes.sum()), int(rule.supply.included.sum())
    if not n_rows:
        return rule.resolve(1)
    if not rule.depends_on_k:
        counts = _fewest_counts(rule, rule.bounds(n_rows))
        return rule.bounds(int(counts.sum())), counts
    sizes, included = rule.groups.totals(rule.supply.sizes), rule.groups.totals(rule.supply.included)
    for k in range(max(n_included, 1), n_rows + 1):
        quotas = rule.bounds(k)
        if (quotas.low <= sizes).all() and (included <= quotas.high).all():
            verdict, counts = find_counts(quotas, rule.supply, NODE_LIMIT)
            if verdict is Verdict.FOUND:
                return quotas, counts
    raise InfeasibleQuotasError("No number of rows was found at which the quotas can be met. Loosen them.")


def _fewest_counts(rule: QuotaRule, quotas: Quotas) -> np.ndarray:
    groups, (sizes, included) = rule.groups, (rule.supply.sizes, rule.supply.included)
    check_each_group(quotas, groups, rule.supply)
    if not len(is_open := np.flatnonzero(np.minimum(sizes, quotas.profile_range[1]))):
        raise InfeasibleQuotasError("The quotas allow 0 rows, but at least 1 must be chosen. Raise them.", groups.names)
    if (quotas.low <= groups.totals(included)).all() or quotas.is_disjoint:
        counts = np.maximum(included, quotas.profile_range[0])
        counts[is_open[sizes[is_open].argmax()]] += not counts.any()
        return counts
    matrix, low, high = quota_constraints(quotas)
    program = IntegerProgram(matrix, np.append(1, low[1:]), high, included, sizes, np.ones(len(sizes)))
    verdict, counts = program.solve(node_limit=NODE_LIMIT)
    if verdict is Verdict.UNKNOWN:
        verdict, counts = program.solve(gap=1.0)
    if verdict is Verdict.UNKNOWN:
        raise RuntimeError("The integer solver failed to decide whether the quotas can be met. Try looser ones.")
    if verdict is Verdict.IMPOSSIBLE:
        at = np.flatnonzero((quotas.low > 0) | (quotas.high < groups.totals(sizes)))
        described = listed([f"{groups.names[g]!r}: {describe_quota(quotas.low[g], quotas.high[g])}" for g in at])
        raise InfeasibleQuotasError(
            f"The quotas cannot be met: no number of rows satisfies all of these ({described}). Loosen one of them.",
            [groups.names[g] for g in at],
        )
    return counts
