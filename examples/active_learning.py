"""
More rows to label
==================

In each round, label the 20 digits that the model is least sure of, but none that resembles another in the batch or
one that is already labelled.
"""

import numpy as np
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split

from skfmmd import FairMaxMinSelector

X, y = load_digits(return_X_y=True)
X, X_test, y, y_test = train_test_split(X / 16, y, random_state=0)

# With no labels yet, begin with rows that resemble the data as a whole.
is_labelled = FairMaxMinSelector(20, objective="representative", random_state=0).fit(X).support_
selector = FairMaxMinSelector(20, objective="score", diversity_share=0.6, effort=0.1, random_state=0)

for _ in range(5):
    model = LogisticRegression(max_iter=500).fit(X[is_labelled], y[is_labelled])
    print(f"{is_labelled.sum():3} labels: accuracy {model.score(X_test, y_test):.3f}")
    pool = np.flatnonzero(~is_labelled)
    second, first = np.sort(model.predict_proba(X[pool]))[:, -2:].T
    selector.fit(X[pool], scores=second - first, avoid=X[is_labelled])
    is_labelled[pool[selector.indices_]] = True
