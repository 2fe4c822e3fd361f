"""The table that `summary()` returns."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from html import escape

from .._problem.infeasible import describe_quota

HEADER = ("group", "size", "quota", "chosen")


@dataclass(frozen=True, repr=False)
class Summary:
    """Prints as text, and renders as HTML in a notebook."""

    rows: list[tuple[str, ...]]
    footer: str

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
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}<p>{escape(self.footer)}</p></div>'


def group_row(name: Hashable, size: int, quota: tuple[int, int], count: int) -> tuple[str, ...]:
    label = str(name)
    is_plain = label.isprintable() and label == label.strip() and label != ""
    return label if is_plain else repr(label), str(size), describe_quota(*quota), str(count)


def verdict(diversity: float, bound: float, is_optimal: bool) -> str:
    if is_optimal:
        return f"diversity {diversity:.6g}, upper bound {bound:.6g}: proven optimal"
    if math.isinf(bound):
        return f"diversity {diversity:.6g}, upper bound inf: nothing is proven"
    share = math.floor(1000 * diversity / bound) / 10 if bound > 0 else 100
    return f"diversity {diversity:.6g}, upper bound {bound:.6g}: at least {share:g}% of the optimum"


def _as_html(text: str) -> str:
    # JupyterLab ignores the classes, but looks for mathematics within one element only.
    return escape(text).replace("$", "<span>$</span>")
