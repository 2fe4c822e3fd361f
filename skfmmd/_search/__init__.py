"""The fast search: a greedy start, then swaps on pools of promising rows."""

from .graph import find_independent_set
from .greedy import greedy_start

__all__ = ["find_independent_set", "greedy_start"]
