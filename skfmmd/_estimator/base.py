"""What the selector and the sampler share: the parameters, the fit and its results."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._distances.checks import TAKE_GAPS
from .._input import (
    Columns,
    FitArguments,
    Request,
    check_objective,
    check_parameters,
    draw_seed,
    header_of,
    read_features,
    refuse_lazy,
)
from .._plans import Goal, Objective, Result, Settings, run_plan
from .._problem import QuotaRule, Quotas
from .._problem.groups import Groups
from .._problem.resolve import resolve_k
from .._problem.written import read_quotas
from .._runtime import Run
from .._runtime.messages import warn
from .._sources import open_data, rows_of
from .figures import Figures, describe, radii_in_order, to_user
from .pickling import VersionedEstimator
from .progress_bar import show_progress
from .stored_rows import StoredRows, copy_rows
from .summary import Summary, summarise


class BaseFairMaxMin(VersionedEstimator):
    """See `FairMaxMinSelector` for the parameters and attributes."""

    indices_: np.ndarray
    diversity_: float
    upper_bound_: float
    # What the data of a fit leaves here: see `remember`.
    _metric_params: dict[str, Any]
    _layout: dict[str, Any]
    _maximised: str | None
    _profile_names: list[list[Any]]
    _clearance: np.ndarray | None
    _eligible_bits: np.ndarray | None
    _excluded: np.ndarray | None
    _chunking: tuple[str, np.ndarray] | None

    def __init__(
        self,
        n_select: float | None = None,
        *,
        objective: str = "max-min",
        min_distance: float | None = None,
        diversity_share: float | None = None,
        quotas: Any = "auto",
        quota_slack: float = 0.0,
        group_columns: Any = None,
        feature_columns: Any = None,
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
        self.objective = objective
        self.min_distance = min_distance
        self.diversity_share = diversity_share
        self.quotas = quotas
        self.quota_slack = quota_slack
        self.group_columns = group_columns
        self.feature_columns = feature_columns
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
        tags.input_tags.allow_nan = isinstance(self.metric, str) and self.metric in TAKE_GAPS
        tags.input_tags.string = tags.input_tags.categorical = isinstance(self.metric, str) and self.metric == "gower"
        return tags

    def _migrate(self, version: int) -> None:
        if version < 2 and self.__sklearn_is_fitted__():
            self.objective_, self.objective_bound_, self.min_distance_ = self.diversity_, self.upper_bound_, 0.0
            self._score_column, self._layout = None, {}
            self._maximised, self._has_default_size = "diversity", False
            self._profile_names, self._chosen_profiles = [[]], np.zeros(len(self.indices_), dtype=np.intp)
            self._n_included, self._clearance = 0, None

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
        if self._eligible_bits is not None:
            return np.unpackbits(self._eligible_bits, count=self._n_rows).view(bool)
        mask = np.ones(self._n_rows, dtype=bool)
        if self._excluded is not None:
            mask[self._excluded] = False
        return mask

    @cached_property
    def radii_(self) -> np.ndarray:
        """For each row of `order_`, its distance to the nearest earlier one."""
        # A fit sets this attribute. Only an estimator from a pickle of state version 1 gets here.
        check_is_fitted(self)
        space, order = self._stored_rows().space(), np.searchsorted(self.indices_, self.order_)
        return to_user(space, radii_in_order(space, order))

    def get_support(self, indices: bool = False) -> np.ndarray:
        """Return which rows were chosen.

        Parameters
        ----------
        indices : bool, default=False
            Whether to return positions in place of a mask.

        Returns
        -------
        support : ndarray
            A copy of `support_`, or of `indices_`.
        """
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
            Positions in `indices_`; for a Dask collection, a lazy Dask array.
        """
        return self._rows_after_fit(X).map_rows(self._stored_rows().nearest, self.n_jobs)

    def summary(self) -> Summary:
        """Report the groups' sizes, quotas and counts, the objective and its bound, the floor and the closest pair.

        Returns
        -------
        summary : Summary
            It prints as text, and renders as HTML in a notebook. Of more than 20 groups it names those with the
            most chosen rows and those of the closest pair, and sums up the rest. Its `to_frame()` returns a pandas
            DataFrame of all groups, with the columns group, size, low, high and chosen.
        """
        check_is_fitted(self)
        return summarise(self)

    def _select(self, X: Any, arguments: FitArguments) -> None:
        """Fit: read the input, open the data, run a plan, and record the result."""
        # A fit that fails must not leave the last one's rows to be taken for those of the new data.
        self.__dict__.pop("indices_", None)
        request = self._read_request(arguments)
        with show_progress(self.verbose) as progress:
            run = Run(self.n_jobs, self.max_time, progress)
            with progress.stage("reading the data", 0.03):
                data = open_data(X, request)
                self._record_columns(data.example, data.columns)
                groups, sizes, supply = data.describe(resolve_k(self.n_select, data.n_rows - len(data.excluded)))
                rule = QuotaRule(self.n_select, request.rule, self.quota_slack, groups, supply)
                rule.warn_of_identifiers()
            with run.active():
                with progress.stage("choosing", 0.92):
                    result, quotas = run_plan(data, rule, self._goal(), self._settings(run), run)
                self._n_rows, self._group_sizes = data.n_rows, groups.totals(sizes)
                self._score_column, self._layout = arguments.score_column, data.columns.layout
                self.__dict__.update(data.remember())
                self._record_goal(rule)
                with progress.stage("ordering the rows", 1.0):
                    figures = Figures.of(result, run)
                self._record_groups(groups, result.pool.profile[figures.chosen], quotas)
                self._record_rows(result, figures)
            progress.report(f"diversity {self.diversity_:.6g}, bound {self.upper_bound_:.6g}")

    def _read_request(self, arguments: FitArguments) -> Request:
        check_parameters(**self.get_params(deep=False))
        check_objective(self.objective, self.min_distance, self.diversity_share, self.solver, arguments.scores)
        return Request(
            arguments,
            self.quotas if self.quotas is None or isinstance(self.quotas, str) else read_quotas(self.quotas),
            self.objective,
            Columns(self.group_columns, arguments.score_column, self.feature_columns),
            self.metric,
            self.metric_params,
            self.assume_metric,
            self.solver,
            self.trim,
        )

    def _goal(self) -> Goal:
        floor, share = (None if value is None else float(value) for value in (self.min_distance, self.diversity_share))
        return Goal(self.objective, floor, share)

    def _settings(self, run: Run) -> Settings:
        on_change = (lambda bracket: run.progress.report(describe(bracket))) if self.verbose else None
        seed = draw_seed(self.random_state)
        return Settings(self.solver, float(self.effort), seed, on_change, partial(warn, category=ConvergenceWarning))

    def _record_columns(self, X: Any, columns: Columns) -> None:
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        if (header := header_of(X, columns)) is not None:
            validate_data(self, header, skip_check_array=True)

    def _record_rows(self, result: Result, figures: Figures) -> None:
        pool, pair = result.pool, figures.pair
        indices = pool.in_x(figures.chosen).astype(np.intp)
        objective = result.objective or Objective(figures.diversity, figures.bound, figures.is_most_diverse)
        self.objective_, self.objective_bound_ = objective.value, objective.bound
        self.is_optimal_ = bool(objective.is_optimal)
        self.diversity_, self.upper_bound_, self.min_distance_ = figures.diversity, figures.bound, result.floor
        self.closest_pair_ = pair and (int(indices[pair[0]]), int(indices[pair[1]]))
        self.order_, self.radii_ = indices[figures.order], figures.radii
        self._n_included, self._clearance = len(pool.problem.included), figures.clearance
        self.n_iter_ = int(result.n_iter)
        self._chosen_rows = copy_rows(pool.values, pool.in_values(figures.chosen), self.metric)
        self.indices_ = indices

    def _record_goal(self, rule: QuotaRule) -> None:
        """What `objective_` measures, if more of it is better, and whether the number of rows was the default."""
        finds_k = self.min_distance is not None and not rule.fixes_k
        names = {"max-min": "number of rows" if finds_k else "diversity", "score": "sum of scores"}
        self._maximised, self._has_default_size = names.get(self.objective), not (finds_k or rule.fixes_k)

    def _record_groups(self, groups: Groups, chosen_profiles: np.ndarray, quotas: Quotas) -> None:
        present, self._chosen_profiles = np.unique(chosen_profiles, return_inverse=True)
        self._profile_names = [groups.names_of(profile) for profile in present]
        counts = groups.totals(np.bincount(chosen_profiles, minlength=groups.n_profiles))
        bounds = zip(quotas.low.tolist(), quotas.high.tolist(), strict=True)
        self.quotas_ = dict(zip(groups.names, bounds, strict=True))
        self.group_counts_ = dict(zip(groups.names, counts.tolist(), strict=True))

    def _pair_groups(self) -> list[list[Any]]:
        """The groups of each row of the closest pair."""
        pair = np.searchsorted(self.indices_, self.closest_pair_ or ())
        return [self._profile_names[profile] for profile in self._chosen_profiles[pair]]

    def _take_chosen(self, data: Any, name: str = "X") -> Any:
        """The chosen rows of the fitted data, or of anything as long, in its own container."""
        rows = rows_of(data, self._chunking)
        rows.check_length(name, self._n_rows)
        return rows.take(self.indices_)

    def _stored_rows(self) -> StoredRows:
        columns = Columns(self.group_columns, self._score_column, **self._layout)
        return StoredRows(self._chosen_rows, self.indices_, columns, self.metric, self._metric_params)

    def _rows_after_fit(self, X: Any) -> Any:
        """The `rows_of` data that comes after the fit, which must have the fitted columns."""
        check_is_fitted(self)
        if self.metric == "precomputed":
            refuse_lazy(X, "X", "With metric='precomputed', pass X.compute()")
        rows = rows_of(X, self._chunking)
        self._check_columns(rows.header())
        return rows

    def _check_columns(self, X: Any) -> None:
        stored = self._stored_rows()
        if (header := header_of(X, stored.columns)) is None:
            return
        # Reading names a wrong shape best. A table is not read yet, or a missing column would be blamed on
        # group_columns.
        if len(getattr(header, "shape", ())) != 2:
            read_features(header, stored.columns)
        validate_data(self, header, skip_check_array=True, reset=False)
