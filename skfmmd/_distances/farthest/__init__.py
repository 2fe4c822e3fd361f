"""Farthest-first traversal, the source of greedy starts, nets and cheap bounds.

Takes rows of a `Space`, and returns them in an order in which each is the farthest from those before it. Read
`traversal.py` first; `buckets.py` and `lazy_updates.py` are two ways to compute that order.
"""

from .traversal import Traversal

__all__ = ["Traversal"]
