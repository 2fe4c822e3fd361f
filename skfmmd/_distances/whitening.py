"""The parameters of the standardised Euclidean and Mahalanobis distances."""

from typing import Any

import numpy as np

from .checks import ColumnsError, name_some

# A correlation matrix whose least eigenvalue is below this share of its largest cannot be inverted.
SINGULAR = 1e-12


def invert_covariance(covariance: np.ndarray, n_rows: int) -> np.ndarray:
    scales = np.outer(*[np.sqrt(np.diag(covariance))] * 2)
    eigenvalues = np.linalg.eigvalsh(covariance / scales)
    if eigenvalues[0] <= SINGULAR * eigenvalues[-1]:
        raise ValueError(
            f"metric='mahalanobis' needs linearly independent columns, but those of X ({n_rows} rows, "
            f"{len(covariance)} columns) are not. Drop the redundant ones, or pass metric_params={{'VI': ...}}."
        )
    return np.linalg.inv(covariance / scales) / scales


def whitening_weights(name: str, params: dict[str, Any], width: int) -> np.ndarray:
    """The weights under which the Euclidean distance is `name`."""
    key, shape = ("V", (width,)) if name == "seuclidean" else ("VI", (width, width))
    values = np.asarray(params[key], dtype=np.float64)
    if values.shape != shape or not np.isfinite(values).all():
        raise ValueError(f"metric_params[{key!r}] must be finite and of shape {shape}; it has {values.shape}.")
    if name == "seuclidean":
        if (values <= 0).any():
            raise ValueError(f"metric_params['V'] is not positive in {name_some('column', values <= 0)}.")
        return 1 / np.sqrt(values)
    scales = np.sqrt(np.where(np.diag(values) > 0, np.diag(values), 1.0))
    eigenvalues, vectors = np.linalg.eigh((values + values.T) / 2 / np.outer(scales, scales))
    if eigenvalues[0] < -SINGULAR * abs(eigenvalues[-1]):
        raise ValueError("metric_params['VI'] must be positive semi-definite, as an inverse covariance is.")
    return scales[:, None] * vectors * np.sqrt(np.maximum(eigenvalues, 0))


def constant_columns_error(metric: str, columns: list[int]) -> ColumnsError:
    cause = f"metric={metric!r} divides by each column's variance, but X is constant in "
    return ColumnsError(cause, columns, ". Drop constant columns first.")
