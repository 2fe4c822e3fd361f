"""Data that this process can index. It may hold a few numbers for each row."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._distances import Space, make_space, resolve_params
from .._input import check_memory, choose_groups, named_columns, read_features, read_include_exclude
from .._input.request import Request
from .._problem import Problem, Quotas
from .._problem.groups import Groups, Supply
from .._problem.trim import trim_rows
from .._runtime import Run
from .indexed import Candidates, MappedSource, MemorySource, is_worth_passes
from .source import Source


class LocalData:
    """An array, sparse matrix, table or memory map. Call `describe`, then `open`, then `remember`."""

    def __init__(self, X: Any, include: Any, exclude: Any, request: Request) -> None:
        self._request, self._features = request, read_features(X, request.group_columns, request.metric)
        self.example, self.n_rows = X, self._features.n_rows
        self._included, self.excluded = read_include_exclude(include, exclude, self.n_rows, self._features.index)

    def describe(self, groups: Any, y: Any, k: int) -> tuple[Groups, np.ndarray, Supply]:
        """The groups, the size of each profile in X, and what it has to offer."""
        request = self._request
        check_memory(self._features.values, k, request.metric)
        named, profile = choose_groups(self._features, groups, y, request.rule, k, request.groups_name)
        self._candidates = Candidates(None, profile, self._included).without(self.excluded)
        return named, np.bincount(profile, minlength=named.n_profiles), self._candidates.supply(named)

    def open(self, quotas: Quotas, counts: np.ndarray, seed: int, run: Run) -> Source:
        """The eligible rows, under quotas that `counts` meet."""
        request, X = self._request, self._features.values
        with named_columns(self._features):
            self._params = resolve_params(X, request.metric, request.metric_params)
        space = make_space(
            X, request.metric, self._params, assume_metric=request.assume_metric, rows=self._candidates.rows
        )
        if request.trim > 0:
            space, counts = self._trim(space, quotas, counts, seed, run)
        # The other solvers' promises need all rows at hand, so they read even a large file in place.
        kind = MappedSource if request.solver == "auto" and is_worth_passes(X, space, quotas) else MemorySource
        return kind(X, space, self._candidates, quotas, counts)

    def remember(self) -> dict[str, Any]:
        """What a fitted estimator keeps of this data, by attribute."""
        bits = None
        if self._candidates.rows is not None:
            mask = np.zeros(self.n_rows, dtype=bool)
            mask[self._candidates.rows] = True
            bits = np.packbits(mask)
        return {"_metric_params": self._params, "_eligible_bits": bits, "_excluded": None, "_chunking": None}

    def _trim(self, space: Space, quotas: Quotas, counts: np.ndarray, seed: int, run: Run) -> tuple[Space, np.ndarray]:
        """Drop the isolated candidates. `counts` meet the quotas before, and those returned do so after."""
        problem = Problem(space, self._candidates.profile, quotas, self._candidates.included)
        stays, counts = trim_rows(problem, counts, self._request.trim, np.random.default_rng(seed), run)
        self._candidates = self._candidates.without(np.flatnonzero(~stays))
        return space.view(np.flatnonzero(stays)), counts
