"""Other ways to summarise data. Each chooses `count` rows of one stratum, and returns their positions."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import KMeans

Peer = Callable[[np.ndarray, int, np.random.Generator], np.ndarray]


def random_rows(X: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.choice(len(X), count, replace=False)


def medoids(X: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """A distinct row for each centre of k-means, as near to it as can be."""
    with warnings.catch_warnings(action="ignore"):
        distances = KMeans(count, n_init=1, random_state=rng.integers(2**31)).fit_transform(X)
    return linear_sum_assignment(distances.T)[1]


def facility_location(X: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    return _apricot()(count, metric="euclidean", optimizer="lazy").fit(X.astype(np.float64)).ranking


@cache
def _apricot() -> type:
    """apricot compiles its kernels anew in every fit. They are compiled once here, so that its times are fair."""
    from apricot.functions import facilityLocation as module

    for name in [name for name in vars(module) if name.startswith("calculate_gains")]:
        setattr(module, name, cache(getattr(module, name)))
    module.FacilityLocationSelection(1).fit(np.eye(3))
    return module.FacilityLocationSelection


def twin(X: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Twinning keeps one row in r, for a whole r, so the rows are first cut at random to a multiple of `count`."""
    import twinning

    if (ratio := len(X) // count) < 2 or count < 2:
        return medoids(X, count, rng)
    rows = rng.choice(len(X), ratio * count, replace=False)
    return rows[twinning.twin(np.ascontiguousarray(X[rows], dtype=np.float64), ratio, u1=0).astype(np.intp)]


def installed() -> dict[str, Peer]:
    peers = {"apricot": facility_location, "k-means": medoids, "twinning": twin}
    return {name: peer for name, peer in peers.items() if name == "k-means" or find_spec(name)}
