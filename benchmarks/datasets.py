"""The problems that the benchmarks solve. docs/benchmarks.md describes the folder of public data."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform
from sklearn import datasets, metrics, preprocessing
from sklearn.feature_extraction.text import TfidfVectorizer

BUILT_IN = ["digits-100", "cancer-40", "blobs-200", "tagged-100"]
# The best diversity that any long run had found. Most are no proven optimum.
PUBLIC = {
    "adult-20": 4.42978,
    "adult-60": 2.70094,
    "adult-100": 2.15058,
    "adultov-100": 2.63982,
    "letter-130": 8.94427,
    "letter-520": 6.40312,
    "mnist-100": 7.86059,
    "yeast-50": 1.28101,
    "tox21-100": 0.89999,
    "banking-154": 0.90587,
    "cities-60": 0.35516,
    "cities-600": 0.065899,
    "cities-6000": 0.004626,
}
LARGE = {
    "intents-1308": 0.277021,
    "intents-6542": 0.079571,
    "wordnet-1000": 0.731883,
    "wordnet-11766": 0.519534,
    "tfidf-1308": 0.676718,
    "hiv-4112": 0.756756,
    "census-500": 1.32609,
    "onehot-4884": 1.65628,
}
CENSUS_GROUPS = ["sex", "race", "education", "marital-status", "occupation"]
ADULT_NUMBERS = ["age", "fnlwgt", "education-num", "capital-gain", "capital-loss", "hours-per-week"]
ADULT_TRAINING_ROWS = 32_561


@dataclass
class Case:
    """`groups` is a vector of labels or a boolean matrix, and it or k may be None. `reference` has this `tolerance`."""

    name: str
    X: Any
    k: Any
    groups: np.ndarray | None = None
    quotas: dict[Any, tuple[int, int]] | None = None
    metric: str = "euclidean"
    reference: float = np.nan
    tolerance: float = 0.0

    def constraints(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A boolean matrix of rows by groups, and each group's least and most rows."""
        if self.groups is None or self.quotas is None:
            return np.zeros((self.X.shape[0], 0), dtype=bool), np.zeros(0), np.zeros(0)
        names = list(self.quotas)
        members = self.groups[:, names] if self.groups.ndim == 2 else self.groups[:, None] == np.array(names)
        low, high = np.array(list(self.quotas.values())).T
        return members, low, high

    def judge(self, rows: np.ndarray) -> float:
        """The diversity of `rows`, by SciPy or scikit-learn; NaN if they break a quota."""
        members, low, high = self.constraints()
        counts = members[rows].sum(axis=0)
        if len(set(rows.tolist())) != self.k or len(rows) != self.k or (counts < low).any() or (counts > high).any():
            return np.nan
        return least_distance(self.X, rows, self.metric)


def least_distance(X: Any, rows: np.ndarray, metric: str) -> float:
    if metric == "precomputed":
        return float(squareform(X[np.ix_(rows, rows)], checks=False).min())
    chosen = X[rows].astype(np.float64)
    if metric == "euclidean" and len(rows) <= 5000:
        return float(pdist(chosen).min())

    def strip(start: int) -> float:
        own, later = chosen[start : start + 1000], chosen[start:]
        distances = jaccard(own, later) if metric == "jaccard" else metrics.pairwise_distances(own, later, metric)
        return distances[np.triu_indices(own.shape[0], 1, later.shape[0])].min(initial=np.inf)

    return float(min(map(strip, range(0, len(rows), 1000))))


def jaccard(bits: np.ndarray, others: np.ndarray) -> np.ndarray:
    """By a matrix product of floats, which is many times as quick as SciPy."""
    shared = bits @ others.T
    return 1 - shared / (np.add.outer(bits.sum(axis=1), others.sum(axis=1)) - shared)


def load_case(name: str, folder: Path | str | None = None) -> Case:
    """A name is a data set and k, such as "adult-100". Those of `PUBLIC` need the folder."""
    source, _, size = name.partition("-")
    k = int(size)
    X, groups, metric, percents = _built_in(source) if folder is None or name in BUILT_IN else _public(source, folder)
    if percents is None:
        groups = np.asarray(groups).astype(str)
        labels = np.unique(groups).tolist()
        quotas: dict[Any, tuple[int, int]] = dict.fromkeys(labels, (k // len(labels), -(-k // len(labels))))
    else:
        quotas = {column: (low * k // 100, high * k // 100) for column, (low, high) in enumerate(percents)}
    return Case(name, X, k, groups, quotas, metric, PUBLIC.get(name, np.nan))


def _built_in(source: str) -> tuple[Any, Any, str, list[tuple[int, int]] | None]:
    """The data, its groups, the metric, and each overlapping group's share in percent (None: equal counts)."""
    if source == "digits":
        return *datasets.load_digits(return_X_y=True), "euclidean", None
    if source == "cancer":
        X, y = datasets.load_breast_cancer(return_X_y=True)
        return preprocessing.scale(X), y, "euclidean", None
    if source == "blobs":
        X, y = datasets.make_blobs([20_000, 15_000, 10_000, 4000, 1000], 3, cluster_std=3.0, random_state=0)
        return X, y, "euclidean", None
    if source == "tagged":
        rng = np.random.default_rng(0)
        X = rng.standard_t(5, (20_000, 8))
        return X, X[:, :5] + rng.normal(size=(20_000, 5)) > 1.5, "euclidean", [(30, 40)] * 5
    raise ValueError(f"{source!r} is not built in; give the folder of public data.")


def _public(source: str, folder: Path | str) -> tuple[Any, Any, str, list[tuple[int, int]] | None]:
    if source == "mnist":
        arrays = np.load(Path(folder, "mnist5k.npz"))
        return arrays["X"] / 255, arrays["y"], "euclidean", None
    if source == "tox21":
        arrays = np.load(Path(folder, "tox21.npz"))
        return np.unpackbits(arrays["fp"], axis=1) > 0, arrays["Y"] == 1, "jaccard", [(10, 30)] * 12
    table = pd.read_csv(Path(folder, {"adultov": "adult", "banking": "banking77"}.get(source, source) + ".csv.gz"))
    if source == "adult":
        table = table[:ADULT_TRAINING_ROWS]
        return preprocessing.scale(table[ADULT_NUMBERS]), table["race"] + "/" + table["sex"], "euclidean", None
    if source == "adultov":
        shares = {"sex": (50, 50), "race": (15, 30), "income": (40, 60)}
        values = [(column, value) for column in shares for value in sorted(set(table[column]))]
        members = np.column_stack([table[column] == value for column, value in values])
        return preprocessing.scale(table[ADULT_NUMBERS]), members, "euclidean", [shares[c] for c, _ in values]
    if source == "letter":
        labels = table.pop("letter")
        return table.to_numpy(float), labels, "euclidean", None
    if source == "yeast":
        features, classes = table.filter(like="Att"), table.filter(like="Class")
        return features.to_numpy(float), classes.to_numpy(bool), "euclidean", [(20, 60)] * classes.shape[1]
    if source == "cities":
        table = table[table["continent"] != "Antarctica"]
        return np.deg2rad(table[["lat", "lon"]].to_numpy()), table["continent"], "haversine", None
    return TfidfVectorizer().fit_transform(table["text"]), table["category"], "cosine", None


def load_large(name: str, folder: Path) -> Case:
    """A case of `LARGE`, or "blended-K". Every group gets its share of k."""
    source, _, size = name.partition("-")
    k, (X, groups, metric) = int(size), large_data_set(source, folder, int(size))
    if groups.ndim == 2:
        shares = k * groups.mean(axis=0)
        quotas = dict(enumerate(zip(np.floor(shares).astype(int), np.ceil(shares).astype(int), strict=True)))
    else:
        quotas = {label: (count, count) for label, count in apportion(groups, k).items()}
    return Case(name, X, k, groups, quotas, metric, LARGE.get(name, np.nan), tolerance=1e-6)


def apportion(labels: np.ndarray, k: int) -> dict[Any, int]:
    """Counts by largest remainder, with a row for every label."""
    shares = k * pd.Series(labels).value_counts(normalize=True).sort_index()
    counts = shares.astype(int).clip(lower=1)
    counts.loc[(shares - counts).nlargest(k - counts.sum()).index] += 1
    return counts.to_dict()


def large_data_set(source: str, folder: Path, k: int = 0) -> tuple[Any, np.ndarray, str]:
    """The rows, their groups and the metric."""
    if source in ("wordnet", "intents"):
        with np.load(folder / ("wordnet384.npz" if source == "wordnet" else "banking384.npz")) as arrays:
            return preprocessing.normalize(arrays["X"].astype(np.float32)), arrays["y"], "cosine"
    if source == "blended":
        return *_blended(*large_data_set("wordnet", folder)[:2], 10 * k), "cosine"
    if source == "hiv":
        with np.load(folder / "hiv.npz") as arrays:
            return np.unpackbits(arrays["fp"], axis=1) > 0, arrays["y"], "jaccard"
    if source == "tfidf":
        X, labels, metric, _ = _public("banking", folder)
        return X, labels.to_numpy(str), metric
    adult = pd.read_csv(folder / "adult.csv.gz")
    X, columns = preprocessing.scale(adult[ADULT_NUMBERS]), CENSUS_GROUPS
    if source == "onehot":
        X = np.hstack([X, pd.get_dummies(adult[["marital-status", "occupation", "workclass"]], dtype=float)])
        columns = ["sex", "race", "income"]
    return X, pd.get_dummies(adult[columns]).to_numpy(), "euclidean"


def _blended(X: np.ndarray, labels: np.ndarray, n_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """More embeddings than there are: each is one row plus 0.7 times another of its class."""
    rng = np.random.default_rng(0)
    drawn = rng.choice(len(X), n_rows)
    blends = X[drawn]
    for label in np.unique(labels):
        own = np.flatnonzero(labels[drawn] == label)
        blends[own] += np.float32(0.7) * X[rng.choice(np.flatnonzero(labels == label), len(own))]
    return preprocessing.normalize(blends, copy=False), labels[drawn]


def published_cases(family: str, folder: Path | str) -> Iterator[Case]:
    """The instances of "adult1000", "mdplib" or "tsplib", each with its published value as the reference."""
    folder = Path(folder)
    if family == "adult1000":
        table = pd.read_csv(folder / "adult1000.csv.gz")
        X = table.drop(columns=["sex", "race", "both"]).to_numpy()
        for _, (column, k, bounds, optimum, _) in pd.read_csv(folder / "adult1000_optima.csv").iterrows():
            ranges = [text.split("-") for text in bounds.split()]
            quotas = {code: (int(low), int(high)) for code, (low, high) in enumerate(ranges)}
            yield Case(f"{column}-{k}", X, k, table[column].to_numpy(), quotas, reference=optimum, tolerance=1e-6)
        return
    arrays = np.load(folder / f"{family}.npz")
    values = pd.read_csv(folder / ("mdplib_best_known.csv.gz" if family == "mdplib" else "tsplib_optima.csv.gz"))
    for entry in values.to_dict("records"):
        name, k = entry["instance"], entry["k"]
        if family == "tsplib" and entry["proven_optimal"]:
            middle = entry["lb"] - 0.5 * (entry["rounding"] == "ceil")
            yield Case(f"{name}-{k}", arrays[name], k, reference=middle, tolerance=0.5)
        elif family == "mdplib" and entry["family"] != "Glover":
            has_points = entry["family"] == "Geo"
            X, metric = (arrays[name], "euclidean") if has_points else (squareform(arrays[name] * 1.0), "precomputed")
            yield Case(name, X, k, metric=metric, reference=entry["best_known"], tolerance=0.006)
