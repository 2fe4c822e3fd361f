"""What the user asked of the counts, before the number of rows is known."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .apportion import derive_bounds
from .groups import Groups, Supply
from .problem import Quotas
from .resolve import check_rule, resolve_quotas
from .written import Written, exact_total, written_bounds


@dataclass(frozen=True)
class QuotaRule:
    """The parameters `n_select`, `quotas` (the `rule`) and `quota_slack`, on the groups and rows of a fit."""

    n_select: float | None
    rule: str | Written | None
    slack: float
    groups: Groups
    supply: Supply

    def __post_init__(self) -> None:
        check_rule(self.rule, self.groups)

    @property
    def fixes_k(self) -> bool:
        """Whether `n_select` or exact quotas give the number of rows."""
        return self.n_select is not None or (
            isinstance(self.rule, dict) and exact_total(self.rule, self.groups) is not None
        )

    @property
    def depends_on_k(self) -> bool:
        """Whether the groups' bounds are derived from the number of rows, and so change with it."""
        return bool(self.groups.names) and not isinstance(self.rule, dict)

    def bounds(self, k: int) -> Quotas:
        """The quotas for k rows, which may be impossible to meet. It neither warns nor widens them."""
        if not self.groups.names:
            return Quotas.free(k)
        if isinstance(self.rule, dict):
            return Quotas(k, self.groups.membership, *written_bounds(self.rule, self.groups, k))
        rule = "equal" if self.rule == "equal" else "proportional"
        return Quotas(k, self.groups.membership, *derive_bounds(rule, k, self.groups, self.supply, self.slack))

    def resolve(self, k: int | None = None) -> tuple[Quotas, np.ndarray]:
        """Quotas for k rows, by default for `n_select`, and counts per profile that meet them. Else it raises."""
        return resolve_quotas(self.n_select if k is None else k, self.rule, self.slack, self.groups, self.supply)
