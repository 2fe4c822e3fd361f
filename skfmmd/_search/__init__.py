"""The fast search: a greedy start, then swaps on pools of promising rows."""

from .greedy import greedy_start

__all__ = ["greedy_start"]
