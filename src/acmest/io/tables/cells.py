"""Yes-or-no and numeric cells."""

import math
import re
from collections.abc import Callable, Set
from functools import lru_cache

import numpy as np

from acmest.checks import Floats
from acmest.io.tables.table import CellError, Table
from acmest.problems import Answer
from acmest.records.labels import NUMBER, THOUSANDS, numbers_of

MISSING = frozenset({"", "na", "n/a", "nan", "null"})
_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "wahr", "vrai", "verdadero", "ja", "oui", "sí", "si"), 1)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "falsch", "faux", "falso", "nein", "non"), 0)
_TICKS = dict.fromkeys(("x", "×", "✓", "✔", "✔️", "√", "☑", "✅"), 1) | dict.fromkeys(
    ("-", "–", "—", "✗", "✘", "☐", "❌"), 0
)
ENDLESS = frozenset({"inf", "+inf", "infinity", "∞", "never", "present", "still present", "still there"})
_MISSING_CODE = re.compile(r"(-1|-?9+)([.,]0*)?|-?\.|-+|\?|nd|ns|nc|n\.a\.|n\.d\.|none|missing")
_GROUPED = re.compile(
    r"-?[1-9]\d{0,2}(?:(?:(,)\d{3})+\.\d+|(?:(\.)\d{3})+,\d+|(?:([\xa0\u202f])\d{3})+(?:[.,]\d+)?)", re.ASCII
)


@lru_cache(maxsize=4096)
def flag(text: str) -> int | None:
    if NUMBER.fullmatch(word := text.casefold()) and not THOUSANDS.fullmatch(word):
        return {0.0: 0, 1.0: 1}.get(float(word.replace(",", ".")))
    return _FLAGS.get(word)


def missing_answers(text: str, meaning: str) -> list[Answer]:
    """For a cell that looks like a code for no value."""
    return [Answer(f"it means {meaning}", {"missing": [text]})] if _MISSING_CODE.fullmatch(text.casefold()) else []


def yes_or_no(text: str, advice: str = "", if_empty: str | None = None) -> int:
    """`if_empty` is what an empty cell would mean, where one is allowed."""
    if (value := flag(text)) is None:
        answers = missing_answers(text, if_empty) if if_empty else []
        raise CellError(f"is not a yes or a no. Write TRUE or FALSE, 1 or 0, or yes or no.{advice}", answers)
    return value


def _marks(words: Set[str]) -> dict[str, int]:
    """Beside another way to say yes, a cross could be a no, so then it is not read."""
    other_yes = any(flag(word) == 1 or (_TICKS.get(word) == 1 and word not in "x×") for word in words)
    return {mark: value for mark, value in _TICKS.items() if not (other_yes and mark in "x×")}


def tick_parser(table: Table, heading: str, blanks: Set[str] = frozenset({""})) -> Callable[[str], int]:
    """Reads a column of yes and no, or of ticks, in which `blanks` are no."""
    marks = _marks(table.distinct(heading)) | dict.fromkeys(blanks, 0)
    if_empty = "no" if blanks else None

    def parse(text: str) -> int:
        word = text.casefold()
        return marks[word] if word in marks else yes_or_no(text, if_empty=if_empty)

    return parse


def is_flags(table: Table, heading: str, blanks: Set[str] = frozenset({""})) -> bool:
    words = table.distinct(heading) - blanks
    return bool(words) and all(flag(word) is not None or word in _TICKS for word in words)


def mostly_flags(table: Table, heading: str) -> bool:
    """The rest are then faults to report, and no reason to pass over the column."""
    cells = [cell for cell in map(str.casefold, table.columns[heading][:500]) if cell not in MISSING]
    if is_numeric(table, heading) and len(set(cells)) > 3:
        return False
    return 4 * sum(flag(cell) is not None or cell in _TICKS for cell in cells) > 3 * len(cells) > 0


@lru_cache(maxsize=4096)
def _vote_for_numbers(cell: str) -> int:
    if cell.casefold() in MISSING:
        return 0
    return 1 if NUMBER.fullmatch(cell.rstrip("% ")) else -1


def is_numeric(table: Table, heading: str) -> bool:
    """Whether most of the column is numbers; the rest are then faults to report."""
    return sum(map(_vote_for_numbers, table.columns[heading][:200].tolist())) > 0


def peek_numbers(table: Table, heading: str) -> Floats:
    """For judging a column: NaN for anything but a number or a percentage, and no fault is noted."""
    cells = table.columns[heading]
    percent = np.array([cell.endswith("%") for cell in cells.tolist()], dtype=bool)
    bare = np.array([cell.rstrip("% \xa0") for cell in cells.tolist()], dtype=object) if percent.any() else cells
    return numbers_of(bare) / np.where(percent, 100, 1)


def _ungrouped(text: str) -> str:
    """Without its thousands marks, where they can be nothing else."""
    grouped = _GROUPED.fullmatch(text)
    return text.replace(next(filter(None, grouped.groups())), "") if grouped else text


def numbers(table: Table, heading: str, *, blank: float | None = None, percentages: bool = False) -> Floats:
    """The column as numbers, NaN where a fault was noted. An empty cell is `blank`; if that is inf, so is Inf."""
    texts = set(map(_ungrouped, set(table.columns[heading].tolist())))
    commas = [text for text in texts if "," in text]
    mixed = commas and any("." in text for text in texts)
    ambiguous = table.delimiter != ";" and all(map(THOUSANDS.fullmatch, commas))

    def number(text: str) -> float:
        word = _ungrouped(text).casefold().replace("\u2212", "-")
        if blank is not None and (word in MISSING or (word in ENDLESS and blank == math.inf)):
            return blank
        scale = 100 if percentages and word.endswith("%") else 1
        word = word.rstrip("% \xa0") if scale == 100 else word
        if not NUMBER.fullmatch(word):
            if blank == math.inf:
                advice = "Write one such as 2.5, or Inf for never removed."
                raise CellError(f"is not a number. {advice}", missing_answers(text, "never removed"))
            answers = [] if blank is None else missing_answers(text, "no value")
            raise CellError("is not a number. Write one such as 2.5.", answers)
        if "," in word and (mixed or ambiguous):
            raise CellError(
                "has a comma that could mark decimals or thousands. Use one decimal mark, and no thousands mark."
            )
        return float(word.replace(",", ".")) / scale

    return table.parse(heading, number, np.nan)


def counts(table: Table, heading: str) -> Floats:
    """Whole numbers from 0, and 0 where a fault was noted."""
    values = numbers(table, heading)
    faulty = (values < 0) | (values > np.floor(values))
    table.complain(
        np.flatnonzero(faulty),
        heading,
        lambda i: f"a count must be a whole number, 0 or more, not {values[i]:g}. Correct it.",
    )
    return np.where(faulty | np.isnan(values), 0.0, values)
