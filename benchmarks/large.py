"""Large k, wide rows and many groups, beside max-div."""

from __future__ import annotations

from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from . import peers
from .common import allocated, checked_fit, fit, print_table, product_seconds, timed
from .datasets import LARGE, Case, load_large
from .quality import MAX_DIV_SECONDS

# Beyond this many rows times k times columns, max-div's start alone takes many minutes.
MOST_MAX_DIV_WORK = 2e10


def run(folder: Path) -> None:
    if find_spec("max_div"):
        import_module("max_div").numba_precompile()
    header = ["Case", "Of best known", "Bound / diversity", "Seconds", "`effort=0`", "Its seconds"]
    rows = (_compare(load_large(name, folder)) for name in LARGE)
    print_table("Large cases, as shares of the best known", [*header, "max-div", "Its seconds"], rows)


def _compare(case: Case) -> list[str]:
    _load_kernels(case)
    (ours, seconds), (greedy, greedy_seconds) = checked_fit(case), checked_fit(case, effort=0)
    row = [case.name, f"{ours.diversity_ / case.reference:.1%}", f"{ours.upper_bound_ / ours.diversity_:.2f}"]
    row += [f"{seconds:.1f}", f"{greedy.diversity_ / case.reference:.1%}", f"{greedy_seconds:.1f}"]
    if not (find_spec("max_div") and _suits_max_div(case)):
        return [*row, "not run", ""]
    rows, seconds = timed(lambda: peers.max_div(case, MAX_DIV_SECONDS))
    share = case.judge(rows) / case.reference
    return [*row, "broke a quota" if np.isnan(share) else f"{share:.1%}", f"{seconds:.0f}"]


def _suits_max_div(case: Case) -> bool:
    n_rows, width = case.X.shape
    return n_rows <= peers.MOST_MATRIX_ROWS or (
        case.metric != "jaccard" and n_rows * case.k * width <= MOST_MAX_DIV_WORK
    )


def _load_kernels(case: Case) -> None:
    fit(replace(case, X=case.X[:3000], k=100, groups=None, quotas=None), effort=0.1)


def run_huge(folder: Path) -> None:
    runs = [("wordnet-11766", {}), ("wordnet-11766", {"n_jobs": 1}), ("wordnet-11766", {"max_time": 5})]
    runs += [("wordnet-11766", {"effort": 0}), ("wordnet-11766", {"effort": 0, "n_jobs": 1})]
    runs += [("blended-100000", {"effort": 0})]
    header = ["Case", "Settings", "Diversity", "Seconds", "Products", "Extra MB"]
    print_table("A tenth of a set of embeddings", header, (_cost(load_large(n, folder), p) for n, p in runs))


def _cost(case: Case, params: dict[str, float]) -> list[str]:
    """One fit gives both the time and the memory. Tracing adds little where matrix products dominate."""
    _load_kernels(case)
    fits, product = [], product_seconds(case.X, case.k)
    peak, seconds = timed(lambda: allocated(lambda: fits.append(fit(case, **params))))
    settings = ", ".join(f"`{name}={value}`" for name, value in params.items()) or "Default"
    figures = f"{fits[0].diversity_:.4f}", f"{seconds:.1f}", f"{seconds / product:.2f}", f"{peak / 1e6:,.0f}"
    return [case.name, settings, *figures]
