"""How the work runs: compiled kernels, threads, the clock, warnings and the integer solver.

It knows nothing of rows or quotas. Read `run.py` first, whose `Run` every long step takes, then `compiler.py`.
"""

from .compiler import kernel
from .run import Run

__all__ = ["Run", "kernel"]
