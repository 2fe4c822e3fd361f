"""
Overlapping groups
==================

Choose 24 unlike patients from a DataFrame, balanced by sex and by age band at once. Needs pandas.
"""

import pandas as pd
from sklearn.datasets import load_diabetes

from skfmmd import FairMaxMinSelector

patients = load_diabetes(as_frame=True, scaled=False).data
patients["sex"] = patients.sex.astype(int)
patients["age"] = pd.cut(patients.age, [0, 39, 59, 120], labels=["under 40", "40 to 59", "60 and over"])

# The group columns take no part in distances. "seuclidean" puts the others on one scale.
selector = FairMaxMinSelector(24, quotas="equal", group_columns=["sex", "age"], metric="seuclidean", random_state=0)
print(selector.fit_transform(patients).head(), selector.summary(), sep="\n\n")

# Quotas of your own are met exactly. None is an open end, and groups that are not named are free.
selector.set_params(quotas={("sex", 1): 12, ("age", "60 and over"): (15, None)})
print("", selector.fit(patients).summary(), sep="\n")
