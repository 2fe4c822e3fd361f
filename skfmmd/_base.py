"""What the selector and the sampler share: the parameters, the fit and its results."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _chosen, _summary
from ._distances import check_rows, make_space, resolve_params
from ._input import (
    Features,
    check_memory,
    check_parameters,
    choose_groups,
    draw_seed,
    named_columns,
    read_features,
    read_include_exclude,
)
from ._messages import warn
from ._pickling import VersionedEstimator
from ._problem import Bracket, Quotas
from ._problem.groups import Groups
from ._problem.resolve import resolve_k, resolve_quotas
from ._problem.written import read_quotas
from ._progress import progress
from ._runtime import Run
from ._selection import Candidates, farthest_first, measure, pose, trim_candidates, user_bound
from ._solve import Settings, solve


class BaseFairMaxMin(VersionedEstimator):
    """See `FairMaxMinSelector` for the parameters and attributes."""

    def __init__(
        self,
        n_select: float | None = None,
        *,
        quotas: Any = "auto",
        quota_slack: float = 0.0,
        group_columns: Any = None,
        metric: str | Callable[..., float] = "euclidean",
        metric_params: dict[str, Any] | None = None,
        assume_metric: bool = False,
        solver: str = "auto",
        effort: float = 1.0,
        max_time: float | None = None,
        trim: float = 0.0,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.n_select = n_select
        self.quotas = quotas
        self.quota_slack = quota_slack
        self.group_columns = group_columns
        self.metric = metric
        self.metric_params = metric_params
        self.assume_metric = assume_metric
        self.solver = solver
        self.effort = effort
        self.max_time = max_time
        self.trim = trim
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        is_precomputed = isinstance(self.metric, str) and self.metric == "precomputed"
        tags.input_tags.pairwise = tags.input_tags.positive_only = is_precomputed
        tags.input_tags.sparse = not is_precomputed
        tags.input_tags.allow_nan = isinstance(self.metric, str) and self.metric == "nan_euclidean"
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "indices_")

    @property
    def support_(self) -> np.ndarray:
        """A mask of the chosen rows."""
        check_is_fitted(self)
        mask = np.zeros(self._n_rows, dtype=bool)
        mask[self.indices_] = True
        return mask

    @property
    def eligible_(self) -> np.ndarray:
        """A mask of the rows that `exclude` and `trim` left."""
        check_is_fitted(self)
        if self._eligible_bits is None:
            return np.ones(self._n_rows, dtype=bool)
        return np.unpackbits(self._eligible_bits, count=self._n_rows).view(bool)

    def get_support(self, indices: bool = False) -> np.ndarray:
        """Return the chosen rows as a mask or, if `indices`, as ascending positions."""
        check_is_fitted(self)
        return self.indices_.copy() if indices else self.support_

    def assign(self, X: Any) -> np.ndarray:
        """Find the nearest chosen row for any rows.

        Parameters
        ----------
        X : {array-like, sparse matrix, DataFrame} of shape (n_rows, n_features)
            With `metric="precomputed"`, the distances to all of the fitted rows.

        Returns
        -------
        positions : ndarray of shape (n_rows,)
            Positions in `indices_`.
        """
        values = self._read_checked(X)
        if self.metric == "precomputed":
            return _chosen.nearest_column(values, self.indices_)
        with Run(self.n_jobs).active() as run:
            return _chosen.nearest_chosen(values, self._chosen_rows, self.metric, self._metric_params, run)

    def summary(self) -> _summary.Summary:
        """Return a table of each group's size, quota and count, then the diversity and its bound.

        It prints as text, and renders as HTML in a notebook.
        """
        check_is_fitted(self)
        columns = self._group_sizes.tolist(), self.quotas_.values(), self.group_counts_.values()
        k = len(self.indices_)
        rows = [*map(_summary.group_row, self.quotas_, *columns), _summary.group_row("(all)", self._n_rows, (k, k), k)]
        return _summary.Summary(rows, _summary.verdict(self.diversity_, self.upper_bound_, self.is_optimal_))

    def _select(self, X: Any, y: Any, groups: Any, include: Any, exclude: Any, source: str) -> None:
        """Fit. `source` is the name under which the caller takes `groups`."""
        # A fit that fails must not leave the last one's rows to be taken for those of the new data.
        self.__dict__.pop("indices_", None)
        check_parameters(**self.get_params(deep=False))
        run = Run(self.n_jobs, self.max_time)
        rule = self.quotas if self.quotas is None or isinstance(self.quotas, str) else read_quotas(self.quotas)
        features = read_features(X, self.group_columns, self.metric)
        validate_data(self, X, skip_check_array=True)
        included, excluded = read_include_exclude(include, exclude, features.n_rows, features.index)
        k = resolve_k(self.n_select, features.n_rows - len(excluded))
        check_memory(features.values, k, self.metric)
        named, profile = choose_groups(features, groups, y, rule, k, source)
        candidates = Candidates(None, profile, included).without(excluded)
        with run.active():
            quotas, counts = resolve_quotas(self.n_select, rule, self.quota_slack, named, candidates.supply(named))
            bracket, candidates = self._solve(features, candidates, quotas, counts, run)
            self._record_rows(features, candidates, bracket, run)
        self._record_groups(named, profile, quotas)

    def _solve(
        self, features: Features, candidates: Candidates, quotas: Quotas, counts: np.ndarray, run: Run
    ) -> tuple[Bracket, Candidates]:
        X, seed = features.values, draw_seed(self.random_state)
        with named_columns(features):
            self._metric_params = resolve_params(X, self.metric, self.metric_params)
        space = make_space(X, self.metric, self._metric_params, assume_metric=self.assume_metric, rows=candidates.rows)
        with progress(self.verbose) as on_change:
            if self.trim > 0:
                space, candidates, counts = trim_candidates(space, candidates, quotas, counts, self.trim, seed, run)
            settings = Settings(
                self.solver, float(self.effort), seed, on_change, partial(warn, category=ConvergenceWarning)
            )
            problem, counts = pose(space, candidates, quotas, counts)
            return solve(problem, settings, run, counts=counts), candidates

    def _record_rows(self, features: Features, candidates: Candidates, bracket: Bracket, run: Run) -> None:
        space, chosen = bracket.problem.space, bracket.rows
        indices = candidates.positions(chosen).astype(np.intp)
        self.diversity_, self.closest_pair_ = measure(space, chosen, indices, features.values)
        self.upper_bound_ = user_bound(bracket, self.diversity_)
        self.is_optimal_ = bool(bracket.is_closed)
        self.order_ = candidates.positions(farthest_first(space, chosen, run))
        self.n_iter_ = int(bracket.n_iter)
        self._n_rows = features.n_rows
        self._eligible_bits = None
        if candidates.rows is not None:
            mask = np.zeros(features.n_rows, dtype=bool)
            mask[candidates.rows] = True
            self._eligible_bits = np.packbits(mask)
        self._chosen_rows = _chosen.copy_rows(features.values, indices, self.metric)
        self.indices_ = indices

    def _record_groups(self, groups: Groups, profile: np.ndarray, quotas: Quotas) -> None:
        counts = groups.totals(np.bincount(profile[self.indices_], minlength=groups.n_profiles))
        bounds = zip(quotas.low.tolist(), quotas.high.tolist(), strict=True)
        self.quotas_ = dict(zip(groups.names, bounds, strict=True))
        self.group_counts_ = dict(zip(groups.names, counts.tolist(), strict=True))
        self._group_sizes = groups.totals(np.bincount(profile, minlength=groups.n_profiles))

    def _read_checked(self, X: Any) -> Any:
        """The numeric part of rows that come after the fit, which must have the fitted columns."""
        check_is_fitted(self)
        # A table's columns are compared first, or a missing one would be blamed on group_columns.
        if has_columns := len(getattr(X, "shape", ())) == 2:
            validate_data(self, X, skip_check_array=True, reset=False)
        values = read_features(X, self.group_columns).values
        if not has_columns:
            validate_data(self, X, skip_check_array=True, reset=False)
        check_rows(values, self.metric, rows=np.zeros(0, dtype=np.intp))
        return values
