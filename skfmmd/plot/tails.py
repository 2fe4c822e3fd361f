"""An axis on which a few far values leave room for the bulk."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

# Tails are heavy if the middle 90% of the values take less than this share of their range.
LEAST_BULK = 0.2
# A range of fewer units than this would be drawn almost evenly anyway.
LEAST_UNITS = 10
N_TICKS = 7


@dataclass(frozen=True)
class Compression:
    """Even within a `unit` of the `centre`, and logarithmic from there to `low` and `high`."""

    centre: float
    unit: float
    low: float
    high: float

    @classmethod
    def of(cls, values: np.ndarray) -> Compression | None:
        """None unless the tails are heavy."""
        low, first, centre, last, high = np.quantile(values[np.isfinite(values)], [0, 0.05, 0.5, 0.95, 1]).tolist()
        if last - first >= LEAST_BULK * (high - low):
            return None
        # Many values may equal the median, as in a column of mostly zeros.
        unit = float(np.nanmedian(np.abs(values - centre)[values != centre]))
        return cls(centre, unit, low, high) if high - low > LEAST_UNITS * unit else None

    def forward(self, values: np.ndarray) -> np.ndarray:
        return np.arcsinh((values - self.centre) / self.unit)

    def inverse(self, places: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self.centre + self.unit * np.sinh(places)

    def ticks(self) -> list[float]:
        """Round values at about even steps along the axis."""
        first, last = self.forward(np.array([self.low, self.high]))
        places, step = np.linspace(first, last, N_TICKS, retstep=True)
        room = np.minimum(*(abs(self.inverse(places + side * step / 2) - self.inverse(places)) for side in (-1, 1)))
        pairs = zip(self.inverse(places).tolist(), room.tolist(), strict=True)
        return sorted({round(value, -math.floor(math.log10(near))) + 0.0 for value, near in pairs if near > 0})
