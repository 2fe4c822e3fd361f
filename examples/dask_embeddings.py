"""Choose from embeddings that no process ever holds whole. Needs the extra `dask`."""

import dask.array as da
from distributed import Client

from skfmmd import FairMaxMinSelector

if __name__ == "__main__":  # The workers import this file.
    # Stand-ins for stored data, such as da.from_zarr(...) or dask.dataframe.read_parquet(...).
    rng = da.random.default_rng(0)
    embeddings = rng.standard_normal((100_000, 16), chunks=(25_000, 16)).astype("float32")
    language = rng.choice(["de", "en", "sw"], 100_000, p=[0.19, 0.8, 0.01], chunks=25_000)

    # Without a Client, Dask uses this process's threads. For a real cluster, pass its address.
    private = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with Client(n_workers=2, threads_per_worker=1, **private):
        selector = FairMaxMinSelector(30, quotas="equal", metric="cosine", effort=0.2, random_state=0)
        chosen = selector.fit_transform(embeddings, groups=language)
        print(selector.summary())
        print(f"Only these {chosen.compute().shape} values of the lazy result were fetched.")
