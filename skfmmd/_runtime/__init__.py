"""How the work runs: compiled kernels, threads, the clock and the integer solver."""

from .compiler import kernel
from .run import Run

__all__ = ["Run", "kernel"]
