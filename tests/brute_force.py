"""Small seeded instances, and their optima by enumeration on SciPy's distances."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from skfmmd._distances import make_space
from skfmmd._problem import Problem, Quotas

KINDS = ("exact", "ranges", "overlapping", "none")
OPTIONS = ("ties", "duplicates", "offset", "float32", "non_metric", "include", "clusters")


@dataclass(frozen=True)
class Instance:
    """What a user would pass. `groups` holds integer labels, a 0/1 matrix (a group per column) or None.

    `quotas` maps a label or column to a count or to (low, high), and `start` is one feasible selection.
    """

    X: np.ndarray
    metric: str
    groups: np.ndarray | None
    quotas: dict | None
    k: int
    include: np.ndarray
    start: np.ndarray
    assume_metric: bool = False

    @cached_property
    def distances(self):
        """All distances, in the user's units."""
        X = self.X.astype(np.float64)
        return X if self.metric == "precomputed" else squareform(pdist(X, self.metric))

    @cached_property
    def _limits(self):
        """(member, low, high): a column of `member` for each group that has a quota."""
        quotas = self.quotas or {}
        member = np.zeros((len(self.X), len(quotas)), dtype=np.int64)
        for column, name in enumerate(quotas):
            member[:, column] = self.groups == name if self.groups.ndim == 1 else self.groups[:, name]
        ranges = [quota if isinstance(quota, tuple) else (quota, quota) for quota in quotas.values()]
        low = np.array([least or 0 for least, _ in ranges], dtype=np.int64)
        high = np.array([self.k if most is None else most for _, most in ranges], dtype=np.int64)
        return member, low, high

    @cached_property
    def problem(self):
        """The solvers' view. Its distances become the user's through `problem.space.to_user`."""
        member, low, high = self._limits
        profiles, profile = np.unique(member, axis=0, return_inverse=True)
        quotas = Quotas(self.k, sparse.csr_array(profiles), low, high)
        space = make_space(self.X, self.metric, assume_metric=self.assume_metric)
        return Problem(space, profile.ravel().astype(np.intp), quotas, self.include)

    @cached_property
    def selections(self):
        """Every feasible selection, one to a row."""
        subsets = np.array(list(combinations(range(len(self.X)), self.k)))
        return subsets[self._allows(subsets)]

    @cached_property
    def optimum(self):
        """The best diversity, in the user's units."""
        return float(self._diversities(self.selections).max())

    def is_feasible(self, rows):
        return len(set(rows)) == len(rows) == self.k and bool(self._allows(np.array([rows]))[0])

    def diversity(self, rows):
        return float(self._diversities(np.array([rows]))[0])

    def _allows(self, subsets):
        member, low, high = self._limits
        counts = member[subsets].sum(axis=1)
        has_included = np.isin(subsets, self.include).sum(axis=1) == len(self.include)
        return (counts >= low).all(axis=1) & (counts <= high).all(axis=1) & has_included

    def _diversities(self, subsets):
        first, second = np.triu_indices(subsets.shape[1], 1)
        return self.distances[subsets[:, first], subsets[:, second]].min(axis=1, initial=np.inf)


def random_instance(
    seed,
    kind="exact",
    *,
    metric="euclidean",
    n_rows=None,
    k=None,
    ties=False,
    duplicates=False,
    offset=False,
    float32=False,
    non_metric=False,
    include=False,
    clusters=False,
):
    """A feasible instance of one of `KINDS`, by default with 6 to 14 rows and k from 2 to 6.

    `metric` is a name that both SciPy and skfmmd know. `ties` puts the rows on a small grid, `clusters`
    puts them in tight bunches, and `non_metric` replaces them by a random symmetric matrix.
    """
    rng = np.random.default_rng(seed)
    n_rows = n_rows or int(rng.integers(6, 15))
    k = k or int(rng.integers(2, min(n_rows, 6) + 1))
    if non_metric:
        X, metric = _dissimilarities(rng, n_rows, ties), "precomputed"
    else:
        X = _points(rng, n_rows, metric, ties, clusters) + (offset and (1e4 if float32 else 1.7e9))
    if duplicates:
        source = rng.integers(max(2, 2 * n_rows // 3), size=n_rows)
        X = X[np.ix_(source, source)] if non_metric else X[source]
    start = np.sort(rng.choice(n_rows, k, replace=False))
    groups, quotas = _groups_and_quotas(rng, kind, n_rows, start)
    included = np.sort(rng.choice(start, rng.integers(1, min(k, 3) + 1) if include else 0, replace=False))
    return Instance(X.astype(np.float32 if float32 else np.float64), metric, groups, quotas, k, included, start)


def mixed_instance(seed, kind=None, **fixed):
    """An instance whose kind and `OPTIONS` are drawn too, but for those that are given."""
    rng = np.random.default_rng([seed, 1])
    options = {name: bool(rng.random() < 0.25) for name in OPTIONS}
    return random_instance(seed, kind or KINDS[seed % len(KINDS)], **(options | fixed))


def _points(rng, n_rows, metric, ties, clusters):
    angular = metric in {"cosine", "correlation"}
    width = 3 if angular else int(rng.integers(1, 4))
    X = rng.integers(1, 6, (n_rows, width)).astype(float) if ties else rng.normal(size=(n_rows, width))
    if clusters:
        X = 0.1 ** rng.integers(1, 4) * X + X[rng.integers(max(2, n_rows // 2), size=n_rows)]
    # Angles are undefined for zero or constant rows.
    return X + np.array([0, 0, 0.51]) if angular else X


def _dissimilarities(rng, n_rows, ties):
    size = n_rows * (n_rows - 1) // 2
    return squareform(rng.integers(0, 5, size) ** 3.0 if ties else rng.lognormal(0, 2, size))


def _groups_and_quotas(rng, kind, n_rows, start):
    """Quotas around the counts of `start`, which therefore meets them."""
    if kind == "none":
        return None, None
    n_groups = int(rng.integers(2, 5))
    if kind == "overlapping":
        groups = (rng.random((n_rows, n_groups)) < 0.45).astype(np.int64)
        groups[rng.choice(n_rows, n_groups, replace=False), np.arange(n_groups)] = 1
        groups[rng.integers(n_rows), :2] = 1
        counts = groups[start].sum(axis=0)
    else:
        groups = rng.permutation(np.append(np.arange(n_groups), rng.integers(n_groups, size=n_rows - n_groups)))
        counts = np.bincount(groups[start], minlength=n_groups)
    if kind == "exact":
        return groups, dict(enumerate(counts.tolist()))
    quotas = {}
    for group, count in enumerate(counts.tolist()):
        low, high = max(0, count - int(rng.integers(2))), min(len(start), count + int(rng.integers(2)))
        if group == 0 or rng.random() < 0.8:
            quotas[group] = [(low, high), (low, high), (low, None), (None, high), count][rng.integers(5)]
    return groups, quotas
