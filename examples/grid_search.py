"""Train a classifier on 100 chosen digits, and let a grid search decide how many outliers to trim."""

from sklearn.datasets import load_digits
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.svm import SVC

from skfmmd import FairMaxMinSelector, SubsetEstimator

X, y = load_digits(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y, random_state=0)

# The classes are the groups. effort=0 is quick, and leans less toward outliers than the full search.
model = SubsetEstimator(SVC(C=10), FairMaxMinSelector(100, effort=0, random_state=0))
search = GridSearchCV(model, {"selector__trim": [0, 0.1, 0.25, 0.5]}, cv=3).fit(X_train, y_train)

for params, accuracy in zip(search.cv_results_["params"], search.cv_results_["mean_test_score"], strict=True):
    print(f"{params}: cross-validated accuracy {accuracy:.3f}")
print(f"test accuracy from 100 of {len(X_train)} rows: {search.score(X_test, y_test):.3f}")
