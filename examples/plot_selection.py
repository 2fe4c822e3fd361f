"""
Draw a selection
================

Draw 45 spread-out rows, 15 from each of three groups of unequal size, and each one's distance to its nearest
neighbour. Needs the extra ``plot``. With a path as its argument, it saves the first picture there.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import make_blobs

from skfmmd import FairMaxMinSelector
from skfmmd.plot import SelectionDisplay, SpacingDisplay

X, blob = make_blobs([2400, 500, 100], centers=[(0, 0), (5, 1), (-4, 1)], cluster_std=[1.2, 1.2, 1.3], random_state=0)
groups = np.array(["common", "less common", "rare"])[blob]

selector = FairMaxMinSelector(45, quotas="equal", random_state=0).fit(X, groups=groups)

figure, axes = plt.subplots(1, 2, figsize=(9, 4), width_ratios=[7, 2], layout="constrained")
SelectionDisplay.from_estimator(selector, X, groups, ax=axes)
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=100)

# %%
# With 60 rows due from the 100 of the rare group, that group is a bottleneck: its rows decide the diversity, and the
# others are still spread as far as they can be.

selector = FairMaxMinSelector(quotas={"common": 20, "less common": 20, "rare": 60}, random_state=0)
SpacingDisplay.from_estimator(selector.fit(X, groups=groups))
if len(sys.argv) == 1:
    plt.show()
