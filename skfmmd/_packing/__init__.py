"""The most rows, or the greatest sum of weights, with no two rows closer than a threshold.

Takes an `Instance` and `Ranges` of counts, and returns a `Packing`: the best selection found and a proven bound on
its value. Read `solver.py` first; `annealing.py` is its search, and `dual.py` its bound.
"""

from .any_size import best_of_any_size
from .clique_program import prove_best
from .instance import Instance, Packing, Remainder
from .ranges import Ranges
from .solver import Solver

__all__ = ["Instance", "Packing", "Ranges", "Remainder", "Solver", "best_of_any_size", "prove_best"]
