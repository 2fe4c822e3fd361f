"""Tell when a column of text is really one of numbers or dates, and say how to read it as such."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .column_kinds import Column, distinct_cells
from .labels import is_missing

# So many distinct values are looked at, however many the column has.
MOST_TRIED = 200
PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
# As spreadsheets show them: with any separators, a sign of currency or per cent, or brackets for a minus.
SHOWN_NUMBER = re.compile(
    r"[-+\u2212(']?\s*(?:[$€£¥₹]\s*)?[-\u2212]?[.,]?\d[\d.,'\u2019\s]*(e[-+]?\d+)?\s*[%$€£¥₹]?[-)]?", re.IGNORECASE
)
MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m|z|utc|[-+]\d\d(:?\d\d)?)?"
DAY = (
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d{{4}}|\d\d)|\d\d?[- .]+{MONTH}[- ,]+\d{{2,4}}"
    rf"|{MONTH} \d\d?,? \d{{4}}"
)
DATE = re.compile(rf"([a-z]+day,? )?({DAY})([t ,]+{CLOCK})?|{CLOCK}", re.IGNORECASE)
# What spreadsheets and people write for a gap or a failed formula.
NO_VALUE = re.compile(r"|#.*|[-\u2013\u2014?.*]+|n\.?/?a\.?|nan|null|none|missing|unknown", re.IGNORECASE)


def find_disguise(column: Column, name: Any, offset: int = 0) -> str | None:
    """If most of a column of text reads as numbers or dates, a sentence that says so and gives the mend."""
    found, codes = distinct_cells(column)
    # pandas codes a missing cell as -1.
    counts = np.bincount(codes + 1, minlength=len(found) + 1)[1:]
    tried = {at: _as_text(found[at]) for at in range(0, len(found), -(-len(found) // MOST_TRIED) or 1)}
    texts = {at: text for at, text in tried.items() if not NO_VALUE.fullmatch(text)}

    def is_mostly(pattern: re.Pattern[str]) -> bool:
        return 2 * sum(counts[at] for at, text in texts.items() if pattern.fullmatch(text)) > counts[list(texts)].sum()

    if is_mostly(DATE):
        example = next(text for text in texts.values() if DATE.fullmatch(text))
        return (
            f"Column {name!r} holds dates as text, such as {example!r}. Convert it with pandas.to_datetime, giving "
            "the format if the day may come first."
        )
    if not is_mostly(SHOWN_NUMBER):
        return None
    odd = [at for at, value in enumerate(found) if not (is_missing(value) or PLAIN_NUMBER.fullmatch(_as_text(value)))]
    if not odd:
        return f"Column {name!r} holds numbers as text. Convert it with pandas.to_numeric."
    shown = [at for at in odd if SHOWN_NUMBER.fullmatch(_as_text(found[at]))]
    row = int(np.isin(codes, shown or odd).argmax())
    mend = "Convert it with pandas.to_numeric(column, errors='coerce'), which makes such cells missing."
    if shown:  # Coercing would lose these numbers.
        mend = "Read the file with its decimal= and thousands= marks, or strip the symbols and use pandas.to_numeric."
    return f"Column {name!r} holds numbers as text, with {found[codes[row]]!r} in row {offset + row}. {mend}"


def _as_text(value: Any) -> str:
    return "" if is_missing(value) else str(value).strip()
