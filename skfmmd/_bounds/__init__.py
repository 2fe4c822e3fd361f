"""Proofs that no feasible selection is more diverse than some bound."""

from .cheap import cheap_bounds

__all__ = ["cheap_bounds"]
