"""Instances built to need the paper's harder steps. Rows are close if they are less than `RADIUS` apart."""

from itertools import combinations

import numpy as np

from .brute_force import Instance

RADIUS = 1.25
NONE = np.zeros(0, dtype=np.intp)


def from_close_pairs(colours, pairs, start):
    """Exact quotas on a metric of far-apart clusters: 1 for the given pairs, 2 for others in a cluster, else 100."""
    cluster = np.arange(len(colours))
    for first, second in pairs:
        cluster[cluster == cluster[second]] = cluster[first]
    distances = np.where(cluster[:, None] == cluster, 2.0, 100.0)
    for first, second in pairs:
        distances[first, second] = distances[second, first] = 1.0
    np.fill_diagonal(distances, 0.0)
    colours = np.array(colours)
    quotas = dict(enumerate(np.bincount(colours[start], minlength=colours.max() + 1).tolist()))
    return Instance(distances, "precomputed", colours, quotas, len(start), NONE, np.array(start), assume_metric=True)


def doubling_tree(n_colours):
    """Row 0 is bad, and every candidate has a blocker of each later colour, so 2^(m-1) additions are needed.

    Its partner, row 1, is the only row of one further colour.
    """
    colours, pairs, start, vacancies = [0, n_colours], [(0, 1)], [0, 1], [0]
    while vacancies:
        colour, addition = vacancies.pop(), len(colours)
        colours.append(colour)
        for later in range(colour + 1, n_colours):
            pairs.append((addition, len(colours)))
            start.append(len(colours))
            colours.append(later)
            vacancies.append(later)
    return from_close_pairs(colours, pairs, start)


def competing_groups(n_groups, quota, n_places, slack=0):
    """Each group has a row at each place, and places are 1,000 apart. Alone, any group can spread out."""
    place, groups = np.divmod(np.arange(n_groups * n_places), n_groups)
    start = np.flatnonzero(place < quota)
    quotas = dict.fromkeys(range(n_groups), (quota - slack, quota + slack))
    return Instance((1000.0 * place + groups)[:, None], "euclidean", groups, quotas, len(start), NONE, start)


def formula(seed, n_variables):
    """A random 3-SAT formula near its threshold: a colour per clause, and opposite literals in one cluster."""
    rng = np.random.default_rng(seed)
    n_clauses = int(4.3 * n_variables)
    variable = np.concatenate([rng.choice(n_variables, 3, replace=False) for _ in range(n_clauses)])
    sign = rng.integers(2, size=len(variable))
    pairs = [(i, j) for i, j in combinations(range(len(sign)), 2) if variable[i] == variable[j] and sign[i] != sign[j]]
    return from_close_pairs(np.repeat(np.arange(n_clauses), 3), pairs, np.arange(0, len(sign), 3))


def planted(seed, kind, n_places=5, n_groups=3):
    """An instance that is its own net, and whose `start` has one row at each of some far-apart places.

    Rows of one place have distinct profiles, and are often close.
    """
    rng = np.random.default_rng(seed)
    subsets = (np.arange(2**n_groups)[:, None] >> np.arange(n_groups)) & 1
    profiles = subsets if kind == "overlapping" else np.eye(n_groups, dtype=np.int64)
    sizes = rng.integers(1, 4, n_places)
    member = np.concatenate([profiles[rng.choice(len(profiles), size, replace=False)] for size in sizes])
    X = np.repeat(100.0 * np.arange(n_places), sizes) + rng.uniform(0, 1.7 * RADIUS, sizes.sum())
    hidden = np.cumsum(sizes) - 1
    slack = np.zeros((2, n_groups), dtype=int) if kind == "exact" else rng.integers(2, size=(2, n_groups))
    counts = member[hidden].sum(axis=0)
    quotas = {g: (max(counts[g] - slack[0, g], 0), min(counts[g] + slack[1, g], n_places)) for g in range(n_groups)}
    return Instance(X[:, None], "euclidean", member, quotas, n_places, NONE, hidden)
