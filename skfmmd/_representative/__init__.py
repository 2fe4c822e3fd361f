"""Rows with the least energy distance to the data, under the quotas and a floor.

Takes a weighted `Sample` of the data in `Strata`, and one feasible selection, and returns a selection and its energy
distance. Read `energy.py` first, which defines the objective, then `choosing.py`.
"""

from .choosing import choose_rows
from .energy import energy_distance
from .limits import Limits
from .sample import Sample
from .strata import Strata

__all__ = ["Limits", "Sample", "Strata", "choose_rows", "energy_distance"]
