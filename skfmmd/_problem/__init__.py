"""The problem as plain arrays: profiles, quotas and feasibility.

Takes named groups and the user's quotas, and returns `Quotas` with counts that meet them. Read `problem.py` first,
which is what the solvers see, then `resolve.py`.
"""

from .bracket import Bracket
from .problem import Problem, Quotas
from .quota_rule import QuotaRule

__all__ = ["Bracket", "Problem", "QuotaRule", "Quotas"]
