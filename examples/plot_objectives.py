"""
The objectives side by side
===========================

Four ways to choose from the same points. Needs the extra ``plot``. With a path as its argument, it saves the picture
there.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import make_blobs

from skfmmd import FairMaxMinSelector

X, _ = make_blobs([1500, 500], centers=[(0, 0), (3.5, 2.5)], cluster_std=[1.0, 1.2], random_state=0)
scores = -np.linalg.norm(X - (3, 0), axis=1)

fits = {
    "Max-min: far apart": FairMaxMinSelector(25, random_state=0).fit(X),
    "Representative: like the data": FairMaxMinSelector(25, objective="representative", random_state=0).fit(X),
    "Score: dark, and 0.9 apart": FairMaxMinSelector(25, objective="score", min_distance=0.9, random_state=0).fit(
        X, scores=scores
    ),
    "As many as fit, 0.9 apart": FairMaxMinSelector(min_distance=0.9, random_state=0).fit(X),
}

figure, axes = plt.subplots(2, 2, figsize=(6.4, 6.2), layout="constrained")
for ax, (title, selector) in zip(axes.flat, fits.items(), strict=True):
    colours = (
        {"c": scores, "cmap": "Blues", "vmin": -7} if selector.objective == "score" else {"color": "lightsteelblue"}
    )
    ax.scatter(*X.T, s=6, linewidths=0, **colours)
    ax.scatter(*X[selector.indices_].T, s=35, color="tab:orange", edgecolors="black", linewidths=0.7)
    ax.set(title=title, aspect="equal", xticks=[], yticks=[])
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=100)
else:
    plt.show()
