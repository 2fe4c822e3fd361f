"""The fast search: a greedy start, swaps on pools of promising rows, and spreading past bottlenecks.

Takes a `Problem` and a feasible selection, and returns a better one. It proves nothing. Read `walkers.py` first,
which runs the rounds, then `swaps.py`, which is their inner loop.
"""

from .effort import Budget
from .greedy import random_start
from .spread import spread_rest
from .start import first_selection, start_work
from .swap_graph import find_independent_set
from .walkers import Search

__all__ = ["Budget", "Search", "find_independent_set", "first_selection", "random_start", "spread_rest", "start_work"]
