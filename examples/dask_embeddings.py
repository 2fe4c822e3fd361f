"""
Embeddings on Dask
==================

Choose from embeddings that are never held whole. Needs the extra ``dask``. The passes run on this process's threads,
or on a cluster if a ``distributed.Client`` is open.
"""

import dask.array as da

from skfmmd import FairMaxMinSelector

# Stand-ins for stored data, such as da.from_zarr(...) or dask.dataframe.read_parquet(...).
rng = da.random.default_rng(0)
embeddings = rng.standard_normal((100_000, 16), chunks=(25_000, 16)).astype("float32")
draws = rng.random(100_000, chunks=25_000)
language = da.where(draws < 0.8, "en", da.where(draws < 0.99, "de", "sw"))

selector = FairMaxMinSelector(30, quotas="equal", metric="cosine", effort=0.2, random_state=0)
chosen = selector.fit_transform(embeddings, groups=language)
print(selector.summary())
print(f"Only these {chosen.compute().shape} values of the lazy result were fetched.")
