"""Measure the figures of docs/training.md: how well models learn from a selection, beside random rows."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split

from skfmmd import FairMaxMinSelector

from . import training_peers as peers
from .common import allocated, print_table, product_seconds, timed
from .datasets import CENSUS_GROUPS, large_data_set
from .training_tasks import Task, adult_task, public_tasks, score, shipped_tasks

SPLITS, RANDOM_DRAWS = 3, 3
OURS, RANDOM = "representative", "random"
MAX_MIN = {"max-min": {"effort": 0}, "max-min, trimmed": {"effort": 0, "trim": 0.25}}
PLOTTED = 4

# For a training set, k and a seed: each method's name, rows and seconds.
Methods = Callable[[Task, int, int], Iterable[tuple[str, np.ndarray, float]]]


def select(task: Task, k: int, seed: int, has_y: bool = True, **params: Any) -> tuple[np.ndarray, float]:
    selector = FairMaxMinSelector(k, quotas=task.quotas if has_y else None, n_jobs=2, random_state=seed, **params)
    return timed(lambda: selector.fit(task.X, task.y if has_y else None, groups=task.groups).indices_)


def by_stratum(peer: peers.Peer, task: Task, like: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """As many rows of each stratum as the rows `like` have. A peer sees a regression target as one more column."""
    X = np.column_stack([task.X, task.y]) if task.is_regression else task.X
    labels, counts = np.unique(task.strata[like], return_counts=True)
    members = (np.flatnonzero(task.strata == label) for label in labels)
    return np.concatenate([own[peer(X[own], int(n), rng)] for own, n in zip(members, counts, strict=True)])


def all_methods(task: Task, k: int, seed: int) -> Iterator[tuple[str, np.ndarray, float]]:
    ours, seconds = select(task, k, seed, objective=OURS)
    yield OURS, ours, seconds
    for name, params in MAX_MIN.items():
        yield name, *select(task, k, seed, **params)
    rng = np.random.default_rng(seed)
    for name, peer in [*peers.installed().items(), *[(RANDOM, peers.random_rows)] * RANDOM_DRAWS]:
        yield name, *timed(partial(by_stratum, peer, task, ours, rng))


def against_plain_random(task: Task, k: int, seed: int, has_y: bool) -> Iterator[tuple[str, np.ndarray, float]]:
    yield OURS, *select(task, k, seed, has_y, objective=OURS)
    rng = np.random.default_rng(seed)
    yield from ((RANDOM, peers.random_rows(task.X, k, rng), 0.0) for _ in range(RANDOM_DRAWS))


def measure(tasks: Iterable[Task], methods: Methods) -> pd.DataFrame:
    """The means over the splits, by data and k. Selections are timed one at a time, and then scored in parallel."""
    records = []
    for task in tasks:
        for seed in range(SPLITS):
            train, test = task.split(seed)
            found = [(k, *each) for k in task.sizes for each in methods(train, k, seed)]
            scores = Parallel(2)(delayed(score)(train.take(rows), test) for _, _, rows, _ in found)
            records += [(task.name, k, name, t, *both) for (k, name, _, t), both in zip(found, scores, strict=True)]
    frame = pd.DataFrame(records, columns=["data", "k", "method", "seconds", "score", "worst"])
    return frame.pivot_table(index=["data", "k"], columns="method", sort=False)


def gains(scores: pd.DataFrame) -> pd.DataFrame:
    return scores.drop(columns=RANDOM).sub(scores[RANDOM], axis=0).dropna()


def print_gains(title: str, scores: pd.DataFrame) -> None:
    """A line for each data set, with its sizes in each cell."""
    by_method = gains(scores)

    def line(name: str, own: pd.DataFrame) -> list[str]:
        cells = [own.index.get_level_values("k").map("{:,}".format), scores[RANDOM][name].map("{:.1f}".format)]
        return [name, *map(" / ".join, cells + [own[method].map("{:+.1f}".format) for method in own])]

    print_table(
        title, ["Data", "k", "Random", *by_method], (line(*each) for each in by_method.groupby("data", sort=False))
    )


def print_summary(title: str, results: pd.DataFrame) -> None:
    lines = (
        [name, f"{own.mean():+.2f}", f"{own.min():+.1f}", f"{(own > 0).sum()} of {len(own)}", f"{seconds:.2f}"]
        for name, own in gains(results["score"]).items()
        for seconds in [results["seconds"][name].median()]
    )
    print_table(title, ["Method", "Mean gain", "Least", "Cases with a gain", "Median seconds"], lines)


def plot(scores: pd.DataFrame, path: Path) -> None:
    from matplotlib.figure import Figure

    names = scores.index.unique("data")
    names = names[np.linspace(0, len(names) - 1, min(PLOTTED, len(names))).astype(int)]
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    for ax, name in zip(figure.subplots(1, len(names)), names, strict=True):
        own = scores.loc[name]
        for method, marker in zip(own, "oxX^vsD", strict=False):
            style = {OURS: {"linewidth": 2.5, "zorder": 3}, RANDOM: {"color": "black", "linestyle": "--"}}
            ax.plot(own[method], marker=marker, markersize=4, label=method, **style.get(method, {"linewidth": 1}))
        ax.set(title=name, xscale="log", xlabel="k")
        ax.set_xticks(own.index, map("{:,}".format, own.index))
        ax.minorticks_off()
    figure.axes[0].set_ylabel("Accuracy or R², %")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=7, frameon=False)
    figure.savefig(path, dpi=90)


def scale_rows(folder: Path | None) -> Iterator[list[str]]:
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((1_000_000, 32), dtype=np.float32), rng.integers(10, size=1_000_000)
    yield ["100 of 1,000,000 x 32 normal values", f"{select(Task('', X, y, ()), 100, 0, objective=OURS)[1]:.1f} s"]
    if folder is None:
        return
    X, y, _ = large_data_set("wordnet", folder)
    X, X_test, y, y_test = train_test_split(X, y, test_size=10_000, stratify=y, random_state=0)
    task, k, found = Task("wordnet", X, y, ()), len(X) // 10, []
    peak = allocated(lambda: found.extend(select(task, k, 0, objective=OURS, metric="cosine")))
    ours, seconds = found
    draws = [by_stratum(peers.random_rows, task, ours, rng) for _ in range(RANDOM_DRAWS)]
    stretch = 10**0.5  # The default penalty is too strong for rows of unit length.
    models = (LogisticRegression(max_iter=300).fit(stretch * X[rows], y[rows]) for rows in (ours, *draws))
    accuracy, *of_random = (model.score(stretch * X_test, y_test) for model in models)
    cost = f"{seconds:.0f} s ({seconds / product_seconds(X, k):.1f} products) and {peak / 1e6:.0f} MB"
    yield [f"{k:,} of {len(X):,} x 384, wordnet", f"{cost}; accuracy {accuracy:.1%}, random {np.mean(of_random):.1%}"]


def main() -> None:
    parts = ["peers", "unlabelled", "census", "scale"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.training", description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of public data sets; without it, scikit-learn's are used")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--figure", type=Path, help="where to save the plot of accuracy against k")
    args = parser.parse_args()
    tasks = list(public_tasks(args.data) if args.data else shipped_tasks())
    if "peers" in args.only:
        list(all_methods(tasks[0].split(0)[0], tasks[0].sizes[0], 0))  # Loads the compiled code.
        results = measure(tasks, all_methods)
        print_summary("Beside other methods", results)
        print_gains("Gains over stratified random rows", results["score"])
        print_gains("Gains in the worst group", results["worst"][[OURS, RANDOM]])
        if args.figure:
            plot(results["score"], args.figure)
    if "unlabelled" in args.only:
        results = measure([task for task in tasks if task.groups is None], partial(against_plain_random, has_y=False))
        print_summary("With no labels, beside plain random rows", results)
    if "census" in args.only and args.data:
        results = measure([adult_task(args.data, CENSUS_GROUPS)], partial(against_plain_random, has_y=True))
        print_gains("Five overlapping columns, beside plain random rows", results["score"])
    if "scale" in args.only:
        print_table("Scale", ["Case", "Result"], scale_rows(args.data))


if __name__ == "__main__":
    main()
