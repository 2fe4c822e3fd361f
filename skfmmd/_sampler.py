"""The selection as a step of an imbalanced-learn Pipeline."""

from __future__ import annotations

from typing import Any, ClassVar, Self

from ._estimator.base import BaseFairMaxMin
from ._input import FitArguments
from ._sources import rows_of


class FairMaxMinSampler(BaseFairMaxMin):
    """Under-sample X and y to rows that lie far apart and meet a quota for each group.

    It has the parameters and attributes of `FairMaxMinSelector`, and `fit_resample` in place of `transform`.
    In an imbalanced-learn Pipeline it thins the training rows, and lets all rows through to `predict`.
    That Pipeline passes `sensitive_features` to a sampler only if metadata routing is enabled; without it,
    use `group_columns`.

    Attributes
    ----------
    sample_indices_ : ndarray of shape (k,)
        The positions of the chosen rows, ascending: imbalanced-learn's name for `indices_`.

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
        """Choose the rows as `FairMaxMinSelector.fit` does, with `sensitive_features` for its `groups`."""
        self._select(X, FitArguments(y, sensitive_features, include, exclude, scores, avoid, "sensitive_features"))
        return self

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
        """Choose the rows as `fit` does, and return those of X and of y, each in its own container."""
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
