"""The fast search: a greedy start, swaps on pools of promising rows, and spreading past bottlenecks."""

from .budget import Budget
from .graph import find_independent_set
from .greedy import greedy_start, random_start
from .spread import spread_rest
from .walkers import Search

__all__ = ["Budget", "Search", "find_independent_set", "greedy_start", "random_start", "spread_rest"]
