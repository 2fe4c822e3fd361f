"""Measure the figures of docs/spacing.md: counts and sums at a given distance, and `avoid`."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skfmmd import FairMaxMinSelector

from . import peers
from .common import allocated, print_table, product_seconds, timed
from .datasets import Case, large_data_set, least_distance, load_case

EARTH_KM = 6371
# The data, the floor, the best count that long runs had found, and the count of a greedy pass in random order.
COUNTS = [
    ("cities", 0.0785, 649, 504),
    ("cities", 0.0157, 7372, 5853),
    ("hiv", 0.6501, 11_677, 9886),
    ("intents", 0.2, 4390, 3739),
    ("intents", 0.05, 10_887, 10_693),
    ("wordnet", 0.3, 75_559, 70_943),
]
# The number of cities, their distance in km, and the best total population that long runs had found.
SUMS = [(60, 1000, 354_418_422), (300, 400, 752_916_799), (None, 500, 726_055_134)]
N_QUERIES, N_RESULTS, N_SHOWN = 100, 100, 10


def checked_fit(case: Case, floor: float, scores: Any = None) -> tuple[FairMaxMinSelector, float]:
    params = {"objective": "max-min" if scores is None else "score", "n_jobs": 2, "random_state": 0}
    selector = FairMaxMinSelector(case.k, quotas=case.quotas, metric=case.metric, min_distance=floor, **params)
    seconds = timed(lambda: selector.fit(case.X, groups=case.groups, scores=scores))[1]
    if not replace(case, k=len(selector.indices_)).judge(selector.indices_) >= floor * (1 - 1e-9):
        raise RuntimeError(f"{case.name}: the selection breaks a quota or the floor.")
    return selector, seconds


def ungrouped(source: str, folder: Path) -> Case:
    if source == "cities":
        return replace(load_case("cities-60", folder), name=source, k=None, groups=None, quotas=None)
    X, _, metric = large_data_set(source, folder)
    return Case(source, X, None, metric=metric)


def figures(selector: FairMaxMinSelector, best: float, seconds: float) -> list[str]:
    value = selector.objective_
    return [f"{value:,.0f}", f"{value / best:.2%}", f"{selector.objective_bound_ / value:.3f}", f"{seconds:.1f}"]


def count_rows(folder: Path) -> Iterator[list[str]]:
    for source, floor, best, in_random_order in COUNTS:
        case = ungrouped(source, folder)
        checked_fit(replace(case, X=case.X[:4000]), floor)  # Loads the compiled code.
        selector, seconds = checked_fit(case, floor)
        name = f"cities, {floor * EARTH_KM:.0f} km" if source == "cities" else f"{source}, {floor}"
        yield [name, *figures(selector, best, seconds), f"{selector.objective_ / in_random_order - 1:+.0%}"]


def sum_rows(folder: Path) -> Iterator[list[str]]:
    table = pd.read_csv(folder / "cities.csv.gz")
    people = table["population"][table["continent"] != "Antarctica"].to_numpy(float)
    checked_fit(load_case("cities-12", folder), 0.1, people)
    for k, km, best in SUMS:
        case = load_case(f"cities-{k}", folder) if k else ungrouped("cities", folder)
        selector, seconds = checked_fit(case, km / EARTH_KM, people)
        yield [f"{k or 'Any number of'} cities, {km:,} km", *figures(selector, best, seconds)]


def rdkit_rows(folder: Path) -> Iterator[list[str]]:
    case, floor = ungrouped("hiv", folder), 0.6501
    vectors = peers.rdkit_vectors(case.X)
    checked_fit(replace(case, X=case.X[:4000]), floor)
    ours = FairMaxMinSelector(metric="jaccard", min_distance=floor, n_jobs=2, random_state=0)
    calls = {
        "skfmmd": lambda: ours.fit(case.X).indices_,
        "RDKit LeaderPicker": partial(peers.rdkit_leaders, vectors, floor),
        "RDKit MaxMinPicker": partial(peers.rdkit_pick_until, vectors, floor),
    }
    for name, call in calls.items():
        rows, seconds = timed(call)
        yield [name, f"{len(rows):,}", f"{least_distance(case.X, rows, 'jaccard'):.4f}", f"{seconds:.1f}"]


def pyversity_rows(folder: Path) -> Iterator[list[str]]:
    """Each of pyversity's selections sets the floor at which ours is made."""
    from pyversity import diversify

    X, _, _ = large_data_set("intents", folder)
    queries = np.random.default_rng(0).choice(len(X), N_QUERIES, replace=False)
    for strategy in "mmr", "msd", "dpp":
        measured = []
        for query in queries:
            relevance = (X @ X[query]).astype(float)
            results = np.argsort(-relevance)[1 : N_RESULTS + 1]
            rows, scores = X[results], relevance[results]
            theirs, their_seconds = timed(partial(diversify, rows, scores, N_SHOWN, strategy, 0.5), 3)
            floor = least_distance(rows, theirs.indices, "cosine") * (1 - 1e-9)
            ours = FairMaxMinSelector(N_SHOWN, objective="score", metric="cosine", min_distance=floor, random_state=0)
            seconds = timed(partial(ours.fit, rows, scores=scores), 3)[1]
            measured.append((ours.objective_ / scores[theirs.indices].sum(), 1e3 * seconds, 1e3 * their_seconds))
        ratios, our_times, their_times = np.array(measured).T
        gains = f"{ratios.mean() - 1:+.1%}", f"{ratios.min() - 1 + 1e-12:+.1%}"
        yield [strategy.upper(), *gains, f"{np.median(our_times):.1f}", f"{np.median(their_times):.1f}"]


def cost_rows(folder: Path) -> Iterator[list[str]]:
    cities = ungrouped("cities", folder)
    peak = allocated(lambda: checked_fit(cities, 500 / EARTH_KM))
    yield ["The cities at 500 km", f"{peak / 1e6:.0f} MB at the peak"]
    X = np.random.default_rng(0).permutation(large_data_set("wordnet", folder)[0])
    avoided, pool = np.split(X, [50_000])
    selector = FairMaxMinSelector(1000, metric="cosine", n_jobs=2, random_state=0)
    seconds, product = timed(lambda: selector.fit(pool, avoid=avoided))[1], product_seconds(pool, len(avoided))
    yield ["1,000 more rows of wordnet, avoiding 50,000", f"{seconds:.0f} s, or {seconds / product:.1f} products"]


def main() -> None:
    measures = ["Value", "Of best known", "Bound / value", "Seconds"]
    parts = {
        "counts": (count_rows, ["Data, floor", *measures, "Over a random order"]),
        "sums": (sum_rows, ["Case", *measures]),
        "rdkit": (rdkit_rows, ["Method", "Compounds", "Least distance", "Seconds"]),
        "pyversity": (pyversity_rows, ["Strategy", "Our mean gain", "Least", "Our ms", "Their ms"]),
        "costs": (cost_rows, ["Case", "Cost"]),
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks.spacing", description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of public data sets")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    args = parser.parse_args()
    for part in args.only:
        if part not in ("rdkit", "pyversity") or find_spec(part):
            measure, header = parts[part]
            print_table(part.capitalize(), header, measure(args.data))


if __name__ == "__main__":
    main()
