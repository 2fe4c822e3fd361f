"""A plan for each kind of request: which solvers run, in which order, and what is then proven.

Takes a source of rows and the settings, and returns the selection with its bounds. Read `choice.py` first, which
picks the plan; a new objective gets a file of its own and a branch there.
"""

from .choice import run_plan
from .floor import MinDistanceError
from .settings import Goal, Objective, Result, Settings

__all__ = ["Goal", "MinDistanceError", "Objective", "Result", "Settings", "run_plan"]
