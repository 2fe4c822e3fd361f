"""The most rows, or the greatest sum of scores, at a given distance."""

from __future__ import annotations

from .._problem import QuotaRule, Quotas
from .._runtime import Run
from .._sources import Data, Source
from .settings import Goal, Result, Settings


def best_scores(source: Source, goal: Goal, settings: Settings, run: Run) -> Result:
    raise NotImplementedError("objective='score' is not available yet.")


def fill_at_distance(data: Data, rule: QuotaRule, goal: Goal, settings: Settings, run: Run) -> tuple[Result, Quotas]:
    raise NotImplementedError("min_distance without n_select is not available yet.")
