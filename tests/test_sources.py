"""Memory maps and Dask collections, computed in this process. test_cluster.py has a real cluster."""

import pickle
import tracemalloc
import warnings

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from dask.callbacks import Callback
from scipy import sparse
from scipy.spatial.distance import cdist, pdist
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import SVC

from skfmmd import (
    FairMaxMinSampler,
    FairMaxMinSelector,
    InfeasibleQuotasError,
    SubsetEstimator,
    diversity,
)
from skfmmd._distances import make_metric
from skfmmd._input import files
from skfmmd._plans import by_passes, guarantee_by_passes
from skfmmd._runtime import Run
from skfmmd._sources import indexed, passes, source
from skfmmd._sources.dask.cluster import DaskSource
from skfmmd._sources.indexed import MappedSource
from skfmmd._sources.row_block import Rows, RowView

from .brute_force import mixed_instance

RNG = np.random.default_rng(0)
X = RNG.normal(size=(300, 3))
LABELS = np.where(np.arange(300) >= 290, "rare", RNG.choice(["a", "b"], 300))
FLAGS = RNG.random((300, 3)) < 0.4
FRAME = pd.DataFrame(X, columns=["u", "v", "w"], index=np.arange(300) * 2).assign(
    label=LABELS, flag=pd.Categorical(FLAGS[:, 0].astype(int))
)
UNEVEN = (0, 7, 140, 0, 1, 142, 10)


@pytest.fixture(autouse=True)
def small_pools(monkeypatch):
    """Pools of two rows for each one to choose, so that small data is read by passes."""
    for name, value in {"POOL_ROWS": 0, "ROWS_PER_CHOSEN": 2, "LEAST_ROWS_PER_CHOSEN": 1}.items():
        monkeypatch.setattr(source, name, value)
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture
def mapped(monkeypatch, tmp_path):
    """Write an array to a file, which then counts as large and has blocks of 64 rows."""

    def write(values):
        np.save(tmp_path / "values.npy", values)
        return np.load(tmp_path / "values.npy", mmap_mode="r")

    monkeypatch.setattr(files, "LARGE_FILE_BYTES", 0)
    monkeypatch.setattr(indexed, "MOST_POOL_SHARE", 1.0)
    monkeypatch.setattr(source, "MOST_BLOCK_ROWS", 64)
    return write


@pytest.fixture
def reads(monkeypatch):
    """The passes that fits have made."""
    made = []
    for kind in (MappedSource, DaskSource):
        monkeypatch.setattr(kind, "read", lambda *args, read=kind.read, **kw: made.append(args[1]) or read(*args, **kw))
    return made


def chunked(values, lengths=UNEVEN):
    return da.from_array(values, chunks=(lengths, *values.shape[1:]))


def unknown(values):
    """The same rows, in chunks whose lengths Dask does not know, one of them empty."""
    padded = da.from_array(np.concatenate([values[:100], values[:50], values[100:]]), chunks=(50, *values.shape[1:]))
    return padded[da.arange(len(values) + 50, chunks=50) // 50 != 2]


def table(frame, n_chunks=4):
    return dd.from_pandas(frame, npartitions=n_chunks)


def select(k=8, **params):
    return FairMaxMinSelector(k, **{"random_state": 0, "effort": 0.02} | params)


def check_against_memory(selector, values, local):
    """`local` is a fit of the same data in memory."""
    assert selector.quotas_ == local.quotas_
    assert selector.summary().rows[-1] == local.summary().rows[-1]
    assert [row[:3] for row in selector.summary().rows] == [row[:3] for row in local.summary().rows]
    assert all(low <= selector.group_counts_[group] <= high for group, (low, high) in local.quotas_.items())
    assert selector.diversity_ == pytest.approx(diversity(values, selector.indices_, metric=selector.metric))
    assert selector.diversity_ == pytest.approx(diversity(values, selector.closest_pair_, metric=selector.metric))
    assert (np.diff(selector.indices_) > 0).all()
    assert sorted(selector.order_) == selector.indices_.tolist()
    assert selector.diversity_ <= local.upper_bound_ * (1 + 1e-9)
    assert local.diversity_ <= selector.upper_bound_ * (1 + 1e-9)


def fit_instance(instance, data, effort):
    selector = select(instance.k, quotas=instance.quotas, metric=instance.metric, effort=effort)
    with warnings.catch_warnings(action="error"):
        return selector.fit(data, groups=instance.groups, include=instance.include)


@pytest.mark.parametrize("seed", range(120))
def test_bound_and_guarantee_hold_against_brute_force(seed, monkeypatch, mapped):
    monkeypatch.setattr(source, "ROWS_PER_CHOSEN", 1)
    monkeypatch.setattr(source, "MOST_BLOCK_ROWS", 5)
    monkeypatch.setattr(guarantee_by_passes, "PROOF_PASSES", 16)  # At this size, a pass adds one row of each profile.
    metric = ("euclidean", "cityblock", "cosine")[seed % 3]
    instance = mixed_instance(seed, metric=metric, non_metric=False, offset=False, n_rows=18, k=2 + seed % 7 // 2)
    if seed % 2:  # Leave the whole proof to the witness.
        monkeypatch.setattr(by_passes, "path_bound", lambda space, length: np.inf)
    data = mapped(instance.X) if seed % 5 else chunked(instance.X, (7, 0, 2, 9))
    selector = fit_instance(instance, data, effort=0.01 * (seed % 11 > 6))
    assert instance.is_feasible(selector.indices_)
    assert selector.diversity_ == pytest.approx(instance.diversity(selector.indices_), abs=1e-12)
    assert instance.optimum <= selector.upper_bound_ * (1 + 1e-9) + 1e-12
    assert selector.upper_bound_ <= (36 if metric == "cosine" else 6) * selector.diversity_ + 1e-12


def contested():
    """Two large groups share one small patch, but for a single row of the first, which lies far away."""
    values = np.random.default_rng(0).random((400, 2))
    values[217] = 1000
    return values, np.arange(400) // 300


def test_witness_that_a_pass_refutes_brings_its_rows_into_the_pool(monkeypatch, mapped):
    values, groups = contested()
    # A first pool that has missed the far row, and is proven optimal in itself.
    ends = passes.Fetch(np.array([0, 399]))
    monkeypatch.setattr(MappedSource, "first_pool", lambda self, run: self.pool_of(self.read(ends, run)))
    selector = select(2, quotas={0: 1, 1: 1}, effort=0).fit(mapped(values), groups=groups)
    assert 217 in selector.indices_
    assert cdist(values[:300], values[300:]).max() <= selector.upper_bound_ <= 6 * selector.diversity_

    monkeypatch.setattr(guarantee_by_passes, "PROOF_PASSES", 0)
    with pytest.warns(ConvergenceWarning, match="limit on passes.*factor of 6"):
        selector.fit(mapped(values), groups=groups)
    assert selector.diversity_ < 2 < 1400 < selector.upper_bound_
    assert not selector.is_optimal_


@pytest.mark.parametrize(("width", "n_groups"), [(1, 60), (2, 150)])
def test_many_groups_that_compete_for_one_patch_keep_the_factor(width, n_groups, monkeypatch):
    """One group is spread so widely that covering radii prove nothing, and the pool misses parts of every net."""
    monkeypatch.setattr(source, "POOL_ROWS", 6000)
    rng = np.random.default_rng(0)
    values, groups = rng.random((60_000, width)), rng.integers(n_groups, size=60_000)
    values[groups == 0] *= 1000
    with warnings.catch_warnings(action="error"):
        selector = select(n_groups, quotas="equal", effort=0).fit(chunked(values, (30_000,) * 2), groups=groups)
    assert sorted(groups[selector.indices_]) == list(range(n_groups))
    better = select(n_groups, quotas="equal", effort=0.1).fit(values, groups=groups)
    assert better.diversity_ <= selector.upper_bound_ <= 6 * pdist(values[selector.indices_]).min()


GROUPS = {
    "NumPy labels": (LABELS, LABELS),
    "list": (LABELS.tolist(), LABELS),
    "Dask labels in other chunks": (chunked(LABELS, (100, 0, 199, 1)), LABELS),
    "Dask labels in unknown chunks": (unknown(LABELS), LABELS),
    "Dask objects": (chunked(LABELS.astype(object)), LABELS),
    "Dask Series": (table(FRAME).label, FRAME.label),
    "unknown categories": (table(FRAME).label.astype("category"), FRAME.label),
    "Dask table": (table(FRAME)[["label", "flag"]], FRAME[["label", "flag"]]),
    "NumPy matrix": (FLAGS, FLAGS),
    "sparse matrix": (sparse.csr_array(FLAGS), FLAGS),
    "Dask matrix": (da.from_array(FLAGS, chunks=(70, 2)), FLAGS),
    "0/1 but for the last chunk": (
        chunked(FLAGS + 2 * (LABELS == "rare")[:, None]),
        FLAGS + 2 * (LABELS == "rare")[:, None],
    ),
    "none": (None, None),
}


@pytest.mark.filterwarnings("ignore:No 8 rows were found")
@pytest.mark.parametrize("form", GROUPS)
def test_groups_mean_what_they_do_in_memory(form):
    lazy, local = GROUPS[form]
    selector = select(effort=0).fit(chunked(X), groups=lazy)
    check_against_memory(selector, X, select(effort=0).fit(X, groups=local))
    if np.ndim(local) == 1:
        assert selector.group_counts_ == pd.Series(LABELS[selector.indices_]).value_counts().to_dict()


DATA = {
    "uneven and empty chunks": (chunked(X), X, None),
    "unknown chunks": (unknown(X), X, None),
    "chunks of columns": (da.from_array(X, chunks=(64, 2)), X, None),
    "sparse chunks": (chunked(X).map_blocks(sparse.csr_array), sparse.csr_array(X), None),
    "a column of an array": (chunked(np.c_[FLAGS[:, 0], X]), np.c_[FLAGS[:, 0], X], 0),
    "table": (table(FRAME), FRAME, ["label", "flag"]),
    "filtered table": (
        table(FRAME).query("label == 'rare' or index < 140"),
        FRAME.query("label == 'rare' or index < 140"),
        [-1, "label"],
    ),
}


@pytest.mark.parametrize("form", DATA)
def test_collections_are_fitted_transformed_and_assigned(form):
    lazy, local, columns = DATA[form]
    selector = pickle.loads(pickle.dumps(select(group_columns=columns).fit(lazy)))
    values = local[["u", "v", "w"]].to_numpy() if "table" in form else X
    check_against_memory(selector, values, select(group_columns=columns).fit(local))
    with Callback(start=lambda graph: pytest.fail("Something was computed.")):
        chosen, nearest = selector.transform(lazy), selector.assign(lazy)
    assert type(chosen) is type(lazy)
    with warnings.catch_warnings(action="error"):
        chosen = chosen.compute()
    if "table" in form:
        pd.testing.assert_frame_equal(chosen, lazy.compute().iloc[selector.indices_])
    else:
        assert abs(chosen - local[selector.indices_]).max() == 0
    assert nearest.compute().tolist() == cdist(values, values[selector.indices_]).argmin(axis=1).tolist()


@pytest.mark.parametrize(
    "metric",
    ["seuclidean", "mahalanobis", "correlation", "jaccard", "hamming", "braycurtis", lambda u, v: abs(u - v).sum()],
)
def test_metrics_are_those_of_all_rows(metric):
    values = np.c_[FLAGS, X > 0].astype(float) if metric in ("jaccard", "hamming") else np.sort(X, axis=0)[::-1] + X + 9
    selector = select(metric=metric, effort=0).fit(chunked(values), groups=LABELS)
    check_against_memory(selector, values, select(metric=metric, effort=0).fit(values, groups=LABELS))
    assert np.isinf(selector.upper_bound_) == (metric == "braycurtis" or callable(metric))


@pytest.mark.parametrize("kind", ["Dask", "file"])
def test_include_and_exclude(kind, mapped, reads):
    exclude = np.r_[select().fit(X, groups=LABELS).indices_[:-1], 0:7]
    exclude = exclude[~np.isin(exclude, [20, 289])]
    fit = {"groups": LABELS, "include": [289, 20], "exclude": exclude}
    selector = select().fit(chunked(X) if kind == "Dask" else mapped(X), **fit)
    assert reads
    check_against_memory(selector, X, select().fit(X, **fit))
    assert selector.support_[[20, 289]].all()
    assert not selector.support_[exclude].any()
    assert np.flatnonzero(~selector.eligible_).tolist() == sorted(set(exclude))


def test_forced_rows_prove_the_optimum():
    values = X.copy()
    values[290:] *= 0.01
    selector = select(12, quotas={"rare": 10}).fit(chunked(values), groups=LABELS)
    assert selector.is_optimal_
    assert selector.upper_bound_ == pytest.approx(pdist(values[290:]).min())


def test_the_number_of_passes_does_not_grow_with_k(reads):
    for k in (3, 60):
        reads.clear()
        select(k).fit(chunked(X), groups=LABELS)
        assert 2 <= len(reads) <= 1 + by_passes.SCANS


def test_the_bar_never_shows_the_pools_bound(monkeypatch):
    bounds = []
    monkeypatch.setattr("tqdm.auto.tqdm.set_description_str", lambda self, text, refresh: bounds.append(text))
    selector = select(3, verbose=1, effort=1).fit(chunked(X))
    bounds = [float(text.split("bound ")[1]) for text in bounds if "bound " in text]
    assert bounds == sorted(bounds, reverse=True)
    assert bounds[-1] == pytest.approx(selector.upper_bound_, rel=1e-5)


def test_max_time_leaves_a_feasible_selection():
    with pytest.warns(ConvergenceWarning, match="max_time ended"):
        selector = select(max_time=0, quotas="equal").fit(chunked(X), groups=LABELS)
    assert sorted(selector.group_counts_.values()) == [2, 3, 3]
    assert selector.upper_bound_ == np.inf


@pytest.mark.parametrize("kind", ["Dask", "file"])
def test_a_pass_that_max_time_cuts_short_proves_nothing(kind, mapped, monkeypatch):
    visited, visit = [], passes.Cover.visit
    monkeypatch.setattr(passes.Cover, "visit", lambda *args: visited.append(1) or visit(*args))
    monkeypatch.setattr(Run, "expired", lambda self: bool(visited))
    with pytest.warns(ConvergenceWarning, match="max_time ended"):
        selector = select().fit(chunked(X) if kind == "Dask" else mapped(X))
    assert len(visited) == 1
    assert selector.upper_bound_ == np.inf


def test_a_regression_target_is_not_groups(monkeypatch):
    monkeypatch.setattr("skfmmd._sources.dask.label_counts.MOST_PROFILES", 30)
    assert select(effort=0).fit(chunked(X), chunked(X[:, 0])).quotas_ == {}
    assert select(effort=0).fit(chunked(X), X[:, 0]).quotas_ == {}
    with pytest.warns(UserWarning, match="regression target"):
        assert select(0.1, effort=0).fit(chunked(X), da.arange(300)).support_.sum() == 30
    with pytest.raises(ValueError, match="Dask data may have at most"):
        select().fit(chunked(X), groups=da.arange(300))


def test_sampler_cuts_y_too():
    sampler = FairMaxMinSampler(8, effort=0)
    rows, labels = sampler.fit_resample(unknown(X), table(FRAME).label)
    assert rows.compute().tolist() == X[sampler.indices_].tolist()
    assert labels.compute().tolist() == LABELS[sampler.indices_].tolist()
    assert sampler.fit_resample(chunked(X), LABELS)[1].tolist() == LABELS[sampler.indices_].tolist()


def test_transform_notices_other_data():
    selector = select(effort=0).fit(table(FRAME[["u", "v", "w"]]))
    with pytest.raises(ValueError, match="X has 299 rows, but fit saw 300"):
        selector.transform(table(FRAME[["u", "v", "w"]][1:]))
    with pytest.raises(ValueError, match="feature names"):
        selector.transform(table(FRAME[["u", "v"]]))
    with pytest.warns(UserWarning, match="differ from those that fit saw"):
        selector.transform(table(FRAME[["u", "v", "w"]] + 1)).compute()
    assert selector.transform(table(FRAME[["u", "v", "w"]], 7)).compute().index.tolist() == [*2 * selector.indices_]


def test_set_output_computes_the_chosen_rows():
    selector = select(effort=0, group_columns=["label", "flag"]).set_output(transform="pandas")
    chosen = selector.fit_transform(table(FRAME))
    pd.testing.assert_frame_equal(chosen, table(FRAME).compute().iloc[selector.indices_])


def test_some_columns_of_parquet_files_whose_partitions_dask_joins(tmp_path):
    table(FRAME.assign(**{f"more{at}": X[:, 0] for at in range(20)}), 10).to_parquet(tmp_path)
    lazy = dd.read_parquet(tmp_path)
    selector = select(effort=0).fit(lazy[["u", "v", "w"]], groups=lazy.label)
    check_against_memory(selector, X, select(effort=0).fit(X, groups=LABELS))


def spoilt(values, *rows, by=np.nan):
    values = values.astype(object if by is None else float)
    values[list(rows)] = by
    return chunked(values)


FAULTS = {
    "trim=0.1": lambda: select(trim=0.1).fit(chunked(X)),
    "solver='exact'": lambda: select(solver="exact").fit(chunked(X)),
    "solver='certificate'": lambda: select(solver="certificate").fit(chunked(X)),
    "metric='precomputed'": lambda: select(metric="precomputed").fit(chunked(cdist(X, X))),
    "exclude is a Dask collection": lambda: select().fit(chunked(X), exclude=chunked(FLAGS[:, 0])),
    "groups is a Dask collection": lambda: select().fit(X, groups=chunked(LABELS)),
    "y is a Dask collection": lambda: select().fit(X, chunked(LABELS)),
    "X is a Dask collection": lambda: diversity(chunked(X)),
    "SubsetEstimator takes data in memory": lambda: SubsetEstimator(SVC(), select()).fit(chunked(X), LABELS),
    "Did you mean 'cosine'": lambda: select(metric="cosin").fit(chunked(X)),
    "column 'label'": lambda: select(group_columns="flag").fit(table(FRAME)),
    "Both groups and group_columns": lambda: select(group_columns=0).fit(chunked(X), groups=LABELS),
    "X has 0 rows": lambda: select().fit(table(FRAME).query("u > 99")),
    "Expected 2D array": lambda: select().fit(chunked(X[:, 0])),
    "X has 300 rows, but groups has 299": lambda: select().fit(unknown(X), groups=chunked(LABELS)[1:]),
    "NaN, first in row 150": lambda: select().fit(spoilt(X, 150, 295)),
    "all zero, and X has such row 295": lambda: select(metric="cosine").fit(spoilt(X, 9, 295, by=0), exclude=[9]),
    "3 missing labels .* first in row 9": lambda: select().fit(chunked(X), groups=spoilt(LABELS, 9, 10, 295, by=None)),
    "2 missing labels .* first in row 148": lambda: select().fit(chunked(X), groups=spoilt(FLAGS[:, 0], 148, 295)),
    "constant in column 'c'": lambda: select(metric="seuclidean").fit(table(FRAME[["u"]].assign(c=0.1))),
    "linearly independent": lambda: select(metric="mahalanobis").fit(chunked(X[:, [0, 1, 0]])),
    "changed between two readings": lambda: select().fit(
        chunked(X).map_blocks(np.random.default_rng(0).permutation, name="shuffled", meta=X[:0])
    ),
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_and_refusals_name_their_cause(message):
    with pytest.raises((TypeError, ValueError), match=message):
        FAULTS[message]()


def with_unsampled_chunk(scale, chunk_scale):
    """Four rows of their own scale, in a chunk that the metric's sample misses."""
    values = np.random.default_rng(0).normal(size=(4000, 3))
    rows = values[2001:2005].copy()
    values *= scale
    values[2001:2005] = rows * chunk_scale
    return chunked(values, (2001, 4, 1995)), rows


@pytest.mark.parametrize(("scale", "chunk_scale"), [(0, 1e-200), (0, 1e200), (1e-200, 1e100)])
def test_the_scale_is_that_of_all_chunks(scale, chunk_scale):
    data, rows = with_unsampled_chunk(scale, chunk_scale)
    selector = select(2).fit(data)
    optimum = pdist(np.r_[rows, np.zeros((1, 3))]).max()
    assert selector.diversity_ / chunk_scale == pytest.approx(optimum)
    assert optimum * (1 - 1e-9) <= selector.upper_bound_ / chunk_scale <= 6 * optimum


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "minkowski"])
def test_chunks_that_share_no_scale_are_refused(metric):
    with pytest.raises(ValueError, match="float64 cannot square both"):
        select(metric=metric).fit(with_unsampled_chunk(1, 1e200)[0])


def test_quotas_are_checked_against_all_chunks():
    with pytest.raises(InfeasibleQuotasError, match=r"'rare'.*10"):
        select(12, quotas={"rare": 11}).fit(chunked(X), groups=chunked(LABELS))


@pytest.mark.parametrize(
    "params", [{"trim": 0.2}, {"metric": "seuclidean"}, {"solver": "exact"}, {"solver": "certificate"}]
)
def test_a_large_file_takes_every_option(params, mapped, reads):
    selector, local = select(4, **params).fit(mapped(X), groups=LABELS), select(4, **params).fit(X, groups=LABELS)
    assert bool(reads) == ("solver" not in params)
    check_against_memory(selector, X, local)
    assert selector.eligible_.tolist() == local.eligible_.tolist()


def test_a_file_gives_the_same_rows_for_every_n_jobs(mapped):
    first, second = (select(n_jobs=n_jobs).fit(mapped(X), groups=LABELS).indices_ for n_jobs in (1, 2))
    assert first.tolist() == second.tolist()


def test_a_small_file_or_a_copy_is_data_in_memory(mapped, monkeypatch, reads):
    expected = select().fit(X).indices_.tolist()
    assert select().fit(mapped(X).copy()).indices_.tolist() == expected
    monkeypatch.setattr(files, "LARGE_FILE_BYTES", X.nbytes + 1)
    assert select().fit(mapped(X)).indices_.tolist() == expected
    assert not reads


@pytest.mark.parametrize("group_columns", [None, 100])
def test_a_file_is_never_copied(group_columns, mapped, monkeypatch):
    monkeypatch.setattr(source, "MOST_BLOCK_ROWS", 1000)
    monkeypatch.setattr("skfmmd._distances.space.ENCODED_BYTES", 2**21)
    values = mapped(np.random.default_rng(0).integers(3, size=(50_000, 256)).astype(np.float32))
    select(effort=0).fit(values[:2000])  # Loads the compiled code.
    tracemalloc.start()
    selector = select(effort=0, group_columns=group_columns).fit(values)
    chosen = selector.transform(values)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.3 * values.nbytes
    assert selector.diversity_ == pytest.approx(pdist(np.delete(chosen, group_columns or [], axis=1)).min())


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "cosine", "canberra"])
@pytest.mark.parametrize("share_beyond", [0, 0.001, 0.5])
def test_a_cover_that_skips_distances_is_exact(metric, share_beyond):
    values = np.random.default_rng(1).normal(size=(3300, 20))
    view = RowView(make_metric(values, metric, None), np.zeros(1, dtype=np.intp))
    rows = Rows(values, np.arange(len(values)), np.zeros(len(values), dtype=np.intp))
    gaps = cdist(values[300:], values[:300], metric).min(axis=1)
    gaps = np.sqrt(2 * gaps) if metric == "cosine" else gaps
    reach = np.quantile(gaps, 1 - share_beyond) if share_beyond else np.inf
    radii, far = passes.Cover(view, [rows[:300]], [[0]], reach).visit(rows[300:])
    assert radii == pytest.approx([gaps.max()], rel=1e-12)
    assert far.positions.tolist() == (300 + np.flatnonzero(gaps > reach)).tolist()


@pytest.mark.parametrize("n_items", [1, 2, 4, 5, 16, 17, 70])
def test_fold_keeps_the_order_and_the_fan_in(n_items):
    def merge(parts):
        assert 2 <= len(parts) <= passes.FAN_IN
        return [item for part in parts for item in part]

    assert passes.fold(([item] for item in range(n_items)), merge) == list(range(n_items))
