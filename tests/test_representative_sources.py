"""objective="representative" on memory maps and Dask collections."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist

from skfmmd._representative import limits
from skfmmd._sources.row_block import Rows

from .test_representative import CLASSES, SEX, X, energy, energy_in_strata, random_energy, selector
from .test_sources import chunked, mapped, reads, small_pools, table  # noqa: F401

# ruff: noqa: F811
pytestmark = pytest.mark.filterwarnings("error")

LENGTHS = 0, 7, 240, 0, 153


@pytest.fixture(params=["mapped", "dask"])
def stored(request, mapped):
    return mapped(X) if request.param == "mapped" else chunked(X, LENGTHS)


def test_small_data_gives_the_exact_objective(stored):
    fitted = selector(quotas="equal").fit(stored, CLASSES, groups=SEX, include=[5], exclude=[0, 399])
    rows = fitted.indices_
    assert fitted.group_counts_ == {"F": 15, "M": 15}
    assert 5 in rows
    cells = np.where(fitted.eligible_, 2 * CLASSES + (SEX == "F"), -1)
    assert fitted.objective_ == pytest.approx(energy_in_strata(rows, cells))
    assert pdist(X[rows]).min() >= fitted.min_distance_ >= fitted.upper_bound_ / 6


def test_a_sample_stands_for_the_data(stored, reads, monkeypatch):
    monkeypatch.setattr(limits, "PAIRS", 1e4)
    owned = X[:3] + 0.01
    rows = selector(8, effort=1).fit(stored, avoid=owned).indices_
    assert 8 * 4 < len(reads[-1].takes(_all_rows()).nonzero()[0]) < 300
    assert energy(np.vstack([X[rows], owned]), X) < 0.7 * random_energy(11)
    assert cdist(X[rows], owned).min() > 0.1


def _all_rows():
    return Rows(X, np.arange(400), np.zeros(400, dtype=np.intp))


def test_the_reads_do_not_grow_with_k(stored, reads):
    counts = []
    for k in (5, 100):
        reads.clear()
        selector(k, min_distance=0).fit(stored, CLASSES)
        counts.append(len(reads))
    assert counts[0] == counts[1] <= 4


@pytest.mark.parametrize("y", [CLASSES, X[:, 0] ** 2], ids=["classes", "numbers"])
def test_a_lazy_y_means_what_it_does_in_memory(y):
    frame = table(pd.DataFrame(X, columns=list("abcd")).assign(sex=SEX, y=y))
    fitted = selector(group_columns="sex", min_distance=0).fit(frame.drop(columns="y"), frame.y)
    expected = selector(group_columns="sex", min_distance=0).fit(frame.drop(columns="y"), y)
    assert fitted.indices_.tolist() == expected.indices_.tolist()
    assert fitted.objective_ == pytest.approx(selector(min_distance=0).fit(X, y, groups=SEX).objective_, rel=0.15)
