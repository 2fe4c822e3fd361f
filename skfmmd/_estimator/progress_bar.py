"""The progress bar of `verbose=1`."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._runtime.progress import Progress

BAR_FORMAT = "{percentage:3.0f}% |{bar}| [{elapsed}] {desc}"


class _Bar(Progress):
    def __init__(self, bar: Any) -> None:
        super().__init__()
        self._bar, self._drawn_stage = bar, ""

    def draw(self) -> None:
        self._bar.set_description_str(": ".join(filter(None, [self.stage_name, self.figures])), refresh=False)
        self._bar.n = self.done
        if self.stage_name == self._drawn_stage:
            self._bar.update(0)  # tqdm limits how often this redraws.
        else:
            self._drawn_stage = self.stage_name
            self._bar.refresh()


@contextmanager
def show_progress(verbose: int) -> Iterator[Progress]:
    """Yield a `Progress` that fills one bar as the work is done, or a silent one if not `verbose`."""
    if not verbose:
        yield Progress()
        return
    from tqdm import TqdmWarning

    # In a notebook without ipywidgets, tqdm falls back to a text bar, which is no cause for a warning.
    with warnings.catch_warnings(action="ignore", category=TqdmWarning):
        from tqdm.auto import tqdm

    with tqdm(total=1.0, bar_format=BAR_FORMAT, miniters=0) as bar:
        progress = _Bar(bar)
        yield progress
        progress.advance(1.0)
