"""Rows that resemble the data as a whole."""

from __future__ import annotations

from .._runtime import Run
from .._sources import Source
from .settings import Goal, Result, Settings


def represent(source: Source, goal: Goal, settings: Settings, run: Run) -> Result:
    raise NotImplementedError("objective='representative' is not available yet.")
