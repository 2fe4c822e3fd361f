"""The learning tasks of the training benchmark, and how a training set is scored."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn import datasets, ensemble, linear_model, svm
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import scale

from .datasets import large_data_set

MOST_TRAINING_ROWS, MOST_TEST_ROWS = 8000, 2000
ADULT_FEATURES = ["age", "education-num", "capital-gain", "capital-loss", "hours-per-week"]
ADULT_FEATURES += ["marital-status", "occupation", "sex"]


@dataclass(frozen=True)
class Task:
    """`y` holds class numbers or, as floats, a regression target. Without `groups`, the classes are the groups."""

    name: str
    X: np.ndarray
    y: np.ndarray
    sizes: tuple[int, ...]
    groups: np.ndarray | None = None
    quotas: str = "auto"

    @property
    def is_regression(self) -> bool:
        return self.y.dtype.kind == "f"

    @property
    def strata(self) -> np.ndarray:
        """The label whose counts all methods share."""
        if self.groups is not None:
            return self.groups
        return np.zeros(len(self.y), dtype=int) if self.is_regression else self.y

    def take(self, rows: np.ndarray) -> Task:
        return replace(self, X=self.X[rows], y=self.y[rows], groups=None if self.groups is None else self.groups[rows])

    def split(self, seed: int) -> tuple[Task, Task]:
        n_test = min(MOST_TEST_ROWS, len(self.y) // 4)
        train, test = train_test_split(
            np.arange(len(self.y)),
            train_size=min(MOST_TRAINING_ROWS, len(self.y) - n_test),
            test_size=n_test,
            stratify=None if self.is_regression else self.y,
            random_state=seed,
        )
        return self.take(train), self.take(test)


def encode(table: pd.DataFrame) -> np.ndarray:
    """Numbers are standardised, and text is one-hot."""
    numbers = table.select_dtypes("number").columns
    standardised = pd.DataFrame(scale(table[numbers].to_numpy(float)), columns=numbers)
    return pd.get_dummies(standardised.join(table.drop(columns=numbers))).to_numpy(float)


def public_tasks(folder: Path) -> Iterator[Task]:
    def of_table(name: str, target: str, smallest: int) -> Task:
        table = pd.read_csv(folder / f"{name}.csv.gz")
        y = table.pop(target)
        y = scale(y.to_numpy(float)) if pd.api.types.is_numeric_dtype(y) else pd.factorize(y, sort=True)[0]
        return Task(name, encode(table), y, (smallest, 4 * smallest, 16 * smallest))

    yield of_table("letter", "letter", 130)
    with np.load(folder / "mnist5k.npz") as arrays:
        yield Task("mnist", arrays["X"] / 255, arrays["y"], (100, 300, 1000))
    X, intents, _ = large_data_set("intents", folder)
    yield Task("intents", X, pd.factorize(intents, sort=True)[0], (154, 385, 1540))
    yield of_table("satellite", "label", 60)
    yield of_table("spam", "label", 50)
    yield adult_task(folder)
    yield equal_adult_task(folder)
    yield of_table("abalone", "rings", 50)
    yield of_table("bikeshare", "bikers", 100)


def adult_task(folder: Path, group_columns: list[str] | None = None) -> Task:
    table = pd.read_csv(folder / "adult.csv.gz")
    groups = None if group_columns is None else table[group_columns].to_numpy(str)
    income = pd.factorize(table["income"], sort=True)[0]
    return Task("adult", encode(table[ADULT_FEATURES]), income, (100, 400, 1600), groups)


def equal_adult_task(folder: Path) -> Task:
    """Equal counts of men and women who are White or not."""
    task = adult_task(folder, ["sex", "race"])
    groups = 2 * (task.groups[:, 0] == "Male") + (task.groups[:, 1] == "White")
    return replace(task, name="adult, equal", groups=groups, quotas="equal")


def shipped_tasks() -> Iterator[Task]:
    yield Task("digits", *datasets.load_digits(return_X_y=True), (30, 100, 300))
    X, y = datasets.load_breast_cancer(return_X_y=True)
    yield Task("breast cancer", scale(X), y, (10, 30, 100))
    X, y = datasets.load_diabetes(return_X_y=True)
    yield Task("diabetes", scale(X), scale(y), (30, 60, 120))


def score(train: Task, test: Task) -> tuple[float, float]:
    """Accuracy or R2 in per cent, and the accuracy in the worst group, each as the mean of three kinds of model."""
    if train.is_regression:
        models = svm.SVR(), linear_model.Ridge(), ensemble.RandomForestRegressor(30, max_features=0.5, random_state=0)
        return 100 * np.mean([max(0, model.fit(train.X, train.y).score(test.X, test.y)) for model in models]), np.nan
    forest = ensemble.RandomForestClassifier(30, random_state=0)
    with warnings.catch_warnings(action="ignore"):
        models = [model.fit(train.X, train.y) for model in (svm.SVC(), linear_model.LogisticRegression(), forest)]
    hits = pd.DataFrame({at: model.predict(test.X) == test.y for at, model in enumerate(models)})
    worst = hits.groupby(test.strata).mean().min().mean() if test.strata.ndim == 1 else np.nan
    return 100 * hits.to_numpy().mean(), 100 * worst
