"""scikit-learn's own checks, and the examples in the docstrings and the usage page."""

import inspect

import pytest
from sklearn.cluster import KMeans
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.utils.estimator_checks import parametrize_with_checks

from skfmmd import FairMaxMinSampler, FairMaxMinSelector, SubsetEstimator

DROPS_ROWS = {
    "check_transformer_general": "It expects as many rows out as in.",
    "check_transformer_data_not_an_array": "It expects as many rows out as in.",
    "check_methods_sample_order_invariance": "It indexes the output by the positions of the input.",
    "check_methods_subset_invariance": "It transforms a row at a time, but only the fitted data has chosen rows.",
    "check_fit_idempotent": "It transforms held-out rows, but only the fitted data has chosen rows.",
}
IGNORES_WEIGHTS = {
    f"check_sample_weight_equivalence_on_{kind}_data": "Repeating or removing rows changes which are chosen."
    for kind in ("dense", "sparse")
}
SELECTOR = FairMaxMinSelector(0.8, effort=0, random_state=0)


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [
        FairMaxMinSelector(),
        FairMaxMinSampler(effort=0),
        FairMaxMinSampler(objective="representative", effort=0),
        SubsetEstimator(LogisticRegression(), SELECTOR),
        SubsetEstimator(Ridge(alpha=0.01), SELECTOR),
        SubsetEstimator(KMeans(2, random_state=0), SELECTOR),
    ],
    expected_failed_checks=lambda estimator: {FairMaxMinSelector: DROPS_ROWS, SubsetEstimator: IGNORES_WEIGHTS}.get(
        type(estimator), {}
    ),
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_every_parameter_is_described():
    assert all(f"\n{name} : " in inspect.getdoc(FairMaxMinSelector) for name in SELECTOR.get_params())
