"""The plan: a greedy start, cheap bounds, the fast search, the paper's guarantee, and the exact proof."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ._problem import Bracket, Problem
from ._runtime import Run
from ._search import greedy_start


@dataclass(frozen=True)
class Settings:
    """`on_change` hears of each better selection or bound; `warn` of each promise that is left open."""

    solver: str = "auto"
    effort: float = 1.0
    seed: int = 0
    on_change: Callable[[Bracket], None] | None = None
    warn: Callable[[str], None] = lambda message: None


def solve(problem: Problem, settings: Settings, run: Run, start: np.ndarray | None = None) -> Bracket:
    """Solve a feasible problem, from the feasible rows `start` if they are given. `run` must be active."""
    rng = np.random.default_rng(settings.seed)
    return Bracket(problem, greedy_start(problem, rng, run) if start is None else start, settings.on_change)
