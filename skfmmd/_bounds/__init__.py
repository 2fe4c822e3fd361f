"""Proofs that no feasible selection is more diverse than some bound.

Takes a `Bracket`, and lowers its bound. Read `cheap.py` first, which every fit runs; `brief.py` and `exact.py` go
further by deciding conflict graphs, through `prover.py`.
"""

from .brief import tighten_briefly
from .cheap import cheap_bounds
from .exact import prove_optimum

__all__ = ["cheap_bounds", "prove_optimum", "tighten_briefly"]
