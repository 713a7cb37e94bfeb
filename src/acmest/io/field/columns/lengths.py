"""Columns of lengths and areas, in metres or in feet."""

from collections.abc import Set
from functools import lru_cache

from acmest.errors import InputError, option
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table
from acmest.records.distances import METRES_IN_FOOT

_FEET = vocabulary("ft feet foot sqft")
_METRES = vocabulary("m metre metres meter meters sqm")
_METRES_IN = dict.fromkeys(_FEET, METRES_IN_FOOT) | dict.fromkeys(_METRES, 1.0)
_OTHERS = vocabulary("yd yds yard yards km cm mi miles pace paces steps")
_MEASURE = vocabulary("unit units measure uom")
_OF_UNITS = _FEET | _METRES | _OTHERS | vocabulary("in sq 2")


def column_named(table: Table, names: Set[str]) -> str | None:
    """The column with one of `names`, whatever unit follows it, as in "Radius (ft)"."""
    matching = [name for name in table.headings if _without_unit(name) in names]
    if len(matching) > 1:
        text = f"the columns {matching[0]} and {matching[1]} say the same thing. Remove one."
        answers = [
            table.as_label(matching[1], f"{matching[0]} is meant"),
            table.as_label(matching[0], f"{matching[1]} is meant"),
        ]
        raise InputError(table.problem(text, heading=matching[1], kind="which_column", answers=answers))
    return table.unique(matching[0]) if matching else None


def _words(heading: str) -> tuple[str, ...]:
    return words(heading.replace("²", " "))


@lru_cache(maxsize=4096)
def _without_unit(heading: str) -> str:
    return "".join(word for word in _words(heading) if word not in _OF_UNITS)


def checked_unit(name: str, unit: str | None) -> float | None:
    """The metres in the unit that an option gives."""
    if unit is None:
        return None
    if str(unit).lower() not in _METRES_IN:
        raise InputError(f"{option(name)} must be metres or feet, not {unit!r}.")
    return _METRES_IN[unit.lower()]


def unit_of(heading: str) -> float | None:
    """The metres in the unit that a heading names."""
    return min((_METRES_IN[word] for word in _words(heading) if word in _METRES_IN), default=None)


def _unit_beside(table: Table) -> float | None:
    """Where a column of its own says feet."""
    for name in (name for name in table.headings if _MEASURE.intersection(words(name))):
        if (units := table.distinct(name) - {""}) and units <= _FEET | _METRES | _OTHERS and not units <= _METRES:
            table.use(name)
            if not units <= _FEET:
                raise InputError(table.problem("give all the lengths in metres, or all in feet.", heading=name))
            return METRES_IN_FOOT
    return None


def metres_in(table: Table, heading: str, name: str, unit: str | None, otherwise: float = 1.0) -> float:
    """By the option `name`, or by the table's own word. The two must agree."""
    if other := _OTHERS.intersection(_words(heading)):
        raise InputError(table.problem(f"it is in {min(other)}. Convert it to metres or feet.", heading=heading))
    given = checked_unit(name, unit)
    said = unit_of(heading) or _unit_beside(table)
    if given and said and given != said:
        text = f"the unit that it gives contradicts {option(name, unit)}. Drop the option, or correct the table."
        raise InputError(table.problem(text, heading=heading))
    if said == METRES_IN_FOOT and not given:
        table.guess(f"{heading} is in feet.")
    return given or said or otherwise
