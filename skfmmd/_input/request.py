"""What the caller asked of a fit, as far as it decides how the data is read."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Any

from .columns import Columns


@dataclass(frozen=True)
class FitArguments:
    """The arguments of `fit` besides X. `groups_name` is the name under which the caller takes `groups`.

    `y_kind` is "classes" or "numbers" if the caller knows what y holds, and else "auto".
    """

    y: Any = None
    groups: Any = None
    include: Any = None
    exclude: Any = None
    scores: Any = None
    avoid: Any = None
    groups_name: str = "groups"
    y_kind: str = "auto"

    @property
    def score_column(self) -> Any:
        return self.scores if isinstance(self.scores, str | Integral) else None

    @property
    def y_as_groups(self) -> Any:
        """y, unless it is known to be a regression target."""
        return None if self.y_kind == "numbers" else self.y


@dataclass(frozen=True)
class Request:
    """The `arguments` of a fit and some of its parameters. `rule` is the parameter `quotas`."""

    arguments: FitArguments
    rule: Any
    objective: str
    columns: Columns
    metric: Any
    metric_params: dict[str, Any] | None
    assume_metric: bool
    solver: str
    trim: float
