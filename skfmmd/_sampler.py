"""The selection as a step of an imbalanced-learn Pipeline."""

from __future__ import annotations

from typing import Any, ClassVar, Self

from sklearn.utils.metadata_routing import MetadataRequest

from ._estimator.base import BaseFairMaxMin
from ._estimator.mistakes import refuses, warn_of_default_size, warn_of_lost_classes, warn_of_lost_labels
from ._input import FitArguments, count_rows, is_lazy
from ._input.grouping import is_regression_target
from ._sources import rows_of


class FairMaxMinSampler(BaseFairMaxMin):
    """Under-sample X and y to varied rows that meet a quota for each group.

    It takes the parameters of :class:`FairMaxMinSelector` and sets its attributes, which are described there. In
    place of `transform` it has `fit_resample`, so in an imbalanced-learn Pipeline it thins the training rows, and
    lets all rows through to `predict`. It does not itself import imbalanced-learn.

    For training, set `n_select`, and consider `objective="representative"`. It warns if it falls back on 10 rows, or
    leaves a class of y without a row.

    Attributes
    ----------
    sample_indices_ : ndarray of shape (k,)
        The positions of the chosen rows, ascending: imbalanced-learn's name for `indices_`.

    See Also
    --------
    FairMaxMinSelector : The same selection as a transformer.
    SubsetEstimator : Trains on the chosen rows, in a scikit-learn Pipeline too.

    Examples
    --------
    >>> from skfmmd import FairMaxMinSampler
    >>> FairMaxMinSampler(2, random_state=0).fit_resample([[0], [10], [1], [6]], ["a", "a", "b", "b"])
    ([[10], [1]], ['a', 'b'])
    """

    __metadata_request__fit: ClassVar[dict[str, Any]] = {"sensitive_features": True}

    @property
    def sample_indices_(self) -> Any:
        return self.get_support(indices=True)

    @refuses("groups", right="sensitive_features")
    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        sensitive_features: Any = None,
        include: Any = None,
        exclude: Any = None,
        scores: Any = None,
        avoid: Any = None,
    ) -> Self:
        """Choose the rows.

        Parameters
        ----------
        X, y : array-like
            As in :meth:`FairMaxMinSelector.fit`.
        sensitive_features : array-like, sparse matrix, DataFrame or None, default=None
            The groups, which the selector takes as `groups`. In training, that name belongs to the cross-validation
            splitter. An imbalanced-learn Pipeline passes them on only if metadata routing is enabled; without it,
            use `group_columns`.
        include, exclude, scores, avoid : array-like or None, default=None
            As in :meth:`FairMaxMinSelector.fit`.

        Returns
        -------
        self : FairMaxMinSampler
            The fitted sampler.
        """
        self._select(X, FitArguments(y, sensitive_features, include, exclude, scores, avoid, "sensitive_features"))
        warn_of_default_size(self)
        if is_lazy(y):  # Its classes are known without another pass only if they were the groups.
            if sensitive_features is None and self.group_columns is None:
                warn_of_lost_labels(self, [name for name, count in self.group_counts_.items() if not count])
        elif y is not None and self._holds_classes(y):
            warn_of_lost_classes(self, y)
        return self

    @refuses("groups", right="sensitive_features")
    def fit_resample(
        self,
        X: Any,
        y: Any,
        *,
        sensitive_features: Any = None,
        include: Any = None,
        exclude: Any = None,
        scores: Any = None,
        avoid: Any = None,
    ) -> tuple[Any, Any]:
        """Choose the rows, and return them.

        Parameters
        ----------
        X, y, sensitive_features, include, exclude, scores, avoid : array-like
            As in :meth:`fit`.

        Returns
        -------
        X_chosen, y_chosen : array-like
            The chosen rows of X and of y, each in its own container.
        """
        if y is not None:
            rows_of(X).check_beside(y, "y")
        self.fit(
            X, y, sensitive_features=sensitive_features, include=include, exclude=exclude, scores=scores, avoid=avoid
        )
        return self._take_chosen(X), None if y is None else self._take_chosen(y, "y")

    def get_metadata_routing(self) -> Any:
        """Return the metadata requests. What is set for `fit` or for `fit_resample` holds for both."""
        # scikit-learn knows `fit_resample` only once imbalanced-learn is imported, and its older releases fail on
        # default requests for an unknown method. So those of `fit` are copied here.
        routing = super().get_metadata_routing()
        if hasattr(routing, "fit_resample"):
            changed = {name: alias for name, alias in routing.fit_resample.requests.items() if alias is not None}
            routing.fit.requests.update(changed)
            routing.fit_resample.requests.update(routing.fit.requests)
        return routing

    def set_fit_resample_request(self, **requests: Any) -> Self:
        """Do as `set_fit_request` does. scikit-learn adds this method only if imbalanced-learn was imported first."""
        return self.set_fit_request(**requests)

    @property
    def _metadata_request(self) -> Any:
        """What `set_fit_request` stored. If that was before imbalanced-learn's import, it lacks `fit_resample`."""
        if (stored := self.__dict__.get("_metadata_request")) is None:
            raise AttributeError("_metadata_request")
        for method, requests in vars(MetadataRequest(owner=stored.owner)).items():
            vars(stored).setdefault(method, requests)
        return stored

    @_metadata_request.setter
    def _metadata_request(self, requests: Any) -> None:
        self.__dict__["_metadata_request"] = requests

    def _holds_classes(self, y: Any) -> bool:
        return count_rows(y) == self._n_rows and not is_regression_target(y, len(self.indices_))
