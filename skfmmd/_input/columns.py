"""Which columns of X play which part."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from .._distances.checks import name_some
from .._runtime.messages import suggest
from .containers import to_pandas


@dataclass(frozen=True)
class Columns:
    """The parameters `group_columns` and `feature_columns`, and the name of a column of scores.

    A fit fixes the `positions` of the feature columns and their `kinds` (see `column_kinds.py`), so later rows are
    read alike. No positions means all columns, and no kinds that all are numbers.
    """

    groups: Any = None
    score: Any = None
    features: Any = None
    positions: list[int] | None = None
    kinds: list[Any] | None = None

    @property
    def layout(self) -> dict[str, Any]:
        """What a fitted estimator keeps."""
        return {"positions": self.positions, "kinds": self.kinds}

    @property
    def are_given(self) -> bool:
        return any(role is not None for role in (self.groups, self.score, self.features, self.positions))

    def find(self, X: Any, names: Any) -> tuple[list[int], list[int], list[int] | None]:
        """The positions among `names` of the groups, the scores and the features. None is all columns in order."""
        grouping, scoring = _positions(self.groups, names, "group_columns"), _positions(self.score, names, "scores")
        if self.positions is not None:
            if (last := max(self.positions)) >= len(names):
                raise ValueError(f"X has {len(names)} columns, but the fit used column {last} for distances.")
            return grouping, scoring, self.positions
        if self.features is not None:
            chosen = _positions(_feature_keys(self.features, X, names), names, "feature_columns")
            return grouping, scoring, [at for at in chosen if at not in scoring]
        apart = grouping + scoring
        return grouping, scoring, [at for at in range(len(names)) if at not in apart] if apart else None


ALL_FEATURES = Columns()


def _feature_keys(keys: Any, X: Any, names: Any) -> Any:
    """As in a ColumnTransformer, a callable takes X, and a mask or a slice of positions stands for its columns."""
    if callable(keys):
        # scikit-learn's own selector takes only pandas.
        keys = keys(to_pandas(X) if type(keys).__name__ == "make_column_selector" else X)
    if isinstance(keys, slice):
        return list(names[keys])
    if isinstance(keys, str) or not isinstance(keys, Iterable):
        return [keys]
    keys = list(keys)
    if len(keys) == len(names) and all(isinstance(key, bool | np.bool_) for key in keys):
        return [name for name, is_kept in zip(names, keys, strict=True) if is_kept]
    return keys


def _positions(keys: Any, names: Any, parameter: str) -> list[int]:
    if keys is None:
        return []
    positions, position = [], {name: at for at, name in enumerate(names)}
    for key in [keys] if isinstance(keys, str | Integral) else keys:
        if isinstance(key, bool | np.bool_):
            raise ValueError(f"{parameter} takes the names or positions of columns, not a mask.")
        if getattr(key, "__hash__", None) and key in position:
            positions.append(position[key])
        elif isinstance(key, Integral) and -len(names) <= int(key) < len(names):
            positions.append(int(key) % len(names))
        else:
            raise ValueError(f"{parameter} has {key!r}, which is no column of X. {_describe(key, names)}")
    if len(set(positions)) < len(positions):
        raise ValueError(f"{parameter} names a column twice: {keys!r}.")
    return positions


def _describe(key: Any, names: Any) -> str:
    if isinstance(names, range):
        return f"X has {len(names)} columns without names."
    if close := suggest(key, {name: name for name in names}):
        return close
    has = f"X has {name_some('column', names)}."
    if len(names) == 1 and (found := [mark for mark in ";\t|," if mark in str(names[0])]):
        return f"{has} If it comes from a file, read that with sep={found[0]!r}."
    if sum(str(name).startswith("Unnamed: ") for name in names) >= len(names) / 2:
        return f"{has} If its file has lines above the header, read that with skiprows."
    return has
