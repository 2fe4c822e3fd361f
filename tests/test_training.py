"""SubsetEstimator and FairMaxMinSampler among scikit-learn's and imbalanced-learn's tools."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from imblearn.pipeline import make_pipeline as make_sampling_pipeline
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone, is_classifier, is_clusterer, is_regressor
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.compose import make_column_transformer
from sklearn.datasets import make_classification
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import pairwise_distances
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_validate
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from skfmmd import FairMaxMinSampler, FairMaxMinSelector, SubsetEstimator

pytestmark = pytest.mark.filterwarnings("error")

X, Y = make_classification(120, 5, class_sep=2, random_state=0)
SEX = np.array(["F", "M", "M", "M"] * 30)
SITE = np.arange(120) // 10
WEIGHTS = np.linspace(0.1, 3, 120)
EVEN = {"F": 10, "M": 10}


def subset(estimator, k=20, **params):
    return SubsetEstimator(estimator, FairMaxMinSelector(k, effort=0, random_state=0, **params))


def sampler(**params):
    return FairMaxMinSampler(20, quotas="equal", effort=0, random_state=0, **params)


@pytest.fixture(params=[False, True], ids=["plain", "routed"])
def routing(request):
    with config_context(enable_metadata_routing=request.param):
        yield request.param


def weighted(routing):
    model = LogisticRegression()
    return model.set_fit_request(sample_weight=True).set_score_request(sample_weight=True) if routing else model


@pytest.mark.parametrize(
    ("table", "vector"),
    [
        (np.array, np.array),
        (np.ndarray.tolist, list),
        (sparse.coo_array, np.array),
        (lambda X: pd.DataFrame(X, index=SITE), lambda values: pd.Series(values, index=SITE)),
        (pl.DataFrame, pl.Series),
    ],
)
def test_the_estimator_sees_the_chosen_rows(table, vector, routing):
    model = subset(weighted(routing), quotas="equal")
    model.fit(table(X), vector(Y), sample_weight=vector(WEIGHTS), sensitive_features=vector(SEX))
    rows = model.selector_.indices_
    assert (SEX[rows] == "F").sum() == 10
    expected = LogisticRegression().fit(X[rows], Y[rows], sample_weight=WEIGHTS[rows])
    model = pickle.loads(pickle.dumps(model))
    for method in ("predict", "predict_proba", "predict_log_proba", "decision_function"):
        np.testing.assert_allclose(getattr(model, method)(table(X)), getattr(expected, method)(X), atol=1e-6)
    assert model.score(table(X), Y, sample_weight=WEIGHTS) == pytest.approx(expected.score(X, Y, WEIGHTS))


def test_only_parameters_with_an_entry_per_row_are_cut():
    class Recorder(Ridge):
        def fit(self, X, y, **params):
            self.params_ = params
            return self

    model = subset(Recorder()).fit(X, Y, offsets=list(range(120)), name="x" * 120, pair=(1, 2), scale=2.0)
    expected = {"offsets": model.selector_.indices_.tolist(), "name": "x" * 120, "pair": (1, 2), "scale": 2.0}
    assert model.estimator_.params_ == expected


def test_it_is_what_its_estimator_is():
    assert is_classifier(subset(SVC()))
    assert is_regressor(subset(Ridge()))
    assert is_clusterer(subset(KMeans()))
    assert not hasattr(subset(SVC()), "predict_proba")
    assert not hasattr(subset(SVC()), "fit_predict")


def test_a_classifier_s_y_is_groups_and_a_regressor_s_never():
    assert subset(SVC()).fit(X, Y).selector_.group_counts_ == {0: 10, 1: 10}
    assert subset(Ridge()).fit(X, Y).selector_.quotas_ == {}
    with pytest.raises(ValueError, match="need groups"):
        subset(Ridge(), quotas="equal").fit(X, Y)


def test_a_class_that_is_left_out_gets_a_warning():
    with pytest.warns(UserWarning, match="lack the label 2 of y"):
        subset(SVC(), quotas={"F": 0}).fit(X, np.where(SEX == "F", 2, Y), sensitive_features=SEX)


def test_the_default_selector_takes_a_representative_tenth():
    model = SubsetEstimator(SVC())
    fitted = model.fit(X, Y).selector_
    assert fitted.get_params() == FairMaxMinSelector(0.1, objective="representative").get_params()
    assert fitted.group_counts_ == {0: 6, 1: 6}
    assert model.selector is None


@pytest.mark.parametrize("groups", [None, SEX])
@pytest.mark.parametrize(("estimator", "y", "as_read"), [(SVC(), Y, Y), (Ridge(), SITE, SITE + 0.5)])
def test_a_representative_selection_follows_y(estimator, y, as_read, groups):
    model = subset(estimator, objective="representative").fit(X, y, sensitive_features=groups)
    with_y, without = (clone(model.selector).fit(X, target, groups=groups).indices_ for target in (as_read, None))
    assert model.selector_.indices_.tolist() == with_y.tolist() != without.tolist()


def test_a_selector_with_no_size_gets_a_warning():
    with pytest.warns(UserWarning, match="only 10 of the 120 rows"):
        subset(SVC(), None).fit(X, Y)
    assert len(subset(SVC(), None, quotas={0: 5, 1: 5}).fit(X, Y).selector_.indices_) == 10


def test_a_pipeline_routes_weights_to_fit_predict():
    with config_context(enable_metadata_routing=True):
        model = subset(KMeans(1).set_fit_request(sample_weight=True))
        make_pipeline(model).fit_predict(X, sample_weight=WEIGHTS)
    rows = model.selector_.indices_
    np.testing.assert_allclose(model.estimator_.cluster_centers_[0], np.average(X[rows], 0, WEIGHTS[rows]))


def test_a_clusterer_labels_all_rows():
    model = subset(KMeans(2, random_state=0))
    assert (model.fit_predict(X) == model.estimator_.predict(X)).all()
    model = subset(AgglomerativeClustering(3)).fit(X)
    nearest = pairwise_distances(X, X[model.selector_.indices_]).argmin(axis=1)
    assert (model.labels_ == model.estimator_.labels_[nearest]).all()


def test_in_a_pipeline(routing):
    scaler = StandardScaler().set_fit_request(sample_weight=False) if routing else StandardScaler()
    pipeline = make_pipeline(scaler, subset(weighted(routing), quotas="equal"))
    prefix = "" if routing else "subsetestimator__"
    pipeline.fit(X, Y, **{f"{prefix}sensitive_features": SEX, f"{prefix}sample_weight": WEIGHTS})
    assert pipeline[-1].selector_.group_counts_ == EVEN
    assert pipeline.score(X, Y) > 0.8


def test_group_columns_reach_the_estimator():
    frame = pd.DataFrame(X).rename(columns=str).assign(sex=SEX)
    estimator = make_pipeline(make_column_transformer(("drop", ["sex"]), remainder="passthrough"), SVC())
    model = subset(estimator, quotas="equal", group_columns="sex").fit(frame, Y, svc__sample_weight=WEIGHTS)
    assert model.selector_.group_counts_ == EVEN
    assert model.score(frame, Y) > 0.8


def test_grid_search_with_group_k_fold(routing):
    grid = {"selector__n_select": [20], "selector__trim": [0, 0.1], "estimator__C": [1.0]}
    search = GridSearchCV(subset(SVC(), quotas="equal"), grid, cv=GroupKFold(2), scoring="roc_auc", n_jobs=2)
    search.set_params(error_score="raise").fit(X, Y, groups=SITE, sensitive_features=SEX)
    assert search.best_estimator_.selector_.group_counts_ == EVEN
    assert search.best_score_ > 0.8


def test_cross_validate_with_weights(routing):
    params, splits = {"sensitive_features": SEX, "sample_weight": WEIGHTS}, {"groups": SITE}
    result = cross_validate(
        subset(weighted(routing), quotas="equal"),
        X,
        Y,
        cv=GroupKFold(2),
        return_estimator=True,
        return_indices=True,
        **({"params": params | splits} if routing else {"params": params} | splits),
    )
    for model, train in zip(result["estimator"], result["indices"]["train"], strict=True):
        rows = train[model.selector_.indices_]
        assert (SEX[rows] == "F").sum() == 10
        expected = LogisticRegression().fit(X[rows], Y[rows], sample_weight=WEIGHTS[rows])
        np.testing.assert_allclose(model.estimator_.coef_, expected.coef_)


def test_routing_requests():
    with config_context(enable_metadata_routing=True):
        with pytest.raises(UnsetMetadataPassedError, match="LogisticRegression"):
            subset(LogisticRegression().set_fit_request(sample_weight=None)).fit(X, Y, sample_weight=WEIGHTS)
        aliased = subset(SVC(), quotas="equal").set_fit_request(sensitive_features="sex")
        assert make_pipeline(clone(aliased)).fit(X, Y, sex=SEX)[-1].selector_.group_counts_ == EVEN
        selector = FairMaxMinSelector(20, quotas="equal", effort=0)
        with pytest.raises(UnsetMetadataPassedError, match="groups"):
            make_pipeline(selector).fit(X, groups=SEX)
        make_pipeline(selector.set_fit_request(groups=True)).fit_transform(X, groups=SEX)
        assert selector.group_counts_ == EVEN


@pytest.mark.parametrize("container", [np.array, pd.DataFrame])
def test_precomputed_distances(container, routing):
    on_rows = subset(KNeighborsClassifier(3))
    on_distances = subset(KNeighborsClassifier(3, metric="precomputed"), metric="precomputed")
    distances = pairwise_distances(X)
    model = clone(on_distances).fit(container(distances[:90, :90]), Y[:90])
    expected = on_rows.estimator.fit(X[model.selector_.indices_], Y[model.selector_.indices_]).predict_proba(X[90:])
    np.testing.assert_allclose(model.predict_proba(container(distances[90:, :90])), expected)
    assert cross_validate(on_distances, distances, Y, cv=2, params={})["test_score"].min() > 0.8
    with pytest.raises(ValueError, match="expecting 90 features"):
        model.predict(container(distances))


@pytest.mark.parametrize("name", ["y", "sample_weight", "sensitive_features"])
def test_lengths_must_match(name):
    with pytest.raises(ValueError, match=f"X has 120 rows, but {name} has 121"):
        subset(Ridge()).fit(X, **{"y": Y} | {name: np.ones(121)})


def test_swapped_arguments():
    with pytest.raises(TypeError, match="needs a FairMaxMinSelector"):
        SubsetEstimator(FairMaxMinSelector(), SVC()).fit(X, Y)


def test_the_sampler_chooses_as_the_selector_does():
    frame, target = pd.DataFrame(X, index=-np.arange(120)), pd.Series(Y, index=-np.arange(120), dtype="category")
    fitted = sampler()
    chosen, chosen_target = fitted.fit_resample(frame, target, exclude=[0])
    rows = FairMaxMinSelector(**fitted.get_params()).fit(X, Y, exclude=[0]).indices_
    assert fitted.sample_indices_.tolist() == rows.tolist()
    pd.testing.assert_frame_equal(chosen, frame.iloc[rows])
    pd.testing.assert_series_equal(chosen_target, target.iloc[rows])
    assert not hasattr(fitted, "transform")
    with pytest.raises(ValueError, match="but y has 119"):
        fitted.fit_resample(X, Y[1:], sensitive_features=SEX)


def test_the_sampler_in_an_imbalanced_learn_pipeline(routing):
    pipeline = make_sampling_pipeline(StandardScaler(), sampler(), SVC())
    assert pipeline.fit(X, Y)[1].group_counts_ == {0: 10, 1: 10}
    # Without routing, imbalanced-learn passes no fit parameters to a sampler.
    params = {"sensitive_features": SEX} if routing else {}
    search = GridSearchCV(pipeline, {"svc__C": [1, 2]}, cv=GroupKFold(2), error_score="raise")
    best = search.fit(X, Y, groups=SITE, **params).best_estimator_
    assert best[1].group_counts_ == (EVEN if routing else {0: 10, 1: 10})
    assert best[2].shape_fit_ == (20, 5)
    assert best.predict(X).shape == (120,)


def test_the_sampler_routes_without_imbalanced_learn():
    script = """
import sklearn, skfmmd
sklearn.set_config(enable_metadata_routing=True)
requests = skfmmd.FairMaxMinSampler().set_fit_request(include=True).get_metadata_routing().fit.requests
assert requests == {"sensitive_features": True, "include": True, "exclude": None, "scores": None, "avoid": None}
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_sampler_s_fit_requests_hold_for_fit_resample():
    with config_context(enable_metadata_routing=True):
        step = sampler().set_fit_request(sensitive_features="sex", include=True)
        step = make_sampling_pipeline(step, SVC()).fit(X, Y, sex=SEX, include=[5])[0]
    assert step.group_counts_ == EVEN
    assert step.support_[5]
