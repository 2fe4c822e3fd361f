"""The transformer that keeps a fair and diverse subset of the rows."""

from __future__ import annotations

from typing import Any, Self

from sklearn import get_config
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags

from ._estimator.base import BaseFairMaxMin
from ._estimator.mistakes import refuses
from ._estimator.stored_rows import ONLY_FITTED_ROWS
from ._input import FitArguments, to_pandas
from ._input.containers import as_array, as_frame
from ._sources import collect


class FairMaxMinSelector(OneToOneFeatureMixin, TransformerMixin, BaseFairMaxMin):
    """Choose rows that lie far apart and meet a quota for each group.

    The least distance between chosen rows, their diversity, is made as large as the solver can, and the
    best possible value is proven to lie between `diversity_` and `upper_bound_`.

    Parameters
    ----------
    n_select : int, float or None, default=None
        The number of rows, or a share in (0, 1] of those that are not excluded. None is the sum of the
        quotas if they are exact counts for all of the disjoint groups, and else 10, or all rows if fewer.
    objective : {"max-min", "representative", "score"}, default="max-min"
        What to optimise. "max-min" makes the diversity as large as possible. "representative" makes the rows
        resemble the data as a whole, which suits training. "score" gives the greatest sum of the `scores`
        passed to `fit`. Under the last two, no two rows are closer than a floor, `min_distance_`.
    min_distance : float or None, default=None
        The floor: no two chosen rows are closer than this, and 0 removes it. If neither `n_select` nor exact
        quotas give a number of rows, "max-min" then keeps as many as fit, and "score" any number.
    diversity_share : float or None, default=None
        The floor as a share in [0, 1] of the max-min diversity, which the fit finds first. With neither this
        nor `min_distance`, the floor is the least that keeps `upper_bound_ <= 6 * diversity_`.
    quotas : {"auto", "proportional", "equal"}, dict or None, default="auto"
        "proportional" follows the groups' sizes, and "equal" is as even as they allow. "auto" is
        "proportional" if there are groups. A dict or pandas Series maps groups to a count or to
        `(low, high)`, where None leaves an end open; other groups are free. None ignores the groups.
    quota_slack : float, default=0.0
        Widens each quota that "proportional" or "equal" gives by this share on either side.
    group_columns : str, int, list of these or None, default=None
        The columns of X that hold the groups. They take no part in distances, and stay in the output.
    feature_columns : str, int, list of these, callable or None, default=None
        The columns of X that distances use. All others pass through to the output.
    metric : str or callable, default="euclidean"
        Anything that `sklearn.metrics.pairwise_distances` accepts, including "precomputed".
    metric_params : dict or None, default=None
        Keyword arguments of the metric.
    assume_metric : bool, default=False
        Your word that a precomputed matrix or a callable obeys the triangle inequality, which the factor
        of 6 and most bounds rest on.
    solver : {"auto", "certificate", "exact"}, default="auto"
        "auto" is a fast search, with the guarantee `upper_bound_ <= 6 * diversity_` for a metric unless it
        warns that a work cap was hit. "certificate" is the guaranteed algorithm alone, with no cap.
        "exact" goes on from "auto" until the bound meets the diversity or `max_time` ends.
    effort : float, default=1.0
        Scales the work of the fast search. 0 leaves the greedy start and the guarantee.
    max_time : float or None, default=None
        Seconds after which to return the best selection so far. The first is always completed.
    trim : float, default=0.0
        The share of each group's most isolated rows that may not be chosen, unless the quotas need them.
    n_jobs : int or None, default=None
        The number of parallel jobs, as in joblib. It does not change the result.
    random_state : int, RandomState, Generator or None, default=None
        An int gives the same rows every time, unless `max_time` cuts in.
    verbose : int, default=0
        1 shows a progress bar with the diversity and bound so far.

    Attributes
    ----------
    indices_ : ndarray of shape (k,)
        The positions of the chosen rows, ascending.
    support_ : ndarray of shape (n_samples,)
        A mask of the chosen rows.
    order_ : ndarray of shape (k,)
        The same positions in farthest-first order, so that every prefix is spread out too. Included rows
        come first.
    radii_ : ndarray of shape (k,)
        For each row of `order_`, its distance to the nearest earlier one; inf for the first.
    eligible_ : ndarray of shape (n_samples,)
        A mask of the rows that `exclude` and `trim` left.
    diversity_ : float
        The least distance from a chosen row to another, or to an avoided row; inf if there is no such pair.
    closest_pair_ : tuple of two ints, or None
        The positions of those two rows; None unless both are chosen rows.
    upper_bound_ : float
        No selection of as many eligible rows that meets the quotas is more diverse. inf if nothing is proven.
    objective_ : float
        The value reached: the diversity, the number of rows, the sum of scores, or the energy distance.
    objective_bound_ : float
        A proven limit of `objective_`; 0 for the energy distance.
    is_optimal_ : bool
        Whether `objective_` is proven optimal.
    min_distance_ : float
        The floor that was enforced, or 0.
    quotas_ : dict
        Each group's `(low, high)`, as enforced.
    group_counts_ : dict
        Each group's number of chosen rows.
    n_iter_ : int
        The number of ever better selections that the solver went through.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of shape (n_features_in_,)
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
            The rows to choose from or, with `metric="precomputed"`, their distances. A large memory map or
            a Dask array or DataFrame is read in a few passes, and never held whole.
        y : array-like or None, default=None
            Class labels, which are the groups if no others are given. A regression target is ignored.
        groups : array-like, sparse matrix, DataFrame or None, default=None
            A label for each row; a 0/1 matrix with a column for each group; or any other table, whose
            groups are named `(column, value)`.
        include, exclude : array-like or None, default=None
            Positions or a mask of the rows that must, or must not, be chosen. Included rows count toward
            `n_select` and the quotas.
        scores : array-like of shape (n_samples,), str or None, default=None
            For `objective="score"`: a finite number for each row, or the name of a column of X, which then
            takes no part in distances.
        avoid : {array-like, sparse matrix, DataFrame} of shape (n_avoided, n_features) or None, default=None
            Rows that you already have, in the form of X. Chosen rows keep away from them as from each other,
            but they count toward neither `n_select` nor the quotas. With `metric="precomputed"`, their
            distances to the rows of X.

        Returns
        -------
        self : FairMaxMinSelector

        Raises
        ------
        InfeasibleQuotasError
            If no selection meets the quotas that were given as a dict.
        MinDistanceError
            If no selection was found that keeps `min_distance`.
        """
        self._select(X, FitArguments(y, groups, include, exclude, scores, avoid))
        return self

    def transform(self, X: Any) -> Any:
        """Return the chosen rows of X, which must be the fitted data, in its own container, dtypes and index.

        For a Dask collection the result is lazy, and so is the check that its rows are the fitted ones.
        """
        rows, stored = self._rows_after_fit(X), self._stored_rows()
        rows.check(lambda data: stored.read(data, is_used=self.eligible_))
        if rows.n_rows != self._n_rows:
            raise ValueError(f"X has {rows.n_rows} rows, but fit saw {self._n_rows}. {ONLY_FITTED_ROWS}")
        return self._as_output(rows.take(self.indices_, stored.find_change))

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Any:
        """Choose the rows as `fit` does, and return them as `transform` does."""
        return self._as_output(self.fit(X, y, **fit_params)._take_chosen(X))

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
        if (frame := as_frame(rows)) is not None:
            rows = frame.to_native()
        elif hasattr(rows, "requires_grad"):
            rows = as_array(rows)
        return to_pandas(rows) if wanted == "pandas" else rows
