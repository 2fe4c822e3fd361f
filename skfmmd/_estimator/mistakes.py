"""Calls that are valid Python, but seldom what was meant."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from .._distances.checks import name_some
from .._input.containers import as_array
from .._input.labels import factorise, is_missing
from .._runtime.messages import warn

F = TypeVar("F", bound=Callable[..., Any])


def refuses(wrong: str, right: str) -> Callable[[F], F]:
    """Have a method name the `right` keyword for a `wrong` one, which its signature does not show."""

    def decorate(method: F) -> F:
        @wraps(method)
        def checked(self: Any, *args: Any, **kwargs: Any) -> Any:
            if wrong in kwargs:
                raise TypeError(f"{type(self).__name__} takes the groups as {right}=, not {wrong}=.")
            return method(self, *args, **kwargs)

        return cast(F, checked)

    return decorate


@contextmanager
def advice_on_selector(is_default: bool, arguments: str) -> Iterator[None]:
    """Errors advise the selector's parameters, so tell a caller who passed no selector where those go."""
    try:
        yield
    except ValueError as error:
        if is_default and type(error) is ValueError and re.search("metric=|_columns|quotas=", str(error)):
            error.args = (f"{error} Such parameters go in selector=FairMaxMinSelector({arguments}, ...).",)
        raise


def warn_of_default_size(selector: Any) -> None:
    """A fitted selector that was given no size has chosen a handful of rows, which is seldom meant for training."""
    if selector._has_default_size and (k := len(selector.indices_)) < selector._n_rows:
        name = type(selector).__name__
        warn(
            f"The {name} has no n_select, so only {k} of the {selector._n_rows:,} rows are for training. Set it to a "
            f"number of rows or to a share, as in {name}(0.1, objective='representative')."
        )


def warn_of_lost_classes(selector: Any, y: Any) -> None:
    """Warn of classes in y that the fitted selector could have chosen a row of, and did not."""
    if (classes := as_array(y)).ndim != 1:
        return
    labels, codes = factorise(classes)
    lost = [labels[at] for at in np.setdiff1d(codes[selector.eligible_], codes[selector.indices_])]
    lost = [label.item() if isinstance(label, np.generic) else label for label in lost if not is_missing(label)]
    warn_of_lost_labels(selector, lost)


def warn_of_lost_labels(selector: Any, lost: list[Any]) -> None:
    # A quota of 0 that the user wrote asks for just this.
    written = dict(selector.quotas.items()) if hasattr(selector.quotas, "items") else {}
    if lost := [label for label in lost if label not in written or selector.quotas_.get(label) != (0, 0)]:
        warn(
            f"The chosen rows lack the {name_some('label', sorted(lost, key=str))} of y, which will never be "
            "predicted. Raise n_select, or make y one of the columns of sensitive_features."
        )
