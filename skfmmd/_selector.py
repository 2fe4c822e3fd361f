"""The transformer that keeps a fair and diverse subset of the rows."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from sklearn import get_config
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags

from ._estimator.base import BaseFairMaxMin
from ._estimator.mistakes import refuses
from ._estimator.stored_rows import ONLY_FITTED_ROWS
from ._input import FitArguments, to_pandas
from ._input.containers import as_array, as_frame, as_objects
from ._sources import collect


class FairMaxMinSelector(OneToOneFeatureMixin, TransformerMixin, BaseFairMaxMin):
    """Choose varied rows of X, with a quota for each group.

    The *diversity* of a selection is the least distance between two of its rows. A *group* is a set of rows, such as
    a class, and its *quota* says how many of them are chosen. By default, the selector chooses k rows that meet the
    quotas and are as diverse as it can find, and proves that no such rows beat `upper_bound_`. It can also optimise
    something else while it keeps the rows a least distance apart, which is called the *floor*.

    Distances decide everything, so scale columns that are in different units, or use `metric="gower"`.

    Parameters
    ----------
    n_select : int, float or None, default=None
        The number of rows, k, or a share in (0, 1] of those that are not excluded. None is the sum of the quotas if
        they are exact counts for all groups (or all of one column). Failing that, `min_distance` decides the
        number, and without it k is 10, or all rows if there are fewer.
    objective : {"max-min", "representative", "score"}, default="max-min"
        What to optimise.

        - "max-min": the greatest diversity. This favours the rim of the data.
        - "representative": rows that resemble the data as a whole, which suits training. It minimises the *energy
          distance*: twice the mean distance between a chosen row and any row, less the mean distances within the
          selection and within the data.
        - "score": the greatest sum of the `scores` that are passed to `fit`.
    min_distance : float or None, default=None
        The floor, in the units of the metric. Rows exactly this far apart are allowed, and 0 removes the floor. It
        is never relaxed: with a k, the fit returns k rows or raises `MinDistanceError`. With no k, "max-min" keeps
        as many rows as fit, "score" takes any number, and "representative" is an error.
    diversity_share : float or None, default=None
        For "representative" and "score": the floor as a share in [0, 1] of the max-min diversity, which the fit
        finds first. With neither this nor `min_distance`, their floor keeps the guarantee that `solver` describes
        or, if the metric has none, is a third of the diversity of a greedy selection.
    quotas : str, number, pair, dict or None, default="auto"
        How many rows each group gets.

        - "proportional" follows the groups' sizes, and gives every group a row if k allows. "equal" is as even as
          the sizes allow. "auto" is "proportional" if there are groups. None ignores the groups.
        - One quota holds for every group. It is a count such as `3`, a share of k such as `0.25`, or a range
          `(low, high)` of these, in which None leaves an end open. Shares are rounded outward.
        - A dict or pandas Series maps groups to such quotas, and leaves the other groups free. With several
          columns of groups, a group is named `(column, value)`. A column's name may be a key too, with a quota for
          each of its groups or with a rule, as in `{"sex": "equal", "race": "proportional"}`. A group's own entry
          takes precedence.
    quota_slack : float, default=0.0
        Widens each quota that "proportional" or "equal" gives by this share on either side. A group that was due a
        row still gets one.
    group_columns : str, int, list of these or None, default=None
        The columns of X that hold the groups, by name or else by position. Each column is balanced on its own.
        They stay in the output, and take no part in distances unless `feature_columns` names them too.
    feature_columns : str, int, list of these, callable or None, default=None
        The columns of X that distances use: names, positions, a mask, a slice, or a callable that takes X and
        returns these, such as :class:`sklearn.compose.make_column_selector`. The others pass through to the
        output. None is all columns but those of the groups and the scores.
    metric : str or callable, default="euclidean"
        The distance between two rows.

        - Any name that :func:`sklearn.metrics.pairwise_distances` takes, including "precomputed".
        - "gower", for tables of numbers, text, categories, dates and gaps: the mean over the columns of a
          difference between 0 and 1.
        - "tanimoto", for counts or bits: `1 - sum(min) / sum(max)`.
        - A callable, which takes two rows or, if X is a flat sequence of any objects, two of those.
    metric_params : dict or None, default=None
        Keyword arguments of the metric, such as the columns' weights `w`, or `{"degrees": True, "radius": 6371}`
        for "haversine" in degrees and kilometres.
    assume_metric : bool, default=False
        Your word that a precomputed matrix or a callable obeys the triangle inequality, which the guarantee and
        most bounds rest on. If it does not, `upper_bound_` may be false.
    solver : {"auto", "certificate", "exact"}, default="auto"
        How to search, and how much to prove.

        - "auto" is a fast search with a *guarantee*: `upper_bound_ <= 6 * diversity_` under the triangle
          inequality, and 36 in place of 6 for "cosine", "correlation" and "sqeuclidean". The work of proving it is
          capped, and the fit warns if that runs out.
        - "certificate" is the algorithm behind the guarantee alone, with no cap. It needs "max-min" and a k.
        - "exact" goes on from "auto" until the result is proven optimal, or `max_time` ends. It refuses
          "representative".
    effort : float, default=1.0
        Multiplies the budget of the fast search, which is counted in work, not seconds. 0 leaves the greedy start
        and the guarantee.
    max_time : float or None, default=None
        Seconds after which to return the best selection so far; the first one is always completed. The quotas and
        the bounds still hold, and a `ConvergenceWarning` says if the solver's promise does not.
    trim : float, default=0.0
        The share of each group's most isolated rows that may not be chosen, unless the quotas need them.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. It does not change the result.
    random_state : int, RandomState, Generator or None, default=None
        An int gives the same rows every time, unless `max_time` cuts in.
    verbose : int, default=0
        1 shows a progress bar, with the stage of the fit and its results so far.

    Attributes
    ----------
    indices_ : ndarray of shape (k,)
        The positions of the chosen rows, ascending.
    support_ : ndarray of shape (n_samples,)
        A mask of the chosen rows.
    order_ : ndarray of shape (k,)
        The same positions, each as far as possible from those before it, so that every prefix is spread out too.
        Included rows come first. A prefix need not meet the quotas.
    radii_ : ndarray of shape (k,)
        For each row of `order_`, its distance to the nearest earlier one; inf for the first.
    eligible_ : ndarray of shape (n_samples,)
        A mask of the rows that `exclude` and `trim` left.
    diversity_ : float
        The least distance from a chosen row to another, or to an avoided row; inf if there is no such pair.
    closest_pair_ : tuple of two ints, or None
        The positions of those two rows; None unless both are chosen rows.
    upper_bound_ : float
        No selection of as many eligible rows that meets `quotas_` and `include` is more diverse. inf if nothing is
        proven.
    objective_ : float
        The value reached: the diversity, the number of rows that fit, the sum of scores, or the energy distance,
        which on large data is an estimate.
    objective_bound_ : float
        A proven limit of `objective_`; 0 for the energy distance.
    is_optimal_ : bool
        Whether `objective_` is proven optimal.
    min_distance_ : float
        The floor that was enforced, or 0.
    quotas_ : dict
        Each group's `(low, high)` as enforced, with 0 or k for an open end. Empty without groups.
    group_counts_ : dict
        Each group's number of chosen rows.
    n_iter_ : int
        The number of ever better selections that the solver went through.
    n_features_in_ : int
        The number of columns of X, whether or not distances use them.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    See Also
    --------
    SubsetEstimator : Trains an estimator on the chosen rows.
    FairMaxMinSampler : The same selection as a step of an imbalanced-learn Pipeline.

    Examples
    --------
    >>> from skfmmd import FairMaxMinSelector
    >>> X = [[0], [10], [1], [6]]
    >>> selector = FairMaxMinSelector(2, random_state=0).fit(X, groups=["a", "a", "b", "b"])
    >>> selector.transform(X), selector.diversity_, selector.group_counts_
    ([[10], [1]], 9.0, {'a': 1, 'b': 1})
    """

    @refuses("sensitive_features", right="groups")
    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        groups: Any = None,
        include: Any = None,
        exclude: Any = None,
        scores: Any = None,
        avoid: Any = None,
    ) -> Self:
        """Choose the rows.

        Parameters
        ----------
        X : {array-like, sparse matrix, DataFrame} of shape (n_samples, n_features)
            The rows to choose from or, with `metric="precomputed"`, their distances. A table may be from pandas,
            polars or Arrow, and its cells may be vectors. A large memory map or a Dask array or DataFrame is read
            in a few passes, and never held whole.
        y : array-like or None, default=None
            Class labels, which are the groups if no others are given, or a regression target. Whatever the groups,
            `objective="representative"` summarises each class, or matches the target along with X. The other
            objectives ignore a regression target.
        groups : array-like, sparse matrix, DataFrame or None, default=None
            A label for each row; a 0/1 matrix with a column for each group; or any other table, whose
            groups are named `(column, value)`.
        include, exclude : array-like or None, default=None
            The rows that must, or must not, be chosen: positions, a mask, or a pandas Index of labels in the index
            of X. Included rows count toward k and the quotas. Excluded rows count toward no group's size, and may
            have missing values and labels.
        scores : array-like of shape (n_samples,), str or None, default=None
            For `objective="score"`, and an error otherwise: a finite number for each row, or the name of a column
            of X, which then takes no part in distances.
        avoid : {array-like, sparse matrix, DataFrame} of shape (n_avoided, n_features) or None, default=None
            Rows that you already have, in the form of X; with `metric="precomputed"`, their distances to the rows
            of X. Their distances to chosen rows count in the diversity, its bound and the floor, and
            `objective="representative"` counts them as part of the summary. They count toward neither k nor the
            quotas.

        Returns
        -------
        self : FairMaxMinSelector
            The fitted selector.

        Raises
        ------
        InfeasibleQuotasError
            If no selection meets the counts, shares or ranges in `quotas`.
        MinDistanceError
            If no selection was found that keeps `min_distance`.
        """
        self._select(X, FitArguments(y, groups, include, exclude, scores, avoid))
        return self

    def transform(self, X: Any) -> Any:
        """Return the chosen rows.

        Parameters
        ----------
        X : {array-like, sparse matrix, DataFrame} of shape (n_samples, n_features)
            The fitted data. Another number of rows is an error, and other values in the chosen rows give a warning.

        Returns
        -------
        X_chosen : {array-like, sparse matrix, DataFrame} of shape (k, n_features)
            In the container of X, with its dtypes and index. For a Dask collection the result is lazy, and so is
            the check of its values.
        """
        rows, stored = self._rows_after_fit(X), self._stored_rows()
        rows.check(lambda data: stored.read(data, is_used=self.eligible_))
        if rows.n_rows != self._n_rows:
            raise ValueError(f"X has {rows.n_rows} rows, but fit saw {self._n_rows}. {ONLY_FITTED_ROWS}")
        return self._as_output(rows.take(self.indices_, stored.find_change))

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Any:
        """Choose the rows, and return them.

        Parameters
        ----------
        X, y : array-like
            As in :meth:`fit`.
        **fit_params : dict
            The other arguments of :meth:`fit`.

        Returns
        -------
        X_chosen : {array-like, sparse matrix, DataFrame} of shape (k, n_features)
            As from :meth:`transform`.
        """
        return self._as_output(self.fit(X, y, **fit_params)._take_chosen(X))

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the output's columns, which are those of X.

        Parameters
        ----------
        input_features : array-like of str or None, default=None
            If given, they must match `feature_names_in_`, and stand in for it if X had no names.

        Returns
        -------
        names : ndarray of str
            A flat sequence of vectors or objects counts as one column.
        """
        if self._is_flat:
            return np.array(["x0"] if input_features is None else input_features, dtype=object)
        return super().get_feature_names_out(input_features)

    @property
    def _is_flat(self) -> bool:
        return self.__sklearn_is_fitted__() and not hasattr(self, "n_features_in_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32", "float16"]
        return tags

    def _as_output(self, rows: Any) -> Any:
        """`set_output` asks for a table in memory, and would lose a lazy one's index or another library's dtypes."""
        wanted = getattr(self, "_sklearn_output_config", {}).get("transform", get_config()["transform_output"])
        if wanted == "default":
            return rows
        # scikit-learn would take a tuple for several outputs.
        rows = list(rows) if isinstance(rows, tuple) else collect(rows)
        if self._is_flat:
            is_kept = wanted == "pandas" and hasattr(rows, "iloc")
            return (
                rows.to_frame()
                if is_kept
                else as_objects(rows.to_list() if hasattr(rows, "to_list") else rows)[:, None]
            )
        if (frame := as_frame(rows)) is not None:
            rows = frame.to_native()
        elif hasattr(rows[0] if isinstance(rows, list) else rows, "requires_grad"):
            rows = as_array(rows)
        return to_pandas(rows) if wanted == "pandas" else rows
