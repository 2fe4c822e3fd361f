"""
A raw table
===========

Choose twelve varied customers from a table of numbers, text, dates and gaps, with nothing encoded. Needs pandas.
"""

import numpy as np
import pandas as pd

from skfmmd import FairMaxMinSelector

rng, n = np.random.default_rng(0), 2000
customers = pd.DataFrame(
    {
        "id": [f"C{number:04}" for number in range(n)],
        "region": rng.choice(["north", "south", "islands"], n, p=[0.6, 0.35, 0.05]),
        "plan": rng.choice(["free", "team", "enterprise"], n, p=[0.7, 0.25, 0.05]),
        "joined": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(1800, size=n), unit="D"),
        "spend": np.where(rng.random(n) < 0.1, np.nan, rng.gamma(2, 40, n).round(2)),
        "renews": rng.random(n) < 0.8,
    }
)

# The id says nothing about how alike two customers are, so it only passes through.
selector = FairMaxMinSelector(
    12,
    quotas="equal",
    group_columns="region",
    feature_columns=["plan", "joined", "spend", "renews"],
    metric="gower",
    random_state=0,
)
print(selector.fit_transform(customers), selector.summary(), sep="\n\n")
