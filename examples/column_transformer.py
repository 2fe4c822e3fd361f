"""
Your own encoding in a Pipeline
===============================

Encode a table with a ``ColumnTransformer``, choose rows in that space, and get the original rows back. Needs pandas.
"""

import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_diabetes
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from skfmmd import FairMaxMinSelector

patients = load_diabetes(as_frame=True, scaled=False).data[["age", "sex", "bmi", "bp", "s6"]]
patients["glucose"] = pd.cut(patients.pop("s6"), [0, 85, 100, 200], labels=["low", "middle", "high"])

encoder = make_column_transformer((StandardScaler(), ["age", "bmi", "bp"]), (OneHotEncoder(), ["glucose"]))
pipeline = Pipeline([("encode", encoder), ("select", FairMaxMinSelector(10, quotas="equal", random_state=0))])
pipeline.fit(patients, select__groups=patients["sex"])

# The Pipeline's output is encoded, but its rows keep their positions.
print(patients.iloc[pipeline["select"].indices_])
