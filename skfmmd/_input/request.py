"""The parameters of a fit that decide how its data is read."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Request:
    """`rule` is the parameter `quotas`, and `groups_name` the name under which `fit` takes its groups."""

    rule: Any
    groups_name: str
    group_columns: Any
    metric: Any
    metric_params: dict[str, Any] | None
    assume_metric: bool
    solver: str
    trim: float
