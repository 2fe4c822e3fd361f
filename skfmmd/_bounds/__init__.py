"""Proofs that no feasible selection is more diverse than some bound."""

from .brief import tighten_briefly
from .cheap import cheap_bounds
from .exact import prove_optimum

__all__ = ["cheap_bounds", "prove_optimum", "tighten_briefly"]
