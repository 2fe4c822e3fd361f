"""The instances with published optima or records, under solver="auto" and solver="exact"."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .common import checked_fit, fit, print_table
from .datasets import Case, load_case, published_cases

EXACT = {"solver": "exact", "max_time": 60}
LARGE_CASES = ["adult-20", "adult-60", "adult-100", "cities-60", "cities-600", "mnist-100"]
HEADER = ["Set", "Instances", "Matched", "Proven optimal", "Mean of published", "Least", "Median seconds", "Most"]


def run_auto(folder: Path) -> None:
    families = ["adult1000", "mdplib", "tsplib"]
    print_table("Published values", HEADER, (_summary(name, published_cases(name, folder)) for name in families))


def run_exact(folder: Path) -> None:
    sets = {
        "adult1000": published_cases("adult1000", folder),
        "mdplib, n = 100": (case for case in published_cases("mdplib", folder) if len(case.X) == 100),
        "tsplib, k = 5 and 10": (case for case in published_cases("tsplib", folder) if case.k <= 10),
    }
    print_table("Proofs, in 60 s each", HEADER, (_summary(name, cases, **EXACT) for name, cases in sets.items()))
    header = ["Case", "Diversity", "Bound / diversity", "Seconds"]
    print_table("Bounds, in 60 s each", header, (_bound_row(load_case(name, folder)) for name in LARGE_CASES))


def _summary(name: str, cases: Iterable[Case], **params: Any) -> list[Any]:
    results = []
    for case in cases:
        if not results:
            fit(case, **params)  # Loads the compiled code.
        selector, seconds = checked_fit(case, **params)
        matched = selector.diversity_ >= case.reference - case.tolerance
        results.append((matched, selector.is_optimal_, selector.diversity_ / case.reference, seconds))
    matched, proven, share, times = np.array(results).T
    figures = f"{share.mean():.2%}", f"{share.min():.2%}", f"{np.median(times):.2f}", f"{times.max():.1f}"
    return [name, len(results), int(matched.sum()), int(proven.sum()), *figures]


def _bound_row(case: Case) -> list[str]:
    selector, seconds = checked_fit(case, **EXACT)
    ratio = "1 (optimal)" if selector.is_optimal_ else f"{selector.upper_bound_ / selector.diversity_:.3f}"
    return [case.name, f"{selector.diversity_:.6g}", ratio, f"{seconds:.1f}"]
