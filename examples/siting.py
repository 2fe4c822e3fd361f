"""
Sites by population
===================

Place 15 clinics in the towns with the most people, at least 120 km apart and at least three in each province.
Needs pandas and the extra ``plot``.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.datasets import make_blobs

from skfmmd import FairMaxMinSelector
from skfmmd.plot import SelectionDisplay

places, province = make_blobs([900, 500, 100], centers=[(2, 20), (5, 26), (-2, 27)], cluster_std=1.3, random_state=0)
towns = pd.DataFrame(places, columns=["latitude", "longitude"])
towns["province"] = np.array(["west", "north", "south"])[province]
towns["people"] = (2000 * np.random.default_rng(0).lognormal(sigma=1.3, size=len(towns))).round()

selector = FairMaxMinSelector(
    15,
    objective="score",
    min_distance=120,
    quotas=(3, None),
    group_columns="province",
    metric="haversine",
    metric_params={"degrees": True, "radius": 6371},
    random_state=0,
).fit(towns, scores="people")

print(selector.summary())
SelectionDisplay.from_estimator(selector, towns)
plt.show()
