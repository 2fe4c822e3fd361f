"""Fit a metric to the features, and warn where it would measure something else than the user means."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from .._distances import Space, check_rows, make_metric, make_space, resolve_params
from .._distances.checks import name_some, read_weights
from .._distances.moments import Moments, needs_moments
from .._distances.scales import Scan, find_scales, scan_of
from .._distances.table import SET_FORMULAS
from .._runtime.messages import warn
from .column_kinds import CATEGORY, NUMBER, distinct_cells
from .features import Features, named_columns
from .labels import warn_of_lookalikes
from .text import find_disguise

# The metrics under which a column counts by its size.
UNSCALED = {"euclidean", "l2", "sqeuclidean", "manhattan", "l1", "cityblock", "minkowski", "chebyshev", "nan_euclidean"}
DOMINANT_SHARE = 0.99
# A column is taken for an ID if it has this many rows, and nearly as many values.
LEAST_ID_ROWS, ID_SHARE = 8, 0.9
# The warnings of a large table rest on evenly spaced rows with about this many cells.
MOST_CELLS_SEEN = 2**21
LONGITUDES, LATITUDES = {"longitude", "lon", "lng", "long"}, {"latitude", "lat"}


def open_space(
    features: Features, metric: Any, params: Any, rows: np.ndarray | None, **options: Any
) -> tuple[Space, dict[str, Any]]:
    """The space of `rows`, and the metric's parameters with those that come from X. `options` are `make_space`'s."""
    X, params = features.values, check_metric(features, metric, params)
    with named_columns(features):
        if needs_moments(metric, params):  # Else a column of gaps would be called constant.
            check_rows(X, metric, rows)
        params = resolve_params(X, metric, with_scales(features, metric, params, scan_of(X)))
        space = make_space(X, metric, params, rows=rows, **options)
    step = 1 + (X.nnz if sparse.issparse(X) else X.shape[0] * X.shape[1]) // MOST_CELLS_SEEN
    sample = X[slice(None, None, step) if rows is None else rows[::step]]
    with np.errstate(over="ignore", invalid="ignore"):
        moments = Moments.of(sample, "seuclidean") if needs_variances(features, metric, params) else None
    warn_of_misreading(features, metric, params, sample, moments)
    return space, params


def check_metric(features: Features, metric: Any, params: Any) -> dict[str, Any]:
    """What can be said before any pass over the rows. Return the parameters, with a weight for each value."""
    params = dict(params or {})
    if metric == "gower":
        # A column of vectors counts as one.
        weights = read_weights({"w": _by_position(params.get("w"), features.names)}, len(features.names))
        params["w"] = np.repeat(weights / features.widths, features.widths)
        first = features.values[:1]
        make_metric(first, metric, resolve_params(first, metric, params))
    if metric == "haversine" and len(features.names) == 2:
        first, second = map(_words, features.names)
        if (first & LONGITUDES and not first & LATITUDES) or (second & LATITUDES and not second & LONGITUDES):
            warn(
                f"metric='haversine' takes latitude, then longitude, but the columns are {list(features.names)}. "
                f"Pass feature_columns={list(features.names)[::-1]}."
            )
    return params


def with_scales(features: Features, metric: Any, params: dict[str, Any], scan: Scan) -> dict[str, Any]:
    """The parameters, with the columns' ranges if the metric is Gower's."""
    return params | {"scales": find_scales(scan, features.is_category)} if metric == "gower" else params


def needs_variances(features: Features, metric: Any, params: dict[str, Any]) -> bool:
    """Whether `warn_of_misreading` compares the columns. Those without names are not taken for different units."""
    is_unscaled = isinstance(metric, str) and metric in UNSCALED and params.get("w") is None
    has_names = len(features.names) >= 3 and all(isinstance(name, str) for name in features.names)
    return is_unscaled and has_names and features.columns.kinds is None


def warn_of_misreading(
    features: Features, metric: Any, params: dict[str, Any], sample: Any, moments: Moments | None
) -> None:
    """`sample` has some rows of the values, and `moments` are given if the metric `needs_variances`."""
    if metric == "gower":
        _warn_of_columns(features, params)
    elif isinstance(metric, str) and metric in SET_FORMULAS:
        _warn_of_counts(sample.data if sparse.issparse(sample) else sample, metric)
    elif moments is not None and needs_variances(features, metric, params):
        _warn_of_dominance(moments.squares, features.names, metric)


def _by_position(weights: Any, names: Any) -> Any:
    """Weights that are given by column name, as a list. Columns that they leave out weigh 1."""
    is_series = hasattr(weights, "iloc") and all(isinstance(key, str) for key in weights.index)
    if not (isinstance(weights, Mapping) or is_series):
        return weights
    if unknown := [key for key, _ in weights.items() if key not in names]:
        raise ValueError(
            f"metric_params['w'] has {name_some('column', unknown)}, but distances use {name_some('column', names)}."
        )
    return [weights.get(name, 1.0) for name in names]


def _words(name: Any) -> set[str]:
    """The words of a name such as "pickup_lon" or "decimalLatitude"."""
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", str(name))}


def _warn_of_columns(features: Features, params: dict[str, Any]) -> None:
    identifiers, starts = [], np.cumsum(features.widths) - features.widths
    for name, kind, at in zip(features.names, features.kinds, starts, strict=True):
        if not params["w"][at]:
            continue
        if name in features.text and (disguise := find_disguise(features.text[name], name)):
            warn(
                f"{disguise} As it is, metric='gower' counts its values as categories, all equally far apart. If "
                "that is meant, give it a categorical dtype."
            )
        elif features.n_rows >= LEAST_ID_ROWS and (
            params["scales"]["distinct"][at] >= ID_SHARE if kind == CATEGORY else _is_serial(features, name, kind, at)
        ):
            identifiers.append(name)
        elif name in features.text:
            warn_of_lookalikes(distinct_cells(features.text[name])[0], f"column {name!r} of X", "categories")
    if identifiers:
        warn(
            f"Nearly every row has its own value in {name_some('column', identifiers)}, as in an ID or free text, "
            "which tells metric='gower' nothing about how alike rows are. Name the others in feature_columns."
        )


def _is_serial(features: Features, name: Any, kind: Any, at: int) -> bool:
    """Whether a column of numbers is named as an ID or a saved index is, and has distinct whole values."""
    if kind != NUMBER or not (_words(name) & {"id", "unnamed"} or name == "index"):
        return False
    values = features.values[:, at]
    return bool((values == np.floor(values)).all()) and len(np.unique(values)) >= ID_SHARE * len(values)


def _warn_of_counts(values: np.ndarray, metric: str) -> None:
    if (largest := values.max(initial=0)) > 1 and (values.dtype.kind != "f" or (values == np.floor(values)).all()):
        warn(
            f"metric={metric!r} reads any value but 0 as true, yet X has whole numbers such as {largest:g}. If they "
            "are packed bits, pass numpy.unpackbits(X, axis=1); if counts, use metric='tanimoto'; else pass X != 0."
        )


def _warn_of_dominance(squares: np.ndarray, names: Any, metric: str) -> None:
    if 0 < (total := squares.sum()) < np.inf and (share := squares.max() / total) >= DOMINANT_SHARE:
        warn(
            f"Column {names[squares.argmax()]!r} has {np.floor(1000 * share) / 10:g}% of the variance of X, so it all "
            f"but decides the distances under metric={metric!r}. Scale the columns first, as StandardScaler does, or "
            "use metric='gower' or 'seuclidean'."
        )
