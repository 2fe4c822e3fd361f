"""Does a model learn more from max-min rows than from stratified random ones?

    python -m benchmarks.training [--data FOLDER] [--seeds N] [--effort E] [-C C]

Prints Markdown tables. docs/training.md has the method and the figures.
"""

from __future__ import annotations

import argparse
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import sem
from sklearn import datasets
from sklearn.compose import make_column_transformer
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.metrics import pairwise_distances_argmin_min
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits

from skfmmd import FairMaxMinSelector

from .common import print_table

TRIMS = (0.0, 0.1, 0.25, 0.5)
TEST_SHARE, MOST_TEST_ROWS = 0.3, 3000
MEASURES = ("Accuracy", "Worst-group accuracy", "Coverage")


@dataclass(frozen=True)
class Task:
    """`encoder` is fitted on each training split. The groups are the classes `y` unless others are given."""

    name: str
    X: Any
    y: np.ndarray
    sizes: tuple[int, ...]
    encoder: Any
    metric: str = "euclidean"
    groups: np.ndarray | None = None


def public_tasks(folder: Path) -> Iterator[Task]:
    letter = pd.read_csv(folder / "letter.csv.gz")
    yield Task("letter", letter.drop(columns="letter"), letter.letter.to_numpy(), (130, 520, 2080), StandardScaler())
    with np.load(folder / "mnist5k.npz") as mnist:
        pixels, digits = mnist["X"] / 255, mnist["y"]
    yield Task("mnist", pixels, digits, (100, 300, 1000), FunctionTransformer())
    adult = pd.read_csv(folder / "adult.csv.gz")
    encoder = make_column_transformer(
        (StandardScaler(), ["age", "education-num", "capital-gain", "capital-loss", "hours-per-week"]),
        (OneHotEncoder(sparse_output=False, handle_unknown="ignore"), ["marital-status", "occupation", "relationship"]),
    )
    groups = (adult.income + adult.sex).to_numpy()
    yield Task("adult", adult, adult.income.to_numpy(), (100, 400, 1600), encoder, groups=groups)
    banking = pd.read_csv(folder / "banking77.csv.gz")
    yield Task("banking77", banking.text, banking.category.to_numpy(), (385, 770, 1540), TfidfVectorizer(), "cosine")


def shipped_tasks() -> Iterator[Task]:
    yield Task("digits", *datasets.load_digits(return_X_y=True), (30, 100, 300), FunctionTransformer())
    yield Task("breast cancer", *datasets.load_breast_cancer(return_X_y=True), (10, 30, 100), StandardScaler())
    yield Task("wine", *datasets.load_wine(return_X_y=True), (9, 30), StandardScaler())
    yield Task("iris", *datasets.load_iris(return_X_y=True), (9, 30), StandardScaler())


class Split:
    """One seed's training and test rows, which every method shares."""

    def __init__(self, task: Task, seed: int) -> None:
        groups = pd.factorize(task.y if task.groups is None else task.groups)[0]
        n_test = min(int(TEST_SHARE * len(groups)), MOST_TEST_ROWS)
        train, test, self.y, self.y_test, self.groups, self.groups_test = train_test_split(
            task.X, pd.factorize(task.y)[0], groups, test_size=n_test, stratify=groups, random_state=seed
        )
        self.X, self.X_test = task.encoder.fit_transform(train), task.encoder.transform(test)
        self.metric, self.seed = task.metric, seed

    def selections(self, k: int, effort: float) -> Iterator[np.ndarray]:
        """Stratified random rows, then the max-min rows for each trim. All have the same group counts."""
        common = {"metric": self.metric, "effort": effort, "random_state": self.seed}
        fits = [FairMaxMinSelector(k, trim=trim, **common).fit(self.X, groups=self.groups) for trim in TRIMS]
        rng, counts = np.random.default_rng(self.seed), fits[0].group_counts_
        drawn = [rng.choice(np.flatnonzero(self.groups == group), n, replace=False) for group, n in counts.items()]
        yield np.concatenate(drawn)
        yield from (fit.indices_ for fit in fits)

    def score(self, rows: np.ndarray, C: float) -> tuple[float, float, float]:
        """The `MEASURES` on the test rows. Coverage is the distance from `rows` within which 95% of them lie."""
        is_right = SVC(C=C).fit(self.X[rows], self.y[rows]).predict(self.X_test) == self.y_test
        by_group = np.bincount(self.groups_test, is_right) / np.bincount(self.groups_test)
        _, distances = pairwise_distances_argmin_min(self.X_test, self.X[rows], metric=self.metric)
        return is_right.mean(), by_group.min(), np.quantile(distances, 0.95)


def measure_task(task: Task, n_seeds: int, effort: float, C: float) -> dict[int, np.ndarray]:
    """For each size, the scores by seed, method and measure."""
    scores = defaultdict(list)
    for seed in range(n_seeds):
        split = Split(task, seed)
        for k in task.sizes:
            scores[k].append([split.score(rows, C) for rows in split.selections(k, effort)])
    return {k: np.array(by_seed) for k, by_seed in scores.items()}


def mean_and_error(by_seed: np.ndarray) -> str:
    return f"{by_seed.mean():.3f} ± {sem(by_seed):.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, help="the folder of the public data; without it, scikit-learn's is used")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--effort", type=float, default=0.1, help="the selector's effort")
    parser.add_argument("-C", type=float, default=1.0, help="the support vector classifier's C")
    args = parser.parse_args()
    if args.seeds < 2:
        parser.error("a standard error needs at least 2 seeds")
    scores = {}
    with threadpool_limits(1):
        for task in list(shipped_tasks() if args.data is None else public_tasks(args.data)):
            by_size = measure_task(task, args.seeds, args.effort, args.C)
            scores |= {(task.name, k): by_seed for k, by_seed in by_size.items()}
            print(f"{task.name} done after {time.process_time():.0f} s of CPU time", flush=True)
    header = ["Data", "k", "Random", *(f"`trim={trim:g}`" for trim in TRIMS)]
    for at, title in enumerate(MEASURES):
        rows = ([name, f"{k:,}", *map(mean_and_error, found[:, :, at].T)] for (name, k), found in scores.items())
        print_table(title, header, rows)


if __name__ == "__main__":
    main()
