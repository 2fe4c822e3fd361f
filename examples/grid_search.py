"""
A smaller training set
======================

Train a classifier on 100 representative digits, tune it by a grid search, and compare it with 100 random digits.
"""

import numpy as np
from sklearn.base import clone
from sklearn.datasets import load_digits
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.svm import SVC

from skfmmd import FairMaxMinSelector, SubsetEstimator

X, y = load_digits(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y, random_state=0)

# The classes are the groups, and each fold chooses from its own training rows.
model = SubsetEstimator(SVC(), FairMaxMinSelector(100, objective="representative", random_state=0))
search = GridSearchCV(model, {"estimator__C": [1, 10]}, cv=3).fit(X_train, y_train)
print(f"test accuracy from 100 of {len(X_train)} rows: {search.score(X_test, y_test):.3f}")

of_random = []
for seed in range(10):
    X_few, _, y_few, _ = train_test_split(X_train, y_train, train_size=100, stratify=y_train, random_state=seed)
    of_random.append(clone(search.best_estimator_.estimator).fit(X_few, y_few).score(X_test, y_test))
print(f"from 100 random rows, on average: {np.mean(of_random):.3f}")
