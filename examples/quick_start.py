"""
Quick start
===========

Choose 30 wines that are as unlike each other as possible, ten of each cultivar.
"""

from sklearn.datasets import load_wine
from sklearn.preprocessing import scale

from skfmmd import FairMaxMinSelector

wine = load_wine()
X, cultivar = scale(wine.data), wine.target_names[wine.target]

selector = FairMaxMinSelector(30, quotas="equal", random_state=0).fit(X, groups=cultivar)

print(selector.summary())
print("chosen rows:", *selector.indices_)
