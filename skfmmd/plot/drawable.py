"""What every display checks before it makes a figure."""

from __future__ import annotations

from typing import Any

from sklearn.utils.validation import check_is_fitted

from .._estimator.base import BaseFairMaxMin


def check_drawable(display: type, selector: Any) -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            f"{display.__name__} needs matplotlib. Install skfmmd with its `plot` extra, or run: pip install matplotlib"
        ) from error
    if not isinstance(selector, BaseFairMaxMin):
        raise TypeError(
            f"{display.__name__} draws a FairMaxMinSelector or FairMaxMinSampler, not a {type(selector).__name__}. "
            "Pass a SubsetEstimator's selector_, or a Pipeline's selecting step with the X that reaches it."
        )
    check_is_fitted(selector)
