"""Other ways to choose rows. The libraries among them are imported only when they are called."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import optimize
from sklearn.metrics import pairwise_distances

from .datasets import Case, jaccard

# A distance matrix of more rows would take over 1.6 GB.
MOST_MATRIX_ROWS = 20_000


def stratified_random(case: Case, seed: int = 0) -> np.ndarray:
    rng = np.random.default_rng(seed)
    profile, counts = _profile_counts(case)
    return np.concatenate([rng.permutation(np.flatnonzero(profile == p))[:count] for p, count in enumerate(counts)])


def quota_greedy(case: Case, seed: int = 0) -> np.ndarray:
    """Farthest first among the rows whose combination of groups still has places."""
    profile, places = _profile_counts(case)
    gap = np.where(places[profile] > 0, np.inf, -1.0)
    rows = [int(np.random.default_rng(seed).choice(np.flatnonzero(gap > 0)))]
    while len(rows) < case.k:
        row = rows[-1]
        gap = np.minimum(gap, pairwise_distances(case.X[[row]], case.X, metric=case.metric).ravel())
        gap[row] = -1
        places[profile[row]] -= 1
        if places[profile[row]] == 0:
            gap[profile == profile[row]] = -1
        rows.append(int(gap.argmax()))
    return np.array(rows)


def _profile_counts(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """Each row's combination of groups, and counts per combination that meet the quotas."""
    members, low, high = case.constraints()
    _, first, profile, sizes = np.unique(
        np.packbits(members, axis=1), axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    matrix = np.vstack([members[first].T, np.ones(len(sizes))])
    quotas = optimize.LinearConstraint(matrix, np.append(low, case.k), np.append(high, case.k))
    found = optimize.milp(0 * sizes, integrality=1, bounds=optimize.Bounds(0, sizes), constraints=quotas)
    return profile.ravel(), np.rint(found.x).astype(int)


def max_div(case: Case, seconds: float) -> np.ndarray:
    """Two workers, one from max-div's default start and one from its farthest-point start."""
    import max_div as md

    members, low, high = case.constraints()
    constraints = [
        md.Constraint(int_set=set(np.flatnonzero(column).tolist()), min_count=int(least), max_count=int(most))
        for column, least, most in zip(members.T, low, high, strict=True)
    ]
    shared = {"k": case.k, "diversity_metric": md.DiversityMetric.min_separation(), "constraints": constraints}
    if case.metric == "euclidean" or (case.metric == "cosine" and case.X.shape[0] > MOST_MATRIX_ROWS):
        # The cosine cases have rows of unit length, whose Euclidean distances order pairs alike.
        problem = md.MaxDivProblem.new(case.X, **shared)
    elif case.metric == "haversine":  # Chords order pairs as arcs do.
        north, east = case.X.T
        points = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
        problem = md.MaxDivProblem.new(points, **shared)
    else:
        problem = md.MaxDivProblem.from_distances(_matrix(case), **shared)
    workers = [md.WorkerConfig(), md.WorkerConfig(init_strategy=md.InitializationStrategy.farthest_point())]
    builder = md.ParallelMaxDivSolverBuilder(problem).with_custom_worker_groups(md.seconds(seconds), workers)
    return np.asarray(builder.with_seed(0).build().solve(verbosity=0).i_selected)


def _matrix(case: Case) -> np.ndarray:
    """Cosine or Jaccard distances by matrix products, the quickest way to hand them to a peer."""
    X = case.X.astype(np.float32)
    distances = jaccard(X, X) if case.metric == "jaccard" else pairwise_distances(X, metric=case.metric)
    np.fill_diagonal(distances, 0)
    return np.maximum(distances, distances.T)


def numpy_farthest_first(X: np.ndarray, k: int) -> np.ndarray:
    """The usual loop, at its best: column by column for few columns, else on BLAS."""
    columns = X.T.copy() if X.shape[1] < 8 else None
    squares = np.einsum("ij,ij->i", X, X)
    gap, rows = np.full(len(X), np.inf, dtype=X.dtype), [0]
    while len(rows) < k:
        x = X[rows[-1]]
        if columns is None:
            distances = squares - 2 * (X @ x) + x @ x
        else:
            distances = sum((column - value) ** 2 for column, value in zip(columns, x, strict=True))
        rows.append(int(np.minimum(gap, distances, out=gap).argmax()))
    return np.array(rows)


def fpsample_kd(X: np.ndarray, k: int) -> np.ndarray:
    import fpsample

    return np.asarray(fpsample.bucket_fps_kdline_sampling(X, k, h=9, start_idx=0), dtype=np.intp)


def rdkit_vectors(bits: np.ndarray) -> list[Any]:
    from rdkit import DataStructs

    return [DataStructs.CreateFromBinaryText(row.tobytes()) for row in np.packbits(bits, axis=1)]


def rdkit_pick(vectors: list[Any], k: int) -> np.ndarray:
    from rdkit.SimDivFilters import MaxMinPicker

    return np.array(MaxMinPicker().LazyBitVectorPick(vectors, len(vectors), k, seed=1))


def rdkit_leaders(vectors: list[Any], distance: float) -> np.ndarray:
    from rdkit.SimDivFilters import rdSimDivPickers

    return np.array(rdSimDivPickers.LeaderPicker().LazyBitVectorPick(vectors, len(vectors), distance, numThreads=2))


def rdkit_pick_until(vectors: list[Any], distance: float) -> np.ndarray:
    from rdkit.SimDivFilters import MaxMinPicker

    size = len(vectors)
    return np.array(MaxMinPicker().LazyBitVectorPickWithThreshold(vectors, size, size, distance, seed=1)[0])
