"""Fair max-min diversification for scikit-learn."""

from ._diversity import diversity
from ._problem.infeasible import InfeasibleQuotasError
from ._selector import FairMaxMinSelector
from ._version import __version__

__all__ = ["FairMaxMinSelector", "InfeasibleQuotasError", "__version__", "diversity"]
