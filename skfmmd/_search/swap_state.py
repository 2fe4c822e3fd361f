"""The arrays that the swap search works on, bundled so that its kernels take few arguments."""

from typing import NamedTuple

import numpy as np


class Pairs(NamedTuple):
    """Pairs in the order in which they become conflicts: a `tied` one together with the one before it.

    The first `n_given` are conflicts from the start.
    """

    first: np.ndarray
    second: np.ndarray
    tied: np.ndarray
    n_given: int


class Links(NamedTuple):
    """Adjacency lists that grow with the threshold; vertex v has slots from `start[v]` to `stop[v]`."""

    start: np.ndarray
    stop: np.ndarray
    neighbour: np.ndarray
    weight: np.ndarray


class QuotaState(NamedTuple):
    """The quotas and how they stand. Vertices are sorted by profile, from `profile_start[p]` on."""

    profile: np.ndarray
    profile_start: np.ndarray
    groups_start: np.ndarray  # The groups of each profile, as CSR.
    groups: np.ndarray
    low: np.ndarray
    high: np.ndarray
    n_chosen: np.ndarray
    weight: np.ndarray
    price: np.ndarray  # What one more row costs.
    discount: np.ndarray  # One number: the sum of the negative prices, which no profile's price is below.


class Walk(NamedTuple):
    """The selection: the first `n_fixed` of `chosen` never move. `place[v]` is v's position in it, or -1."""

    chosen: np.ndarray
    n_fixed: int
    place: np.ndarray
    key: np.ndarray
    owner: np.ndarray  # The vertex of each time of use.
    bad: np.ndarray  # A bad pair per row: its two vertices, then its two slots.
    removals: np.ndarray
    rng: np.ndarray


class State(NamedTuple):
    """`linked` pairs are conflicts, and the best selection is free of the first `cleared` (-1: there is none)."""

    n_bad: int
    n_broken: int
    linked: int
    cleared: int
    newest: int
    time: int
    work: int
