"""What the user asked of the counts, before the number of rows is known."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._runtime.messages import counted, warn
from .apportion import derive_bounds
from .groups import Groups, Supply
from .problem import Quotas
from .resolve import resolve_k, resolve_quotas
from .written import Written, WrittenQuotas

# Up to this many groups, or k if that is more, none are suspected of being IDs.
MOST_PLAIN_GROUPS = 10


@dataclass(frozen=True)
class QuotaRule:
    """The parameters `n_select`, `quotas` (the `rule`) and `quota_slack`, on the groups and rows of a fit."""

    n_select: float | None
    rule: str | Written | None
    slack: float
    groups: Groups
    supply: Supply

    def __post_init__(self) -> None:
        if not self.groups.names and self.rule is not None and self.rule != "auto":
            raise ValueError(
                "These quotas need groups, but none arrived. Pass them to fit, name group_columns, or pass class "
                "labels as y (a regression target is never taken for groups). For no quotas, use quotas=None."
            )

    @cached_property
    def written(self) -> WrittenQuotas | None:
        return WrittenQuotas.of(self.rule, self.groups) if isinstance(self.rule, dict) else None

    @property
    def fixes_k(self) -> bool:
        """Whether `n_select` or exact quotas give the number of rows."""
        return self.n_select is not None or bool(self.written and self.written.exact_total(self.groups) is not None)

    @property
    def depends_on_k(self) -> bool:
        """Whether the groups' bounds are derived from the number of rows, and so change with it."""
        return self.written.depends_on_k if self.written else bool(self.groups.names)

    def bounds(self, k: int) -> Quotas:
        """The quotas for k rows, which may be impossible to meet. It neither warns nor widens them."""
        if not self.groups.names:
            return Quotas.free(k)
        if self.written:
            return Quotas(k, self.groups.membership, *self.written.bounds(k, self.groups, self.supply, self.slack))
        rule = "equal" if self.rule == "equal" else "proportional"
        return Quotas(k, self.groups.membership, *derive_bounds(rule, k, self.groups, self.supply, self.slack))

    def resolve(self, k: int | None = None) -> tuple[Quotas, np.ndarray]:
        """Quotas for k rows, by default for `n_select`, and counts per profile that meet them. Else it raises."""
        rule = self.rule if isinstance(self.rule, str) else self.written
        return resolve_quotas(self.n_select if k is None else k, rule, self.slack, self.groups, self.supply)

    def warn_of_identifiers(self) -> None:
        """Warn of a column whose labels are too many to be meant as groups, unless quotas were written for them."""
        groups, n_rows = self.groups, int(self.supply.sizes.sum())
        sizes, most = groups.totals(self.supply.sizes), max(resolve_k(self.n_select, n_rows), MOST_PLAIN_GROUPS)
        for column, span in zip(groups.column_names, groups.columns or [slice(None)], strict=False):
            is_derived = not self.written or any(own == span for own, _ in self.written.rules)
            if not is_derived or (count := np.count_nonzero(sizes[span])) <= most:
                continue
            labels = (name[1] if groups.columns and isinstance(name, tuple) else name for name in groups.names[span])
            if 2 * count > n_rows or any(isinstance(label, float) and label % 1 for label in labels):
                where = f" in column {column!r}" if groups.columns or isinstance(column, str) else ""
                warn(
                    f"The groups{where} have {count:,} labels for {counted(n_rows, 'row')}, so they look like IDs or "
                    "measurements, and most get no row. Put measurements in bins first, as pandas.qcut does; for no "
                    "quotas, use quotas=None; for at most one row of each label, quotas=(0, 1)."
                )
