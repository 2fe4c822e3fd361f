"""Data that this process can index. It may hold a few numbers for each row."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._distances import AvoidedRows, Space
from .._input import (
    check_memory,
    choose_groups,
    open_space,
    read_avoided,
    read_features,
    read_include_exclude,
    read_target,
)
from .._input.request import Request
from .._problem import Problem, Quotas
from .._problem.groups import Groups, Supply
from .._problem.trim import trim_rows
from .._runtime import Run
from .indexed import Candidates, EligibleRows, MappedSource, MemorySource, is_worth_passes
from .source import Pool, Source


class LocalData:
    """An array, sparse matrix, table or memory map. Call `describe`, then `open`, then `remember`."""

    def __init__(self, X: Any, request: Request) -> None:
        self._request, self._features = request, read_features(X, request.columns, request.metric)
        self.example, self.n_rows, given = X, self._features.n_rows, request.arguments
        self._included, self.excluded = read_include_exclude(
            given.include, given.exclude, self.n_rows, self._features.index
        )
        self._features, self.columns = replace(self._features, excluded=self.excluded), self._features.columns
        self._avoided = read_avoided(given.avoid, self._features, request.metric, request.metric_params)

    def describe(self, k: int) -> tuple[Groups, np.ndarray, Supply]:
        """The groups, the size of each profile in X, and what it has to offer."""
        request, given = self._request, self._request.arguments
        check_memory(self._features.values, k, request.metric)
        named, profile = choose_groups(
            self._features, given.groups, given.y_as_groups, request.rule, k, given.groups_name
        )
        self._target = read_target(request, self._features, k)
        self._candidates = Candidates(None, profile, self._included).without(self.excluded)
        return named, np.bincount(profile, minlength=named.n_profiles), self._candidates.supply(named)

    def open(self, quotas: Quotas, counts: np.ndarray, seed: int, run: Run) -> Source:
        """The eligible rows, under quotas that `counts` meet."""
        eligible, counts = self._eligible_rows(quotas, counts, seed, run)
        # The other solvers' promises need all rows at hand, so they read even a large file in place.
        by_passes = self._request.solver == "auto" and is_worth_passes(eligible.values, eligible.space, quotas)
        return (MappedSource if by_passes else MemorySource)(eligible, quotas, counts)

    def open_whole(self, quotas: Quotas, counts: np.ndarray, seed: int, run: Run) -> Pool:
        """All eligible rows with their profiles unmerged, for a plan that finds the number of rows itself.

        `trim` leaves enough rows for `quotas`, which `counts` meet.
        """
        eligible, _ = self._eligible_rows(quotas, counts, seed, run)
        return eligible.pool(eligible.candidates.profile, quotas, run)

    def _eligible_rows(
        self, quotas: Quotas, counts: np.ndarray, seed: int, run: Run
    ) -> tuple[EligibleRows, np.ndarray]:
        request, X = self._request, self._features.values
        space, self._params = open_space(
            self._features,
            request.metric,
            request.metric_params,
            self._candidates.rows,
            assume_metric=request.assume_metric,
            whole=self._avoided is None,
        )
        if request.trim > 0:
            space, counts = self._trim(space, quotas, counts, seed, run)
        avoided = None if self._avoided is None else AvoidedRows(self._avoided, space.metric)
        return EligibleRows(X, space, self._candidates, self._target, avoided), counts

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
