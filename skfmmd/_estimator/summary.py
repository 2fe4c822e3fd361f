"""The table that `summary()` returns."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

from .._problem.infeasible import describe_quota
from .._runtime.messages import listed

HEADER = ("group", "size", "quota", "chosen")
# With more groups than this, the table would not fit on a screen.
MOST_LINES = 20


class GroupCount(NamedTuple):
    group: Hashable
    size: int
    low: int
    high: int
    chosen: int


@dataclass(frozen=True, repr=False)
class Summary:
    """Prints as text, and renders as HTML in a notebook. Of many groups, those of the closest `pair` are named."""

    groups: list[GroupCount]
    total: GroupCount
    pair: list[Hashable]
    footer: str

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for every group, and the columns group, size, low, high and chosen."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_frame needs pandas. Run: pip install pandas") from error
        return pandas.DataFrame(self.groups, columns=list(GroupCount._fields))

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """The cells that are shown. Of many groups, those with the most chosen rows are, and then sums of the rest."""
        if len(self.groups) <= MOST_LINES:
            return [*map(_cells, self.groups), _cells(self.total)]
        named, rest = leading_groups(self.groups, self.pair, MOST_LINES - 2)
        sums = [
            _sum([each for each in rest if each.chosen], "with chosen rows", self.total.chosen),
            _sum([each for each in rest if not each.chosen], "with none", self.total.chosen),
        ]
        return [_cells(each) for each in (*named, *sums, self.total) if each]

    def __repr__(self) -> str:
        table = [HEADER, *self.rows]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table]
        return "\n".join([*lines, self.footer])

    def _repr_html_(self) -> str:
        head = "".join(f"<th>{cell}</th>" for cell in HEADER)
        body = "".join(f"<tr>{''.join(f'<td>{_as_html(cell)}</td>' for cell in row)}</tr>" for row in self.rows)
        # The classes keep notebooks from typesetting a label such as "$10 to $20" as mathematics.
        table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        footer = "<br>".join(map(_as_html, self.footer.splitlines()))
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}<p>{footer}</p></div>'


def leading_groups(
    groups: list[GroupCount], pair: list[Hashable], most: int
) -> tuple[list[GroupCount], list[GroupCount]]:
    """Up to `most` groups to name: those of the closest `pair`, and those with the most chosen rows. And the rest."""
    ranked = sorted(groups, key=lambda each: (each.group not in pair, -each.chosen, -each.size))
    n_named = min(most, sum(each.chosen > 0 for each in ranked))
    return sorted(ranked[:n_named], key=lambda each: -each.chosen), ranked[n_named:]


def summarise(fitted: Any) -> Summary:
    """The summary of a fitted selector or sampler."""
    columns = fitted.quotas_.items(), fitted._group_sizes.tolist(), fitted.group_counts_.values()
    groups = [GroupCount(name, size, low, high, n) for (name, (low, high)), size, n in zip(*columns, strict=True)]
    k, is_max_min = len(fitted.indices_), fitted._maximised == "diversity"
    lines = [] if is_max_min else [_objective_line(fitted)]
    is_closed = fitted.is_optimal_ if is_max_min else fitted.diversity_ == fitted.upper_bound_
    lines.append(_verdict("diversity", fitted.diversity_, fitted.upper_bound_, is_closed))
    if fitted.min_distance_ > 0 or not is_max_min:
        lines.append(f"floor {fitted.min_distance_:.6g}: no two rows may be closer")
    if fitted.closest_pair_ is not None:
        lines.append(_pair_line(fitted.closest_pair_, fitted._pair_groups()))
    elif math.isfinite(fitted.diversity_):
        lines.append("closest pair: a chosen row and an avoided row")
    pair = [name for names in fitted._pair_groups() for name in names]
    return Summary(groups, GroupCount("(all)", fitted._n_rows, k, k, k), pair, "\n".join(lines))


def _objective_line(fitted: Any) -> str:
    value, bound = fitted.objective_, fitted.objective_bound_
    if fitted._maximised is not None:
        return _verdict(fitted._maximised, value, bound, fitted.is_optimal_)
    verdict = "proven optimal" if fitted.is_optimal_ else "lower is more like the data"
    return f"energy distance {value:.6g}, lower bound {bound:.6g}: {verdict}"


def _verdict(name: str, value: float, bound: float, is_optimal: bool) -> str:
    shown = (f"{number:.0f}" if name == "number of rows" else f"{number:.6g}" for number in (value, bound))
    figures = "{} {}, upper bound {}".format(name, *shown)
    if is_optimal:
        return f"{figures}: proven optimal"
    if math.isinf(bound):
        return f"{figures}: nothing is proven"
    if value < 0 or bound <= 0:  # Scores may be negative, and then a share says nothing.
        return f"{figures}: within {bound - value:.6g} of the optimum"
    return f"{figures}: at least {math.floor(1000 * value / bound) / 10:g}% of the optimum"


def _pair_line(pair: tuple[int, int], groups: list[list[Hashable]]) -> str:
    within = [f" in {listed(list(map(_label, names)))}" if names else "" for names in groups]
    return f"closest pair: row {pair[0]}{within[0]} and row {pair[1]}{within[1]}"


def _sum(groups: list[GroupCount], which: str, k: int) -> GroupCount | None:
    if len(groups) < 2:
        return groups[0] if groups else None
    size, low, high, chosen = map(sum, list(zip(*groups, strict=True))[1:])
    return GroupCount(f"({len(groups):,} more {which})", size, low, min(high, max(k, chosen)), chosen)


def _cells(count: GroupCount) -> tuple[str, ...]:
    return _label(count.group), str(count.size), describe_quota(count.low, count.high), str(count.chosen)


def _label(name: Hashable) -> str:
    label = str(name)
    return label if label.isprintable() and label == label.strip() and label != "" else repr(label)


def _as_html(text: str) -> str:
    # JupyterLab ignores the classes, but looks for mathematics within one element only.
    return escape(text).replace("$", "<span>$</span>")
