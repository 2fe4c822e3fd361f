"""The problem as plain arrays: profiles, quotas and feasibility."""

from .bracket import Bracket
from .problem import Problem, Quotas

__all__ = ["Bracket", "Problem", "Quotas"]
