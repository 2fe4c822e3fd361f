"""How far a fit has come."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Progress:
    """Nested stages, each with a share of the one around it. This class shows nothing; a subclass may `draw`.

    Only the thread that made it is heard, so a step may report from wherever it runs.
    """

    def __init__(self) -> None:
        self.done, self.stage_name, self.figures = 0.0, "", ""
        self._span = 0.0, 1.0
        self._owner = threading.get_ident()

    @contextmanager
    def stage(self, name: str, share: float) -> Iterator[None]:
        """A step that takes about this `share` of the enclosing stage, or what is left of that."""
        if threading.get_ident() != self._owner:
            yield
            return
        outer, outer_name = self._span, self.stage_name
        self._span = self.done, min(outer[1], self.done + share * (outer[1] - outer[0]))
        self.stage_name = name or outer_name
        self.draw()
        try:
            yield
            self.advance(1.0)
        finally:
            self._span, self.stage_name = outer, outer_name

    def advance(self, share: float) -> None:
        """This share of the current stage is done."""
        if threading.get_ident() == self._owner:
            start, end = self._span
            self.done = max(self.done, start + min(share, 1.0) * (end - start))
            self.draw()

    def report(self, figures: str) -> None:
        """The results so far, in words."""
        self.figures = figures
        self.draw()

    def draw(self) -> None:
        """Show `done`, `stage_name` and `figures`."""
