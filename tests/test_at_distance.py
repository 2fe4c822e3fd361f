"""Counts and sums at a given distance, their refusals and their bounds, against enumeration."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from skfmmd import FairMaxMinSelector, MinDistanceError
from skfmmd._packing import coarse, solver
from skfmmd._plans import at_distance
from skfmmd._problem.apportion import derive_bounds
from skfmmd._problem.distinct import zero_one_matrix
from skfmmd._problem.groups import Groups, Supply

from .brute_force import Instance, mixed_instance

SLACK = 1e-9
N = 40


@dataclass
class Request:
    """An instance with a floor that some pair meets exactly. `rule` replaces its quotas, and k may be None."""

    instance: Instance
    k: int | None
    floor: float
    scores: np.ndarray | None
    avoid: np.ndarray | None
    exclude: np.ndarray
    rule: str | None

    @classmethod
    def draw(cls, seed, *, has_k=False, has_scores=False, rule=None):
        rng = np.random.default_rng([seed, 2])
        kinds = ("ranges", "overlapping") if rule else ("ranges", "overlapping", "none", "exact")[: 3 + has_k]
        kind = "ranges" if rule == "equal" else kinds[seed % len(kinds)]
        instance = mixed_instance(seed, kind, n_rows=int(rng.integers(6, 13)), offset=False)
        n, X = len(instance.X), instance.X
        floor = np.quantile(instance.distances[np.triu_indices(n, 1)], 0.6 * rng.random() ** 2, method="lower")
        scores = [rng.random(n), rng.normal(size=n), rng.integers(-1, 4, n) * 1.0, -rng.random(n), 1e6 + rng.random(n)]
        avoid = None
        if rng.random() < 0.3:
            avoid = rng.lognormal(1, 2, (2, n)) if instance.metric == "precomputed" else X[rng.integers(n, size=2)] + 1
        exclude = np.setdiff1d(rng.choice(n, rng.integers(3)), instance.start)
        scores = scores[rng.integers(len(scores))] if has_scores else None
        quotas = instance.quotas or {}
        is_total = kind == "ranges" and not rule and len(quotas) == instance.groups.max() + 1
        is_total = is_total and all(np.isscalar(q) or (q[0] or 0) == q[1] for q in quotas.values())
        return cls(instance, instance.k if has_k or is_total else None, float(floor), scores, avoid, exclude, rule)

    def fit(self, **params):
        instance = self.instance
        selector = FairMaxMinSelector(
            self.k,
            objective="max-min" if self.scores is None else "score",
            min_distance=self.floor,
            quotas=self.rule or instance.quotas,
            metric=instance.metric,
            random_state=0,
        )
        given = {"include": instance.include, "exclude": self.exclude, "scores": self.scores, "avoid": self.avoid}
        return selector.set_params(**params).fit(instance.X, groups=instance.groups, **given)

    @cached_property
    def table(self):
        """(diversity, value) of every selection that meets the quotas, at any distance."""
        instance, table = self.instance, {}
        rows = np.setdiff1d(np.arange(len(instance.X)), self.exclude).tolist()
        clearance = np.full(len(instance.X), np.inf)
        if self.avoid is not None:
            clearance = (self.avoid if instance.metric == "precomputed" else cdist(self.avoid, instance.X)).min(axis=0)
        for k in [self.k] if self.k else range(1, len(rows) + 1):
            subsets, (member, low, high) = np.array(list(combinations(rows, k))), self._limits(k, rows)
            counts = member[subsets].sum(axis=1)
            has_included = np.isin(subsets, instance.include).sum(axis=1) == len(instance.include)
            subsets = subsets[(counts >= low).all(axis=1) & (counts <= high).all(axis=1) & has_included]
            diversity = np.minimum(instance._diversities(subsets), clearance[subsets].min(axis=1))
            values = np.full(len(subsets), k) if self.scores is None else self.scores[subsets].sum(axis=1)
            table |= zip(map(tuple, subsets.tolist()), zip(diversity, values, strict=True), strict=True)
        return table

    def _limits(self, k, rows):
        groups = self.instance.groups
        if not self.rule:
            member, low, high = self.instance._limits
            is_open = [isinstance(q, tuple) and q[1] is None for q in (self.instance.quotas or {}).values()]
            return member, low, np.where(np.array(is_open, dtype=bool), k, high)
        member = groups if groups.ndim == 2 else 1 * (groups[:, None] == np.unique(groups))
        matrix = zero_one_matrix(member.nonzero()[1], member.sum(axis=1), member.shape[1])
        supply = Supply(*(np.bincount(np.array(r, int), minlength=len(member)) for r in (rows, self.instance.include)))
        return member, *derive_bounds(self.rule, k, Groups(list(range(member.shape[1])), matrix), supply, 0.0)

    def check(self, **params):
        """Check all that a fit claims, and return whether it found the optimum or proved that there is none."""
        values = [value for diversity, value in self.table.values() if diversity >= self.floor * (1 - 1e-13)]
        try:
            fitted = self.fit(**params)
        except MinDistanceError as error:
            assert not (error.is_proven and values)
            assert error.best_distance < self.floor
            assert any(np.isclose(diversity, error.best_distance) for diversity, _ in self.table.values()) or (
                "include" in str(error)
            )
            assert error.is_proven or params.get("solver") != "exact"
            return not values
        diversity, value = self.table[tuple(fitted.indices_.tolist())]
        assert diversity >= self.floor * (1 - SLACK) and fitted.min_distance_ == self.floor
        assert fitted.diversity_ == pytest.approx(diversity) and fitted.objective_ == pytest.approx(value, 1e-12)
        assert fitted.objective_bound_ >= max(values) - 1e-11 * max(1, abs(max(values)))
        as_many = [diversity for rows, (diversity, _) in self.table.items() if len(rows) == len(fitted.indices_)]
        assert fitted.upper_bound_ >= max(as_many) * (1 - SLACK)
        assert fitted.is_optimal_ == (fitted.objective_bound_ == fitted.objective_)
        assert fitted.is_optimal_ or params.get("solver") != "exact"
        return value == pytest.approx(max(values), 1e-11)


KINDS = {
    "count": {},
    "sum": {"has_scores": True},
    "sum of k": {"has_scores": True, "has_k": True},
    "proportional count": {"rule": "proportional"},
    "equal count": {"rule": "equal"},
    "proportional sum": {"has_scores": True, "rule": "proportional"},
}


@pytest.fixture
def never_listed(monkeypatch):
    """Treat even a dozen rows as data whose graph is too large, so that pools, cells and blocks are used."""
    monkeypatch.setattr(solver.Solver, "whole", None)
    monkeypatch.setattr(solver, "LEAST_POOL", 3)
    monkeypatch.setattr(solver, "POOL_PER_ROW", 1)
    monkeypatch.setattr(coarse, "CELL_RADII", (0.45,))
    monkeypatch.setattr(at_distance, "COVERING_WORK", 0)


@pytest.mark.parametrize("kind", KINDS)
def test_default_fits_are_true_and_nearly_always_best(kind):
    found = [Request.draw(seed, **KINDS[kind]).check() for seed in range(N)]
    assert np.mean(found) >= 0.97


@pytest.mark.parametrize("kind", KINDS)
def test_exact_fits_are_best_even_with_no_search(kind):
    assert all(Request.draw(seed, **KINDS[kind]).check(solver="exact", effort=0) for seed in range(1000, 1000 + N))


@pytest.mark.parametrize("kind", KINDS)
def test_pools_and_coarse_bounds_are_true(kind, never_listed):
    found = [Request.draw(seed, **KINDS[kind]).check() for seed in range(2000, 2000 + N)]
    assert np.mean(found) >= 0.8
    assert all(Request.draw(seed, **KINDS[kind]).check(solver="exact", effort=0) for seed in range(3000, 3000 + N // 2))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_fits_with_no_time_are_true(kind):
    for seed in range(4000, 4000 + N // 2):
        Request.draw(seed, **KINDS[kind]).check(max_time=0)
