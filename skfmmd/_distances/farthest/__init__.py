"""Farthest-first traversal, the source of greedy starts, nets and cheap bounds."""

from .traversal import Traversal

__all__ = ["Traversal"]
