"""Fair max-min diversification for scikit-learn."""

from ._diversity import diversity
from ._plans import MinDistanceError
from ._problem.infeasible import InfeasibleQuotasError
from ._sampler import FairMaxMinSampler
from ._selector import FairMaxMinSelector
from ._split import train_test_split
from ._subset_estimator import SubsetEstimator
from ._version import __version__

__all__ = [
    "FairMaxMinSampler",
    "FairMaxMinSelector",
    "InfeasibleQuotasError",
    "MinDistanceError",
    "SubsetEstimator",
    "__version__",
    "diversity",
    "train_test_split",
]
