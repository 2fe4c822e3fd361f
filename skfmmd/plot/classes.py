"""Which colour each row takes, and what the colours are called."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._problem.groups import Groups

MOST_COMBINATIONS = 10
LONGEST_NAME = 36
NO_GROUP = "(no group)"


@dataclass(frozen=True)
class Classes:
    """Row i has the colour `codes[i]`, called `labels[codes[i]]`. The first colours are those of `groups`."""

    codes: np.ndarray
    labels: list[str]
    groups: list[Hashable]
    title: str = ""


def colour_classes(groups: Groups, profile: np.ndarray, rows: np.ndarray) -> Classes:
    """A colour for each group. Where groups overlap, for each combination if they are few, else the smallest group."""
    labels = [as_label(name) for name in groups.names]
    membership = groups.membership
    if groups.overlap and groups.n_profiles <= MOST_COMBINATIONS:
        return _by_combination(groups, profile[rows])
    sizes = groups.totals(np.bincount(profile, minlength=groups.n_profiles))
    by_size = np.argsort(sizes, kind="stable")
    ranked = membership[:, by_size].sorted_indices()
    has_group = np.diff(ranked.indptr) > 0
    smallest = np.full(groups.n_profiles, len(labels))
    smallest[has_group] = by_size[ranked.indices[ranked.indptr[:-1][has_group]]]
    if not has_group.all():
        labels.append(NO_GROUP if labels else "not chosen")
    title = "coloured by each row's smallest group" if groups.overlap else ""
    return Classes(smallest[profile[rows]], labels, list(groups.names), title)


def _by_combination(groups: Groups, profile: np.ndarray) -> Classes:
    """The groups of a table go by their values alone, under a title that names its columns."""
    names: list[Any] = groups.names
    labels = [as_label(name[1] if groups.columns else name) for name in names]
    members = np.split(groups.membership.indices, groups.membership.indptr[1:-1])
    title = " & ".join(as_label(names[column.start][0]) for column in groups.columns)
    return Classes(profile, [" & ".join(labels[g] for g in sorted(of)) or NO_GROUP for of in members], [], title)


def as_label(name: Hashable) -> str:
    """One short line. The middle of a long name gives way, since names often differ only at one end."""
    if isinstance(name, tuple):
        return ": ".join(map(as_label, name))
    text = str(name)
    text = text if text.isprintable() and text.strip() else repr(text)
    half = LONGEST_NAME // 2
    return text if len(text) <= LONGEST_NAME else f"{text[: half - 1]}…{text[-half:]}"
