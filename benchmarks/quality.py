"""Diversity and time under quotas, beside the baselines and max-div."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from . import peers
from .common import checked_fit, fit, print_table, timed
from .datasets import BUILT_IN, PUBLIC, Case, load_case

SEEDS = range(3)
MAX_DIV_SECONDS = 20
# The baselines that make one pass per chosen row, or bisect, take minutes beyond this k.
MOST_BASELINE_K = 1000
PLOTTED = ["adult-100", "letter-130", "tox21-100", "cities-60"]
EFFORTS, MAX_DIV_CURVE = [0, 0.03, 0.1, 0.3, 1, 4], [0.5, 4]

Point = tuple[float, float]


def run(folder: Path | None, figure: Path | None) -> None:
    names = [*BUILT_IN, *(PUBLIC if folder else [])]
    plotted = PLOTTED if folder else BUILT_IN
    curves: dict[str, dict[str, list[Point]]] = {}
    if find_spec("max_div"):
        import_module("max_div").numba_precompile()  # Or it would spend its budget on compiling.

    def rows() -> Iterator[list[str]]:
        for name in names:
            case = load_case(name, folder)
            row, points = _compare(case)
            if figure and name in plotted:
                curves[name] = _curves(case, points)
            yield row

    header = ["Case", "Diversity", "Of best known (least of 3 seeds)", "Bound / diversity", "Seconds"]
    header += ["Random", "Greedy", "Paper alone", "max-div", "max-div seconds"]
    print_table("Under quotas; the others as a share of our diversity", header, rows())
    if figure:
        _plot(curves, figure)


def _compare(case: Case) -> tuple[list[str], dict[str, list[Point]]]:
    fit(case, effort=0.01)  # Loads the compiled code.
    fits = [checked_fit(case, random_state=seed) for seed in SEEDS]
    ours, seconds = fits[0][0], np.median([seconds for _, seconds in fits])
    calls = {"Stratified random": lambda: peers.stratified_random(case)}
    if case.k <= MOST_BASELINE_K:
        calls["Quota-aware greedy"] = lambda: peers.quota_greedy(case)
        calls["The paper alone"] = lambda: fit(case, solver="certificate", max_time=MAX_DIV_SECONDS).indices_
    if find_spec("max_div"):
        calls["max-div"] = lambda: peers.max_div(case, MAX_DIV_SECONDS)
    points = {}
    for label, call in calls.items():
        rows, peer_seconds = timed(call)
        points[label] = [(peer_seconds, case.judge(rows))]

    def share(label: str) -> str:
        if label not in points:
            return "not run"
        return "broke a quota" if np.isnan(points[label][0][1]) else f"{points[label][0][1] / ours.diversity_:.1%}"

    least = min(selector.diversity_ for selector, _ in fits) / case.reference
    of_best = "" if np.isnan(least) else f"{ours.diversity_ / case.reference:.1%} ({least:.1%})"
    row = [case.name, f"{ours.diversity_:.5g}", of_best, f"{ours.upper_bound_ / ours.diversity_:.2f}", f"{seconds:.2f}"]
    row += map(share, ["Stratified random", "Quota-aware greedy", "The paper alone", "max-div"])
    return [*row, f"{points['max-div'][0][0]:.0f}" if "max-div" in points else ""], points


def _curves(case: Case, points: dict[str, list[Point]]) -> dict[str, list[Point]]:
    fits = [checked_fit(case, effort=effort) for effort in EFFORTS]
    curves = {"skfmmd, effort 0 to 4": [(seconds, selector.diversity_) for selector, seconds in fits], **points}
    for budget in MAX_DIV_CURVE if "max-div" in points else []:
        rows, seconds = timed(lambda budget=budget: peers.max_div(case, budget))
        curves["max-div"].insert(-1, (seconds, case.judge(rows)))
    return curves


def _plot(curves: dict[str, dict[str, list[Point]]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.4), layout="constrained")
    axes = figure.subplots(1, len(curves), sharex=True, sharey=True)
    for ax, (name, methods) in zip(axes, curves.items(), strict=True):
        best = np.nanmax([diversity for points in methods.values() for _, diversity in points])
        for (label, points), marker in zip(methods.items(), "osD^v", strict=False):
            seconds, diversity = np.array(points).T
            ax.plot(seconds, 100 * diversity / best, marker=marker, markersize=4, label=label)
        ax.set(title=name, xscale="log", xlabel="Seconds")
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("Diversity, % of the best shown")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(path, dpi=90)
