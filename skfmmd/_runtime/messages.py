"""What errors and warnings have in common."""

import difflib
import inspect
import unicodedata
import warnings
from pathlib import Path
from typing import Any

PACKAGE = str(Path(__file__).parents[1])


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def counted(number: int, noun: str) -> str:
    """Such as "1 row" or "2,000 rows"."""
    return f"{number:,} {noun}{'s' * int(number != 1)}"


def listed(items: list[str], at_most: int = 8) -> str:
    more = f"; and {len(items) - at_most} more" if len(items) > at_most else ""
    return "; ".join(items[:at_most]) + more


def spelling(name: Any) -> str:
    """A name as text, without the differences that do not show: case, spacing and Unicode form."""
    if isinstance(name, tuple):
        return " ".join(map(spelling, name))
    if not (text := str(name)).isascii():
        text = "".join(char for char in unicodedata.normalize("NFKC", text) if unicodedata.category(char) != "Cf")
    return " ".join(text.casefold().split())


def suggest(name: Any, meant: dict[Any, Any]) -> str:
    """Such as "Did you mean 'age'?" if `name` is close to a key of `meant`, and else nothing."""
    spellings = {spelling(key): value for key, value in meant.items()}
    close = difflib.get_close_matches(spelling(name), spellings, n=1)
    return f"Did you mean {spellings[close[0]]!r}?" if close else ""
