"""The fits that were pickled, and what is recorded of each. A change to their data invalidates the records."""

import re
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.linear_model import Ridge
from sklearn.naive_bayes import GaussianNB

from skfmmd import FairMaxMinSampler, FairMaxMinSelector, SubsetEstimator


def points(start, stop):
    """Scattered rows. Integer arithmetic and a division by a power of two give the same bits everywhere."""
    return np.array([[pow(i + 11, 5 + 2 * j, 10007) / 1024 for j in range(4)] for i in range(start, stop)])


# The estimators are fitted on the first N rows, and meet the others afterwards.
N = 60
POINTS = points(0, N + 15)
ROWS = np.arange(N)
COLOURS = np.array(["red", "green", "blue", "red", "green"] * 15)
CLASSES = (POINTS[:N, 0] > 5).astype(np.int64)
TARGET = POINTS[:N, 0] - 2 * POINTS[:N, 1] + ROWS % 3
MEMBERSHIP = np.column_stack([ROWS % 2 == 0, ROWS % 3 == 0, ROWS % 5 < 2])


def make_data(kind, rows):
    """The given slice of the rows, in a container of the given kind."""
    values = POINTS[rows].copy()
    if kind == "dense":
        return values
    if kind == "float32":
        return values.astype(np.float32)
    if kind == "scaled":
        return values * [1, 16, 256, 1 / 16]
    if kind == "sparse":
        return sparse.csr_array(np.where(values > 3, values, 0))
    if kind == "precomputed":
        return abs(values[:, None] - POINTS[:N]).sum(axis=2)
    if kind == "dask array":
        import dask.array as da

        return da.from_array(values, chunks=(25, 4))

    import pandas as pd

    table = pd.DataFrame(values, columns=list("abcd"), index=np.arange(len(POINTS))[rows] + 100)
    if kind == "numeric table":
        return table
    table.insert(2, "colour", COLOURS[rows])
    if kind == "table":
        return table
    if kind == "dask table":
        import dask.dataframe as dd

        return dd.from_pandas(table, npartitions=3)
    raise ValueError(f"Unknown kind of data: {kind!r}.")


@dataclass
class Case:
    """An unfitted estimator, the kind of its X, and the other arguments of its `fit`."""

    estimator: BaseEstimator
    kind: str
    y: np.ndarray | None = None
    fit_params: dict = field(default_factory=dict)

    def fitted_rows(self):
        return make_data(self.kind, slice(N))

    def new_rows(self):
        return make_data(self.kind, slice(N, None))

    def fit(self, estimator):
        return estimator.fit(self.fitted_rows(), self.y, **self.fit_params)


def selector(**params):
    return FairMaxMinSelector(8, random_state=0, **params)


def sampler(**params):
    return FairMaxMinSampler(8, random_state=0, **params)


BY_COLOUR = {"groups": COLOURS[:N]}
CASES = {
    "selector_dense": Case(selector(), "dense", fit_params=BY_COLOUR),
    "selector_no_groups": Case(selector(solver="exact"), "float32"),
    "selector_sparse": Case(selector(metric="manhattan"), "sparse", fit_params=BY_COLOUR),
    "selector_table": Case(selector(group_columns="colour", quotas={"red": 2, "blue": (3, None)}), "table"),
    "selector_precomputed": Case(selector(metric="precomputed", assume_metric=True), "precomputed", CLASSES),
    "selector_exclude_trim": Case(
        selector(trim=0.1), "dense", fit_params=BY_COLOUR | {"include": [7], "exclude": [0, 1, 2, 30, 59]}
    ),
    "selector_seuclidean": Case(selector(metric="seuclidean"), "scaled", fit_params=BY_COLOUR),
    "selector_overlapping": Case(
        selector(quotas={0: (5, 6), 1: (4, None), 2: (None, 2)}), "dense", fit_params={"groups": MEMBERSHIP}
    ),
    "selector_dask_array": Case(selector(), "dask array", fit_params=BY_COLOUR | {"exclude": [3, 26, 58]}),
    "selector_dask_table": Case(selector(group_columns="colour"), "dask table"),
    "sampler_dense": Case(sampler(quotas="equal"), "dense", CLASSES),
    "sampler_sparse": Case(sampler(quota_slack=0.25), "sparse", CLASSES, {"sensitive_features": COLOURS[:N]}),
    "sampler_table": Case(sampler(group_columns=["colour"]), "table", CLASSES),
    "sampler_dask_array": Case(sampler(), "dask array", CLASSES),
    "subset_classifier": Case(SubsetEstimator(GaussianNB(), selector()), "dense", CLASSES),
    "subset_regressor": Case(
        SubsetEstimator(Ridge(), selector()), "numeric table", TARGET, {"sensitive_features": COLOURS[:N]}
    ),
}

ATTRIBUTES = (
    "indices_",
    "sample_indices_",
    "support_",
    "order_",
    "eligible_",
    "diversity_",
    "closest_pair_",
    "upper_bound_",
    "is_optimal_",
    "quotas_",
    "group_counts_",
    "n_iter_",
    "n_features_in_",
    "feature_names_in_",
    "classes_",
)


def plain(value):
    """The value as JSON can hold it, with the kind of each container."""
    if hasattr(value, "compute"):
        return {"dask": plain(value.compute(scheduler="synchronous"))}
    if sparse.issparse(value):
        return {value.format: plain(value.toarray())}
    if hasattr(value, "columns"):
        return {"index": value.index.tolist(), "columns": [[name, value[name].tolist()] for name in value.columns]}
    if isinstance(value, np.ndarray):
        # The width of an integer depends on the platform.
        return {"dtype": value.dtype.name if value.dtype.kind == "f" else value.dtype.kind, "array": value.tolist()}
    if isinstance(value, dict):
        return {"dict": [[plain(key), plain(item)] for key, item in value.items()]}
    if isinstance(value, tuple):
        return {"tuple": [plain(item) for item in value]}
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, BaseEstimator):
        return {"estimator": type(value).__name__}
    return value.item() if isinstance(value, np.generic) else value


def selector_of(estimator):
    return estimator.selector_ if isinstance(estimator, SubsetEstimator) else estimator


def parameters(estimator):
    """The parameters by name, but not those of an inner scikit-learn estimator, which vary with its version."""
    return {name: plain(value) for name, value in estimator.get_params().items() if not name.startswith("estimator__")}


def attributes(estimator):
    found = {name: plain(getattr(estimator, name)) for name in ATTRIBUTES if hasattr(estimator, name)}
    if isinstance(estimator, SubsetEstimator):
        found["selector_"] = attributes(estimator.selector_)
    return found


def summary_counts(estimator):
    """Each group's name, size, quota and count, as `summary()` prints them."""
    header, *lines = (re.split(r" {2,}", line.strip()) for line in str(estimator.summary()).splitlines())
    columns = [header.index(name) for name in ("group", "size", "quota", "chosen")]
    return [[line[column] for column in columns] for line in lines if len(line) == len(header)]


def results(estimator, case):
    """What the methods return that involve no rounding."""
    chooser = selector_of(estimator)
    found = {
        "get_support": plain(chooser.get_support(indices=True)),
        "assign fitted rows": plain(chooser.assign(case.fitted_rows())),
        "assign new rows": plain(chooser.assign(case.new_rows())),
        "summary": summary_counts(chooser),
    }
    if isinstance(chooser, FairMaxMinSelector):
        found["transform"] = plain(chooser.transform(case.fitted_rows()))
        found["get_feature_names_out"] = plain(chooser.get_feature_names_out())
    return found


def predictions(estimator, case):
    """What the inner estimator says of new rows, which may be rounded differently on another platform."""
    methods = [name for name in ("predict", "predict_proba") if hasattr(estimator, name)]
    return {name: getattr(estimator, name)(case.new_rows()).tolist() for name in methods}
