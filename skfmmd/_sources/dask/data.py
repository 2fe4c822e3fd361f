"""A Dask array or DataFrame. This process holds nothing that has an entry for each row, unless the user gave it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..._distances import AvoidedRows, make_metric
from ..._distances.moments import needs_moments
from ..._input import (
    Features,
    choose_groups,
    is_lazy,
    named_columns,
    read_avoided,
    read_features,
    read_include_exclude,
    read_target,
)
from ..._input.labels import MissingLabelsError
from ..._input.measuring import check_metric, needs_variances, warn_of_misreading, with_scales
from ..._input.memory import require_memory
from ..._input.request import Request
from ..._problem import Quotas
from ..._problem.groups import Groups, Supply, merge_counts
from ..._runtime import Run
from ..source import MOST_PROFILES, Pool, Source, pool_size
from .chunks import is_table
from .cluster import Beside, Blocks, DaskSource, LabelledChunks
from .collection import LazyRows
from .label_counts import LabelCounts, columns_of
from .lazy_targets import TargetReader

# The pool grows with each scan, and is held both as given and encoded.
POOL_COPIES = 8
IF_IT_FITS = "If X fits in memory, pass X.compute()."


class DaskData:
    """The counterpart of `LocalData`. Its `example` is the first rows, which have the columns and types of X."""

    def __init__(self, X: Any, request: Request) -> None:
        _refuse_options(request)
        self._request, self._rows = request, LazyRows(X)
        self._chunks, self.n_rows, self.example = self._rows.chunks, self._rows.n_rows, self._rows.head()
        self._features = read_features(self.example, request.columns, request.metric)
        self.columns, given = self._features.columns, request.arguments
        # A wrong name or parameter should not cost a pass.
        self._params = check_metric(self._features, request.metric, request.metric_params)
        if not needs_moments(request.metric, self._params) and request.metric != "gower":
            make_metric(self._features.values, request.metric, self._params, whole=False)
        rows = self._rows.positions_of(given.include, "include"), self._rows.positions_of(given.exclude, "exclude")
        self._included, self.excluded = read_include_exclude(*rows, self.n_rows, None)
        self._avoided = read_avoided(given.avoid, self._features, request.metric, self._params)

    def describe(self, k: int) -> tuple[Groups, np.ndarray, Supply]:
        groups, y = self._request.arguments.groups, self._request.arguments.y_as_groups
        request, row_bytes = self._request, max(1, self._features.values[:1].data.nbytes)
        needed = POOL_COPIES * min(self.n_rows, pool_size(k, row_bytes)) * row_bytes
        require_memory(needed, f"The pool for choosing {k:,} rows", "Lower n_select")
        if groups is not None and self._features.group_columns and request.rule is not None:
            raise ValueError(f"Both {request.arguments.groups_name} and group_columns were given. Use one of them.")
        self._target, self._target_name, self._targets = self._open_target(k)
        is_y = groups is None and not self._features.group_columns
        labels, name = (y, "y") if is_y else (groups, request.arguments.groups_name)
        if request.rule is None or (is_y and y is None):
            named, profile = Groups.none(), np.zeros(len(self._count().first), dtype=np.intp)
        elif labels is None or is_lazy(labels):
            named, profile = self._read_label_counts(self._count_lazy(labels, name), labels is None, is_y, k)
        else:
            named, codes = choose_groups(self._stand_in(self.n_rows, self.excluded), groups, y, request.rule, k, name)
            profile = self._count_codes(codes, named.n_profiles)
        if self._survey.distinct_y is not None:
            self._targets = TargetReader.of_y(self._survey.distinct_y, request.arguments.y_kind, k)
        return named, *self._supply(named, profile)

    def open(self, quotas: Quotas, counts: np.ndarray, seed: int, run: Run) -> Source:
        request, survey = self._request, self._survey
        if survey.moments and needs_moments(request.metric, self._params):
            with named_columns(self._features):
                self._params |= survey.moments.params()
        self._params = with_scales(self._features, request.metric, self._params, self._labelled.scan)
        warn_of_misreading(self._features, request.metric, self._params, survey.sample, survey.moments)
        metric = make_metric(
            survey.sample,
            request.metric,
            self._params,
            assume_metric=request.assume_metric,
            whole=False,
            extremes=survey.extremes,
        )
        blocks = Blocks(metric, survey.label_counts if quotas.n_profiles > 1 else None, self._profile, self._targets)
        avoided = None if self._avoided is None else AvoidedRows(self._avoided, metric)
        return DaskSource(self._labelled, blocks, quotas, self._offer, counts, self._included, avoided)

    def open_whole(self, quotas: Quotas, counts: np.ndarray, seed: int, run: Run) -> Pool:
        raise ValueError(
            f"min_distance without n_select needs all rows at hand, so it cannot take Dask data. "
            f"Set n_select. {IF_IT_FITS}"
        )

    def remember(self) -> dict[str, Any]:
        state = {"_metric_params": self._params, "_eligible_bits": None, "_excluded": self.excluded}
        return state | {"_chunking": self._rows.chunking}

    def _open_target(self, k: int) -> tuple[Beside, str | None, TargetReader | None]:
        """The target's parts, its name if the first pass must check it, and its reader if that is known yet."""
        request, given = self._request, self._request.arguments
        if given.score_column is not None:
            return None, "scores", TargetReader("scores")
        if is_lazy(given.scores):
            return self._rows.align(given.scores, "scores"), "scores", TargetReader("scores")
        if request.objective == "representative" and is_lazy(given.y):
            return self._rows.align(given.y, "y"), "y", None
        if (target := read_target(request, self._stand_in(self.n_rows, self.excluded), k)) is None:
            return None, None, None
        return np.split(target.values, self._chunks.offsets[1:-1]), None, TargetReader(target.kind)

    def _count(self, labels: Any = None, label_columns: np.ndarray | None = None) -> LabelCounts:
        request = self._request
        self._labelled = LabelledChunks(self._chunks, self.excluded, self.columns, labels, label_columns, self._target)
        metric, params = request.metric, self._params
        with_moments = needs_moments(metric, params) or needs_variances(self._features, metric, params)
        self._survey = self._labelled.survey(metric, params, self._included, with_moments, self._target_name)
        return self._survey.label_counts

    def _count_lazy(self, labels: Any, name: str) -> LabelCounts:
        """Count the labels in a collection or, without one, in the group columns."""
        if labels is not None:
            return self._count(self._rows.align(labels, name))
        names = list(self.example.columns if is_table(self.example) else range(self.example.shape[1]))
        return self._count(label_columns=np.array([names.index(column) for column in self._features.group_columns]))

    def _count_codes(self, codes: np.ndarray, n_profiles: int) -> np.ndarray:
        """Count profiles that this process holds, and return those of the distinct labels."""
        if n_profiles > MOST_PROFILES:
            raise _too_many_profiles()
        if n_profiles == 1:
            return self._count().labels.astype(np.intp)
        parts = np.split(codes.astype(np.min_scalar_type(n_profiles)), self._chunks.offsets[1:-1])
        return self._count(parts).labels.astype(np.intp)

    def _read_label_counts(
        self, label_counts: LabelCounts, in_x: bool, is_y: bool, k: int
    ) -> tuple[Groups, np.ndarray]:
        """Read the groups from the distinct labels, just as from all of them."""
        request, features = self._request, self._stand_in(len(label_counts.first), label_counts.excluded)
        groups, y = (None, label_counts.labels) if is_y else (label_counts.labels, None)
        if in_x:
            columns = dict(zip(self._features.group_columns, columns_of(label_counts.labels), strict=True))
            groups, features = None, replace(features, group_columns=columns)
        try:
            named, profile = choose_groups(features, groups, y, request.rule, k, request.arguments.groups_name)
        except MissingLabelsError as error:
            total, excluded, _ = label_counts.counts[:, error.rows]
            count, first = int((total - excluded).sum()), label_counts.first[error.rows]
            raise MissingLabelsError(error.source, count, np.sort(first)) from None
        if named.names and label_counts.is_cut_short:
            raise _too_many_profiles()
        return named, profile

    def _supply(self, named: Groups, profile: np.ndarray) -> tuple[np.ndarray, Supply]:
        counts = np.array([merge_counts(row, profile) for row in self._survey.label_counts.counts])
        if named.n_profiles == 1:  # The counting of a regression target's values is cut short.
            counts[:, 0] = self.n_rows, len(self.excluded), len(self._included)
        sizes, excluded, included = counts
        self._profile, self._offer = profile, Supply(sizes - excluded, included)
        return sizes, self._offer

    @staticmethod
    def _stand_in(n_rows: int, excluded: np.ndarray) -> Features:
        return Features(np.empty((n_rows, 0)), [], {}, excluded=excluded)


def _refuse_options(request: Request) -> None:
    if request.solver != "auto":
        raise ValueError(
            f"solver={request.solver!r} needs all rows at hand, so it cannot take Dask data. Use solver='auto'. "
            f"{IF_IT_FITS}"
        )
    if request.metric == "precomputed":
        raise ValueError(f"metric='precomputed' cannot take Dask data. Pass the features and a metric. {IF_IT_FITS}")
    if request.trim > 0:
        raise ValueError(
            f"trim={request.trim} ranks all rows of a group, so it cannot take Dask data. Filter the outliers out "
            f"of X, or pass their positions as exclude. {IF_IT_FITS}"
        )


def _too_many_profiles() -> ValueError:
    return ValueError(
        f"Dask data may have at most {MOST_PROFILES:,} groups, or combinations of overlapping groups, since each needs "
        f"a place in the pool. These groups have more. Merge some, or use quotas=None. {IF_IT_FITS}"
    )
