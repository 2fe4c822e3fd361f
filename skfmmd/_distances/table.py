"""The table of metrics: which back end serves a name, and whether it obeys the triangle inequality."""

from __future__ import annotations

import difflib
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import distance as scipy_distance

from . import binary, coordinates, few_bits, vectors
from .checks import check_rows, check_span, iter_blocks, magnitudes, read_weights, without_gaps
from .dense import DenseNorm
from .general import CallableMetric, Minkowski, NanEuclidean, Precomputed, SciPyMetric, SparseManhattan
from .gower import make_gower
from .matrix_checks import check_matrix
from .metric import Metric, dense_float64
from .moments import Moments, needs_moments
from .products import DenseProducts, SparseProducts
from .scales import find_scales, scan_of
from .space import Space
from .sphere import make_haversine
from .tanimoto import MOST_SPARSE_SHARE, DenseTanimoto, SparseTanimoto
from .whitening import whitening_weights

ALIASES = {"l2": "euclidean", "l1": "manhattan", "cityblock": "manhattan", "matching": "hamming"}
MINKOWSKI_NAMES = {1: "manhattan", 2: "euclidean", math.inf: "chebyshev"}
SET_FORMULAS = {
    "jaccard": binary.JACCARD,
    "dice": binary.JACCARD,
    "rogerstanimoto": binary.ROGERS_TANIMOTO,
    "sokalmichener": binary.ROGERS_TANIMOTO,
    "sokalsneath": binary.SOKAL_SNEATH,
    "russellrao": binary.RUSSELL_RAO,
    "yule": binary.YULE,
}
NORMS = {"manhattan": vectors.ABSOLUTES, "chebyshev": vectors.LARGEST, "hamming": vectors.UNEQUAL}
EUCLIDEAN_FAMILY = {"euclidean", "sqeuclidean", "cosine", "correlation", "seuclidean", "mahalanobis"}
SCIPY_ONLY = {"minkowski", "canberra", "braycurtis"}
SCIPY_SPELLINGS = {"manhattan": "cityblock", "sokalmichener": "rogerstanimoto"}
OTHERS = {"gower", "tanimoto", "haversine", "nan_euclidean", "precomputed"}
NAMES = {*SET_FORMULAS, *NORMS, *EUCLIDEAN_FAMILY, *SCIPY_ONLY, *OTHERS}
NOT_METRIC = {"braycurtis", "russellrao", "yule"}
# These stay metrics under SciPy's non-negative column weights `w`.
METRIC_WHEN_WEIGHTED = {"euclidean", "minkowski", "canberra", *NORMS, *SET_FORMULAS} - NOT_METRIC
OWN_PARAMS = {
    "minkowski": {"p", "w"},
    "euclidean": {"squared", "w"},
    "seuclidean": {"V"},
    "mahalanobis": {"VI"},
    "nan_euclidean": {"missing_values", "squared", "copy"},
    "gower": {"w", "scales"},
    "haversine": {"degrees", "radius"},
    "precomputed": set(),
}

# In the back ends' units: cosine and correlation are chords of the unit sphere. They hold under weights too.
DIAMETERS = dict.fromkeys([*SET_FORMULAS, "hamming", "gower", "tanimoto"], 1.0) | {
    "yule": 2.0,
    "cosine": 2.0,
    "correlation": 2.0,
    "haversine": math.pi,
}

LEAST_BLAS_COLUMNS = 24
SAMPLE_ROWS = 256
LEAST_UNSCALED, MOST_UNSCALED = 1e-100, 1e100
EPSILON = float(np.finfo(np.float64).eps)


def make_space(
    X: Any,
    metric: str | Callable[..., float] = "euclidean",
    params: dict[str, Any] | None = None,
    *,
    assume_metric: bool = False,
    rows: np.ndarray | None = None,
    whole: bool = True,
) -> Space:
    """Check X, a numeric array or a CSR matrix, and return the space of its `rows` (by default, all).

    If X is not the `whole` data, the space's metric can measure other rows too.
    """
    if metric == "precomputed":
        check_matrix(X, rows)
        backend = make_metric(X, metric, params, assume_metric=assume_metric)
        return Space(np.arange(X.shape[0]) if rows is None else rows, backend, encoded=True)
    check_rows(X, metric, rows, params=params)
    backend = make_metric(X, metric, resolve_params(X, metric, params), assume_metric=assume_metric, whole=whole)
    return Space(X, backend, rows=rows)


def resolve_params(X: Any, metric: Any, params: dict[str, Any] | None) -> dict[str, Any]:
    """The metric's parameters, with those that depend on the data computed once from all rows."""
    params = dict(params or {})
    if metric == "gower" and "scales" not in params:
        return params | {"scales": find_scales(scan_of(X), np.zeros(X.shape[1], dtype=bool))}
    return params | Moments.of(X, metric).params() if needs_moments(metric, params) else params


def sample_positions(n_rows: int) -> np.ndarray:
    """The evenly spaced rows that a back end is fitted to."""
    return np.linspace(0, n_rows - 1, min(n_rows, SAMPLE_ROWS)).astype(np.intp)


def make_metric(
    X: Any,
    metric: str | Callable[..., float],
    params: dict[str, Any] | None,
    *,
    assume_metric: bool = False,
    whole: bool = True,
    extremes: np.ndarray | None = None,
) -> Metric:
    """The back end for rows like those of X. If X is not the `whole` data, nothing is assumed of the rest.

    The scale is then chosen for X, or for the `extremes` of the whole data if they are given.
    """
    params = dict(params or {})
    if callable(metric):
        backend: Metric = CallableMetric(metric, params, int(8 + 12 * _row_entries(X)))
        backend.is_metric = assume_metric
        return backend
    name = _plain_name(metric, params)
    if name == "precomputed":
        backend = Precomputed(X)
        backend.is_metric = assume_metric
    elif name == "gower":
        backend = make_gower(X.shape[1], params, whole)
    elif name == "tanimoto":
        backend = _tanimoto(X, params, whole)
    elif "w" in params or name in SCIPY_ONLY:
        backend = _from_scipy(name, X.shape[1], params)
    elif name == "nan_euclidean":
        backend = _with_gaps(X, params, whole)
    elif name in EUCLIDEAN_FAMILY:
        backend = _euclidean(X, name, params, X if extremes is None else extremes)
    elif name == "haversine":
        backend = make_haversine(params)
    elif name in SET_FORMULAS or (name == "hamming" and (X.dtype == bool or (whole and _is_binary(X)))):
        backend = _sets(X, name)
    elif name == "manhattan" and sparse.issparse(X):
        backend = SparseManhattan(_row_entries(X))
    else:
        backend = DenseNorm(NORMS[name], X.shape[1])
    backend.name = name
    is_acute = name == "cosine" and whole and sparse.issparse(X) and X.data.min(initial=0) >= 0
    backend.diameter = math.sqrt(2) if is_acute else DIAMETERS.get(name, math.inf)
    return backend


def _plain_name(metric: str, params: dict[str, Any]) -> str:
    """The name without aliases. Parameters that only rename the metric are taken out of `params`."""
    name = ALIASES.get(metric, metric)
    if name not in NAMES:
        close = difflib.get_close_matches(str(metric).lower(), [*NAMES, *ALIASES], n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"Use a callable or one of {sorted(NAMES)}."
        raise ValueError(f"Unknown metric {metric!r}. {hint}")
    if unknown := set(params) - OWN_PARAMS.get(name, {"w"}):
        raise ValueError(f"metric={metric!r} does not take the metric_params {sorted(unknown)}.")
    if params.get("w", 0) is None:
        del params["w"]
    if name == "minkowski":
        if not (p := params.setdefault("p", 2)) > 0:
            raise ValueError(f"metric='minkowski' needs p > 0, got p={p}.")
        name = MINKOWSKI_NAMES[params.pop("p")] if p in MINKOWSKI_NAMES else name
    return "sqeuclidean" if name == "euclidean" and params.pop("squared", False) else name


def _from_scipy(name: str, width: int, params: dict[str, Any]) -> Metric:
    if name in {"sqeuclidean", "dice"}:  # As without weights, each is solved as the metric that it grows with.
        root = _from_scipy("jaccard" if name == "dice" else "euclidean", width, params)
        root.to_user = _jaccard_to_dice if name == "dice" else partial(_square, factor=1.0)
        return root
    kind = Minkowski if name in {"minkowski", "euclidean"} and params.get("p", 2) > 1 else SciPyMetric
    backend = kind(SCIPY_SPELLINGS.get(name, name), width, params, name in SET_FORMULAS)
    backend.is_metric = name in METRIC_WHEN_WEIGHTED and params.get("p", 1) >= 1
    return backend


def _with_gaps(X: Any, params: dict[str, Any], whole: bool) -> Metric:
    missing = params.get("missing_values", math.nan)
    backend: Metric = NanEuclidean(X.shape[1], missing)
    if whole and not any(np.isnan(backend.encode(block)).any() for _, block in iter_blocks(X, dense=True)):
        check_span(X)
        return _euclidean(X, "sqeuclidean" if params.get("squared") else "euclidean", {}, X)
    if params.get("squared"):
        backend.to_user = partial(_square, factor=1.0)
    return backend


def _sets(X: Any, name: str) -> Metric:
    formula, width = SET_FORMULAS.get(name, binary.HAMMING), X.shape[1]
    backend: Metric
    if sparse.issparse(X):
        backend = binary.SparseSets(formula, width, _row_entries(X))
    elif (row_bits := _sampled_entries(X)) <= few_bits.MOST_DENSITY * width and width <= few_bits.MOST_WIDTH:
        backend = few_bits.FewBitSets(formula, width, row_bits)
    else:
        backend = binary.PackedSets(formula, width)
    backend.is_metric = name not in NOT_METRIC
    if name == "dice":
        backend.to_user, backend.exact = _jaccard_to_dice, _dice
    return backend


def _tanimoto(X: Any, params: dict[str, Any], whole: bool) -> Metric:
    if "w" not in params and whole and _is_binary(X):
        return _sets(X, "jaccard")
    weights, entries = read_weights(params, X.shape[1]), _sampled_entries(X)
    is_sparse = sparse.issparse(X) or entries < MOST_SPARSE_SHARE * X.shape[1]
    return SparseTanimoto(weights, entries) if is_sparse else DenseTanimoto(weights)


def _euclidean(X: Any, name: str, params: dict[str, Any], scale_of: Any) -> Metric:
    sample = without_gaps(X[sample_positions(X.shape[0])])
    change, noise, to_user = _coordinates(scale_of, sample, name, params)
    width = X.shape[1]
    backend: Metric
    if sparse.issparse(X) and width >= LEAST_BLAS_COLUMNS and name in {"euclidean", "sqeuclidean", "cosine"}:
        backend = SparseProducts(_row_entries(X), change)
    elif width >= LEAST_BLAS_COLUMNS:
        backend = DenseProducts(width, change)
        backend.centre_on(backend.encode(sample))
    else:
        backend = DenseNorm(vectors.SQUARES, width, change)
    backend.noise, backend.to_user = noise, to_user
    backend.exact = scipy_distance.sqeuclidean if name == "sqeuclidean" else None
    return backend


def _coordinates(X: Any, sample: Any, name: str, params: dict[str, Any]) -> tuple[Any, float, Callable[[float], float]]:
    """The change that makes `name` Euclidean, the error that it adds, and the way back to the user's units."""
    if name in {"cosine", "correlation"}:
        change = coordinates.unit_length if name == "cosine" else coordinates.standardised
        return change, 64 * EPSILON, partial(_square, factor=0.5)
    if name in {"seuclidean", "mahalanobis"}:
        # Medians of distinct rows: noise that followed a far outlier would let any selection pass for optimal.
        sample = np.unique(dense_float64(sample), axis=0)
        origin, weights = np.median(sample, axis=0), whitening_weights(name, params, sample.shape[1])
        lengths = np.linalg.norm(coordinates.whitened(abs(sample - origin), np.zeros(1), abs(weights)), axis=1)
        noise = 256 * EPSILON * float(np.quantile(lengths, 0.5, method="lower"))
        return partial(coordinates.whitened, origin=origin, weights=weights), noise, float
    unit = _unit(X, sample)
    rescale = None if unit == 1.0 else partial(coordinates.scaled, factor=1 / unit)
    return rescale, 0.0, partial(_scaled_square if name == "sqeuclidean" else coordinates.scaled, factor=unit)


def _unit(X: Any, sample: Any) -> float:
    """A power of two, which rescales exactly, that brings the largest value just within the range of squares."""
    if X.dtype.kind != "f" or X.dtype.itemsize < 8 or LEAST_UNSCALED < magnitudes(sample)[1] < MOST_UNSCALED:
        return 1.0
    check_span(X)
    largest = magnitudes(X)[1] or 1.0
    return 2.0 ** round(math.log2(largest / min(max(largest, LEAST_UNSCALED), MOST_UNSCALED)))


def _row_entries(X: Any) -> float:
    return X.nnz / max(X.shape[0], 1) if sparse.issparse(X) else X.shape[1]


def _sampled_entries(X: Any) -> float:
    """About how many values of a row are not 0."""
    sample = X[sample_positions(X.shape[0])]
    return float((sample != 0).sum() / max(sample.shape[0], 1))


def _is_binary(X: Any) -> bool:
    values = (block.data if sparse.issparse(block) else block for _, block in iter_blocks(X))
    return all(((part == 0) | (part == 1)).all() for part in values)


def _square(distance: float, factor: float) -> float:
    return factor * distance * distance


def _scaled_square(distance: float, factor: float) -> float:
    return _square(distance * factor, 1.0)


def _jaccard_to_dice(distance: float) -> float:
    return distance / (2 - distance) if distance <= 1 else (1.0 if math.isfinite(distance) else distance)


def _dice(row: np.ndarray, other: np.ndarray) -> float:
    return float(scipy_distance.dice(row != 0, other != 0))
