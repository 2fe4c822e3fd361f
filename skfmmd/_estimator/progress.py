"""The progress bar of `verbose=1`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .._problem import Bracket

BAR_FORMAT = "{desc} |{bar}| {percentage:3.0f}% of the bound [{elapsed}]"


@contextmanager
def progress(verbose: int) -> Iterator[Callable[[Bracket], None] | None]:
    """Yield a listener that fills one bar as the diversity nears its bound, or None if not `verbose`."""
    if not verbose:
        yield None
        return
    from tqdm import TqdmWarning

    # In a notebook without ipywidgets, tqdm falls back to a text bar, which is no cause for a warning.
    with warnings.catch_warnings(action="ignore", category=TqdmWarning):
        from tqdm.auto import tqdm

    with tqdm(total=1.0, desc="choosing a first selection", bar_format=BAR_FORMAT, miniters=0) as bar:

        def show(bracket: Bracket) -> None:
            to_user = bracket.problem.space.to_user
            diversity = to_user(bracket.diversity)
            bound = diversity if bracket.is_closed else to_user(bracket.bound)
            bar.set_description_str(f"diversity {diversity:.6g}, bound {bound:.6g}", refresh=False)
            bar.n = diversity / bound if diversity < bound else 1.0
            bar.update(0)

        yield show
