"""Train any estimator on the chosen rows."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from inspect import signature
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import get_config
from sklearn.base import MetaEstimatorMixin, clone, is_classifier, is_clusterer, is_regressor
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import UNUSED, MetadataRouter, MethodMapping, process_routing
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ._estimator.base import BaseFairMaxMin
from ._estimator.mistakes import advice_on_selector, warn_of_default_size, warn_of_lost_classes
from ._estimator.pickling import VersionedEstimator
from ._input import FitArguments, check_aligned, count_rows, refuse_lazy, row_index, take_columns, take_rows
from ._selector import FairMaxMinSelector

DEFAULT_SHARE = 0.1
ROUTED_METHODS = ("fit", "predict", "predict_proba", "predict_log_proba", "decision_function", "score")
NO_DASK = (
    "SubsetEstimator takes data in memory: fit on the computed rows of FairMaxMinSampler.fit_resample(X, y), and "
    "predict chunk by chunk"
)


def _estimator_has(method: str) -> Callable[[Any], bool]:
    return lambda self: hasattr(getattr(self, "estimator_", self.estimator), method)


def _takes_groups(estimator: Any) -> bool:
    """Whether its `fit` may, as a search's does for its splitter."""
    parameters = signature(estimator.fit).parameters
    return "groups" in parameters or any(each.kind is each.VAR_KEYWORD for each in parameters.values())


class SubsetEstimator(MetaEstimatorMixin, VersionedEstimator):
    """Fit an estimator on the rows that a selector chooses, and predict on any rows.

    It is a classifier, a regressor or a clusterer as `estimator` is.

    Parameters
    ----------
    estimator : estimator
        A clone of it is fitted on the chosen rows. If it takes precomputed distances or kernels, it gets
        only the chosen columns too. Otherwise it gets all columns, so it must encode or drop any of text.
    selector : FairMaxMinSelector or None, default=None
        A clone of it chooses the rows. None is `FairMaxMinSelector(0.1, objective="representative")`. Its groups
        are `sensitive_features`, its own `group_columns`, or else the classes in y. A regressor's y is never
        groups. A representative selection follows y in every case.

    Attributes
    ----------
    estimator_, selector_ : estimator
        The fitted clones.
    classes_ : ndarray
        A classifier's classes, which are those of the chosen rows.
    labels_ : ndarray of shape (n_samples,)
        A clusterer's label for every row of X. If it cannot predict, that of the nearest chosen row.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.svm import SVC
    >>> from skfmmd import FairMaxMinSelector, SubsetEstimator
    >>> X, y = load_iris(return_X_y=True)
    >>> model = SubsetEstimator(SVC()).fit(X, y)
    >>> model.selector_.group_counts_, model.predict(X).shape
    ({0: 5, 1: 5, 2: 5}, (150,))
    >>> selector = FairMaxMinSelector(30, objective="representative", random_state=0)
    >>> SubsetEstimator(SVC(), selector).fit(X, y).estimator_.shape_fit_
    (30, 4)
    """

    # Weights are the estimator's to request.
    __metadata_request__fit: ClassVar[dict[str, Any]] = {"sensitive_features": True, "sample_weight": UNUSED}
    __metadata_request__score: ClassVar[dict[str, Any]] = {"sample_weight": UNUSED}

    def __init__(self, estimator: Any, selector: Any = None) -> None:
        self.estimator = estimator
        self.selector = selector

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None, *, sensitive_features: Any = None, **params: Any
    ) -> Self:
        """Choose rows, and fit the estimator on them. It warns if a class gets no row.

        Parameters
        ----------
        X : {array-like, sparse matrix, DataFrame} of shape (n_samples, n_features)
            The training data.
        y : array-like or None, default=None
            The target.
        sample_weight : array-like of shape (n_samples,) or None, default=None
            Weights for the estimator. They do not affect which rows are chosen.
        sensitive_features : array-like, sparse matrix, DataFrame or None, default=None
            The groups, in any form that `FairMaxMinSelector.fit` takes.
        **params : dict
            Passed to the estimator's `fit`. Those with an entry per row are cut to the chosen rows.

        Returns
        -------
        self : SubsetEstimator
            The fitted estimator.
        """
        self.__dict__.pop("estimator_", None)
        params = self._route("fit", sample_weight=sample_weight, **params)
        self._check_fit(X, y, sample_weight)
        if "groups" in params and not _takes_groups(self.estimator):
            raise TypeError("SubsetEstimator takes the groups as sensitive_features=, not groups=.")
        self.selector_ = self._fit_selector(X, y, sensitive_features)
        validate_data(self, X, skip_check_array=True)
        rows, n_rows = self.selector_.indices_, count_rows(X)
        params = {
            key: take_rows(value, rows) if count_rows(value) == n_rows else value for key, value in params.items()
        }
        if is_classifier(self):
            warn_of_lost_classes(self.selector_, y)
        chosen_y = None if y is None else take_rows(y, rows)
        self.estimator_ = clone(self.estimator).fit(self._columns(take_rows(X, rows)), chosen_y, **params)
        if is_clusterer(self):
            self.labels_ = self.estimator_.predict(self._columns(X)) if hasattr(self, "predict") else self._spread(X)
        return self

    @available_if(lambda self: is_clusterer(self.estimator))
    def fit_predict(self, X: Any, y: Any = None, **params: Any) -> np.ndarray:
        """Cluster the chosen rows, and return a label for every row of X."""
        return self.fit(X, y, **params).labels_

    @available_if(_estimator_has("predict"))
    def predict(self, X: Any, **params: Any) -> Any:
        """Call the fitted estimator's `predict` on all rows of X."""
        return self._call("predict", X, **params)

    @available_if(_estimator_has("predict_proba"))
    def predict_proba(self, X: Any, **params: Any) -> Any:
        """Call the fitted estimator's `predict_proba` on all rows of X."""
        return self._call("predict_proba", X, **params)

    @available_if(_estimator_has("predict_log_proba"))
    def predict_log_proba(self, X: Any, **params: Any) -> Any:
        """Call the fitted estimator's `predict_log_proba` on all rows of X."""
        return self._call("predict_log_proba", X, **params)

    @available_if(_estimator_has("decision_function"))
    def decision_function(self, X: Any, **params: Any) -> Any:
        """Call the fitted estimator's `decision_function` on all rows of X."""
        return self._call("decision_function", X, **params)

    @available_if(_estimator_has("score"))
    def score(self, X: Any, y: Any = None, sample_weight: Any = None, **params: Any) -> float:
        """Call the fitted estimator's `score` on all rows of X."""
        return self._call("score", X, y, sample_weight=sample_weight, **params)

    @property
    def classes_(self) -> Any:
        return self.estimator_.classes_

    def get_metadata_routing(self) -> MetadataRouter:
        """Request `sensitive_features`, and route all other metadata to the estimator."""
        mapping = MethodMapping()
        for method in ROUTED_METHODS:
            mapping.add(caller=method, callee=method)
        mapping.add(caller="fit_predict", callee="fit")
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        return router.add(estimator=self.estimator, method_mapping=mapping)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimator_")

    def __sklearn_tags__(self) -> Tags:
        tags, inner = super().__sklearn_tags__(), deepcopy(get_tags(self.estimator))
        selector = get_tags(self._selector())
        tags.estimator_type, tags.target_tags = inner.estimator_type, inner.target_tags
        tags.classifier_tags, tags.regressor_tags = inner.classifier_tags, inner.regressor_tags
        tags.non_deterministic = inner.non_deterministic or self.selector is None
        for both in ("sparse", "allow_nan"):
            setattr(tags.input_tags, both, getattr(inner.input_tags, both) and getattr(selector.input_tags, both))
        for either in ("pairwise", "positive_only"):
            setattr(tags.input_tags, either, getattr(inner.input_tags, either) or getattr(selector.input_tags, either))
        return tags

    def _selector(self) -> Any:
        return FairMaxMinSelector(DEFAULT_SHARE, objective="representative") if self.selector is None else self.selector

    def _check_fit(self, X: Any, y: Any, sample_weight: Any) -> None:
        if not isinstance(self._selector(), BaseFairMaxMin):
            raise TypeError(
                f"SubsetEstimator(estimator, selector) needs a FairMaxMinSelector as its selector, got "
                f"{self.selector!r}. Steps that prepare X go before the SubsetEstimator, in a Pipeline."
            )
        refuse_lazy(X, "X", NO_DASK)
        if y is None and get_tags(self).target_tags.required:
            raise ValueError(f"{type(self.estimator).__name__} requires y to be passed, but the target y is None.")
        for name, value in (("y", y), ("sample_weight", sample_weight)):
            if value is not None and not np.isscalar(value) and (n_rows := count_rows(X)):
                check_aligned(value, name, n_rows, row_index(X))
        if is_classifier(self) and count_rows(y):
            check_classification_targets(y)

    def _fit_selector(self, X: Any, y: Any, groups: Any) -> Any:
        selector, source = clone(self._selector()), "sensitive_features"
        if groups is None and is_classifier(self) and selector.group_columns is None:
            groups, source = y, "y"  # These are classes, however many there are.
        y_kind = "numbers" if is_regressor(self) else "classes" if is_classifier(self) else "auto"
        with advice_on_selector(self.selector is None, f"{DEFAULT_SHARE}, objective='representative'"):
            selector._select(X, FitArguments(y, groups, groups_name=source, y_kind=y_kind))
        warn_of_default_size(selector)
        return selector

    def _route(self, method: str, /, **params: Any) -> dict[str, Any]:
        if params.get("sample_weight") is None:
            params.pop("sample_weight", None)
        if not get_config()["enable_metadata_routing"]:
            return params
        return dict(process_routing(self, method, **params)["estimator"][method])

    def _call(self, method: str, X: Any, /, *args: Any, **params: Any) -> Any:
        check_is_fitted(self)
        refuse_lazy(X, "X", NO_DASK)
        return getattr(self.estimator_, method)(self._columns(X), *args, **self._route(method, **params))

    def _columns(self, X: Any) -> Any:
        """X, or for an estimator of pairwise input, its columns for the chosen rows."""
        if not get_tags(self.estimator).input_tags.pairwise:
            return X
        self.selector_._rows_after_fit(X).check(self.selector_._stored_rows().read)
        return take_columns(X, self.selector_.indices_)

    def _spread(self, X: Any) -> np.ndarray:
        """Give each row the cluster of the nearest chosen row."""
        labels = self.estimator_.labels_[self.selector_.assign(X)]
        labels[self.selector_.indices_] = self.estimator_.labels_
        return labels
