"""Yes-or-no and numeric cells."""

import math
import re
from collections.abc import Set

import numpy as np

from acmest.checks import Floats
from acmest.io.tables.table import CellError, Table

_FLAGS = {"true": 1, "t": 1, "yes": 1, "y": 1, "false": 0, "f": 0, "no": 0, "n": 0}
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null"})
_ENDLESS = frozenset({"inf", "+inf", "infinity", "∞"})
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


def _flag(text: str) -> int | None:
    if _NUMBER.fullmatch(word := text.casefold()) and not _THOUSANDS.fullmatch(word):
        return {0.0: 0, 1.0: 1}.get(float(word.replace(",", ".")))
    return _FLAGS.get(word)


def yes_or_no(text: str) -> int:
    if (flag := _flag(text)) is None:
        raise CellError("is not a yes or a no. Write TRUE or FALSE, 1 or 0, or yes or no.")
    return flag


def is_flags(table: Table, heading: str, blanks: Set[str] = frozenset({""})) -> bool:
    words = {text.casefold() for text in set(table.columns[heading].tolist())} - blanks
    return bool(words) and all(_flag(word) is not None for word in words)


def is_numeric(table: Table, heading: str) -> bool:
    """Whether most of the column is numbers; the rest are then faults to report."""
    cells = table.columns[heading][:200]
    return 2 * sum(bool(_NUMBER.fullmatch(cell.casefold().rstrip("% "))) for cell in cells) > len(cells)


def numbers(table: Table, heading: str, *, endless: bool = False, percentages: bool = False) -> Floats:
    """The column as numbers, NaN where a problem was noted. If `endless`, Inf, NA and an empty cell are infinity."""
    texts = set(table.columns[heading].tolist())
    commas = [text for text in texts if "," in text]
    mixed = commas and any("." in text for text in texts)
    ambiguous = table.delimiter != ";" and all(map(_THOUSANDS.fullmatch, commas))

    def number(text: str) -> float:
        word = text.casefold().replace("\u2212", "-")
        if endless and (word in _ENDLESS or word in MISSING):
            return math.inf
        scale = 100 if percentages and word.endswith("%") else 1
        word = word.rstrip("% \xa0") if scale == 100 else word
        if not _NUMBER.fullmatch(word) or math.isinf(value := float(word.replace(",", "."))):
            raise CellError(
                "is not a number. Write one such as 2.5" + (", or Inf for never removed." if endless else ".")
            )
        if "," in word and (mixed or ambiguous):
            raise CellError(
                "has a comma that could mark decimals or thousands. Use one decimal mark, and no thousands mark."
            )
        return value / scale

    return table.parse(heading, number, np.nan)
