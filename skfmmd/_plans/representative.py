"""Rows that resemble the data as a whole: find the floor, draw a sample of the data, and choose from the sample."""

from __future__ import annotations

import math

import numpy as np

from .._problem import Problem
from .._representative import Limits, Sample, Strata, choose_rows, energy_distance
from .._runtime import Run
from .._sources import Pool, Source
from .._sources.row_block import Rows
from .._sources.sampling import CountCells, Draw
from .floor import find_floor
from .settings import Goal, Objective, Result, Settings

# The most that a sample of data that is not held may take, unless k alone needs more.
SAMPLE_BYTES = 2**28


def represent(source: Source, goal: Goal, settings: Settings, run: Run) -> Result:
    with run.progress.stage("finding the floor", 0.35):
        floor = find_floor(source, goal, settings, run)
    limits, rng = Limits.of(source.view.metric.cost, settings.effort), np.random.default_rng(settings.seed)
    with run.progress.stage("sampling the data", 0.05):
        pool, strata, draw = _draw(source, floor.pool, limits, settings.seed, run)
        rows, sample = _sample(pool, floor.bracket.rows, strata, draw, limits, run)
    with run.progress.stage("matching the data", 0.55):
        feasible = np.searchsorted(rows, floor.bracket.rows)
        chosen, is_optimal = choose_rows(sample, strata, floor.threshold, feasible, limits, rng, run)
    with run.progress.stage("measuring the energy distance", 1.0):
        energy = energy_distance(sample, chosen, limits, rng, run) * _unit(pool.problem)
    if run.expired() and not is_optimal and np.array_equal(np.sort(chosen), np.sort(feasible)):
        settings.warn(
            "max_time ended before representative rows were found that meet the quotas and the floor. These rows "
            "meet both, but are only far apart. Raise max_time."
        )
    objective = Objective(energy, 0.0 if energy >= 0 else -math.inf, is_optimal and len(rows) == source.sizes.sum())
    return Result(pool, rows[chosen], floor.bracket.bound, floor.bracket.n_iter, floor.distance, objective)


def _draw(source: Source, pool: Pool, limits: Limits, seed: int, run: Run) -> tuple[Pool, Strata, Draw]:
    """Decide the strata and which rows are drawn, and return a pool that holds those after the rows of `pool`."""
    is_held = source.is_all_in(pool)
    counter = CountCells(source.view.merged_profile, source.target_kind == "classes")
    # With no sample there is no first selection, so max_time does not end these passes.
    cells = counter.visit(_labels(pool)) if is_held else source.read(counter, run, timed=False)
    strata = Strata.of(source.quotas, cells.profile, cells.label, cells.sizes)
    most_rows = math.inf if is_held else SAMPLE_BYTES / source.view.metric.row_bytes
    draw = Draw(counter, cells, strata.sampling_rates(limits.sample_sizes(strata.expected, most_rows)), seed)
    return pool if is_held else source.extended(pool, source.read(draw, run, timed=False)), strata, draw


def _sample(
    pool: Pool, feasible: np.ndarray, strata: Strata, draw: Draw, limits: Limits, run: Run
) -> tuple[np.ndarray, Sample]:
    """The drawn and the `feasible` rows of the pool, ascending, and those as a sample. Only drawn rows have weight."""
    problem, labels = pool.problem, _labels(pool)
    is_drawn = draw.takes(labels)
    rows = np.union1d(np.flatnonzero(is_drawn), feasible)
    cell = draw.cell_of(labels[rows])
    weight = np.divide(strata.weight[cell], draw.rates[cell], out=np.zeros(len(rows)), where=is_drawn[rows])
    sampled = Problem(
        problem.space.view(rows),
        problem.profile[rows],
        problem.quotas,
        np.searchsorted(rows, problem.included),
        problem.clearance_of(rows),
        problem.avoided,
    )
    numbers = None if pool.target is None or draw.counter.has_classes else pool.target[rows]
    return rows, Sample.of(sampled, weight, strata.stratum[cell], numbers, limits, run)


def _labels(pool: Pool) -> Rows:
    """The rows of a pool with their numbers in place of their values, which spares a copy."""
    numbers = np.arange(pool.problem.n_rows)
    return Rows(numbers, pool.in_x(numbers), pool.profile, pool.target)


def _unit(problem: Problem) -> float:
    """The user's distance for one unit of the space's, if they are proportional. Else the space's is reported."""
    unit = float(problem.space.to_user(1.0))
    return unit if math.isclose(problem.space.to_user(0.5), unit / 2) else 1.0
