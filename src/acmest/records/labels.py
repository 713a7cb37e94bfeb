"""Descriptive columns, and how their headings and levels are matched."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from acmest.checks import Bools, Floats, Ints
from acmest.errors import InputError, listing, row_ranges
from acmest.problems import Answer, Place, Problem

Texts = NDArray[np.object_]

NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,2})?", re.ASCII | re.IGNORECASE)
THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")


def _folded(text: str) -> str:
    return (text if text.isascii() else unicodedata.normalize("NFC", text)).casefold()


@lru_cache(maxsize=4096)
def heading_key(name: str) -> str:
    """Headings match whatever their case, spaces and punctuation."""
    return "".join(filter(str.isalnum, _folded(name)))


@lru_cache(maxsize=4096)
def level_key(text: str) -> str:
    """Codes and levels match whatever their case and stray spaces."""
    return " ".join(_folded(text).split())


def keys_of(cells: Texts) -> list[str]:
    listed = cells.tolist()
    keys = {level: level_key(level) for level in set(listed)}
    return list(map(keys.__getitem__, listed))


def numbers_of(cells: Texts) -> Floats:
    """NaN for a cell that is no number, or whose comma could mark thousands."""
    texts = {text: text.replace("\u2212", "-") for text in set(cells.tolist())}
    decimal_commas = any("," in text and not THOUSANDS.fullmatch(text) for text in texts.values())
    values = {
        cell: float(text.replace(",", "."))
        for cell, text in texts.items()
        if NUMBER.fullmatch(text) and (decimal_commas or "," not in text)
    }
    every = dict.fromkeys(texts, math.nan) | values
    return np.fromiter(map(every.__getitem__, cells.tolist()), float, cells.size)


def natural_order(name: str) -> tuple[str, ...]:
    """t2 before t10."""
    key = level_key(name)
    return *(part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", key)), key


@dataclass(frozen=True, eq=False)
class Labels:
    """A table's descriptive columns, as text, with the place that each item was read from."""

    source: str
    rows: Ints
    columns: dict[str, Texts]

    def heading(self, name: str) -> str | None:
        key = heading_key(name)
        return next((heading for heading in self.columns if heading_key(heading) == key), None)

    def required(self, name: str) -> str:
        if (heading := self.heading(name)) is None:
            raise InputError(f"{self.source} has no column {name!r}. Choose from: {listing(self.columns) or 'none'}.")
        return heading

    def take(self, items: Ints) -> "Labels":
        return Labels(self.source, self.rows[items], {name: cells[items] for name, cells in self.columns.items()})

    def problem(self, text: str, items: Ints | Bools, heading: str, answers: Sequence[Answer] = ()) -> Problem:
        """Of some cells."""
        rows = tuple(np.unique(self.rows[items]).tolist())
        place = Place.of(self.source)._replace(rows=rows, columns=(heading,))
        return Problem(f"{self.source}, row {row_ranges(rows, 30)}, column {heading}: {text}", "cell", place, answers)
