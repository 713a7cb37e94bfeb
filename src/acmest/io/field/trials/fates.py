"""The column that says whether a trial carcass was removed: in words, as a yes or no, or in R's Surv codes."""

import re
from collections.abc import Set
from functools import lru_cache

import numpy as np

from acmest.checks import Bools, Floats, Ints
from acmest.errors import option
from acmest.io.field.columns import suspects
from acmest.io.field.columns.choices import choose, role_answer
from acmest.io.tables.cells import MISSING, flag, is_flags, mostly_flags, tick_parser
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import CellError, Table
from acmest.records.labels import level_key

THERE, GONE, GONE_BY, GONE_BETWEEN, UNKNOWN = *range(4), -1  # as Surv numbers them

_REMOVED = vocabulary("removed scavenged gone absent missing disappeared taken")
_PRESENT = vocabulary("present presence censored remaining remains remained persisted there found detected seen")
_NEUTRAL = vocabulary("status event fate outcome state result")
_FILLERS = vocabulary("carcass was is still at end of trial right code flag y n yes no indicator type surv")
_ALARMS = _REMOVED | _PRESENT | _NEUTRAL | vocabulary("cens censor censoring code removal")
_GONE = re.compile(r"removed|scavenged|gone|absent|missing|taken|disappeared|not (present|found|there|seen)")
_THERE = re.compile(
    r"(still )?(present|there|remain(s|ing|ed)?|intact|persist(s|ed|ing))|(right )?censored|found|collected|retrieved"
    r"|end( of trial)?|trial end(ed)?|placed|not (removed|scavenged)|part(ial)?ly scavenged|feather ?spot"
)
_SURV_WORDS = {
    "exact": GONE,
    "left": GONE_BY,
    "left censored": GONE_BY,
    "interval": GONE_BETWEEN,
    "interval censored": GONE_BETWEEN,
    "right": THERE,
}


@lru_cache(maxsize=4096)
def _said(text: str) -> int | None:
    plain = re.sub(r"[_-]+", " ", level_key(text))
    if _THERE.fullmatch(plain):
        return THERE
    return GONE if _GONE.fullmatch(plain) else _SURV_WORDS.get(plain)


def _is_coded(table: Table, heading: str) -> bool:
    keys = table.distinct(heading) - MISSING
    return bool(keys) and all(_said(key) is not None or key.removesuffix(".0") in ["0", "1", "2", "3"] for key in keys)


def guessed_fate(table: Table) -> tuple[str, str | None]:
    """The role, which is "removed", "present" or "" for a neutral heading, and the column."""
    for role, known in (("present", _PRESENT), ("removed", _REMOVED), ("", _NEUTRAL)):
        for heading in table.spare:
            said = set(words(heading))
            if (
                said & known
                and said <= known | _FILLERS
                and (mostly_flags(table, heading) or _is_coded(table, heading))
            ):
                return role, heading
    in_words = [name for name in table.spare if {_said(key) for key in table.distinct(name) - MISSING} == {THERE, GONE}]
    return "", in_words[0] if in_words else None


def fate_column(table: Table) -> tuple[str, str | None]:
    if asked := [role for role in ("removed", "present") if role in table.given]:
        return asked[0], choose(table, asked[0], None, required=False)
    role, heading = guessed_fate(table)
    table.use(heading)
    return role, heading


def fates(table: Table, heading: str, role: str) -> Ints:
    """For each row, one of the codes above. A neutral heading follows R, where 1 is a removal."""
    keys = table.distinct(heading)
    ticks = tick_parser(
        table,
        heading,
        MISSING if is_flags(table, heading, MISSING) and not any(flag(key) == 0 for key in keys) else frozenset(),
    )
    eaten_or_gone = "scavenged" in keys and any(_said(key) == GONE for key in keys - {"scavenged"})

    def fate(text: str) -> int:
        if eaten_or_gone and level_key(text) == "scavenged":
            raise CellError("could mean gone, or partly eaten and still there. Write removed, or present.")
        if (said := _said(text)) is not None:
            return said
        if role != "present" and text.removesuffix(".0") in ("2", "3"):
            return int(text[0])
        return int(ticks(text) != (role == "present"))

    return table.parse(heading, fate, UNKNOWN)


def tell_meaning(table: Table, heading: str, role: str, codes: Ints) -> None:
    if not any(map(_said, table.distinct(heading) - MISSING)) and codes.max(initial=0) <= GONE:
        other = "removed" if role == "present" else "present"
        meaning = "still there" if role == "present" else "removed"
        table.guess(
            f"yes or 1 in {heading} means {meaning}. For the reverse, give {option('columns', {other: heading})}."
        )
    else:
        how = ", in the codes of Surv" if codes.max(initial=0) > GONE else ""
        table.guess(f"{heading} says whether each carcass was removed{how}.")


def ask_about_codes(table: Table, covariates: Set[str], present: Floats, absent: Floats) -> None:
    """A column is no censoring code if it only repeats the times, or if never-removed carcasses have both levels."""
    staying: Bools = np.isinf(absent)
    at_end = present >= np.nanmax(present, initial=0) - 1
    for heading in suspects.to_judge(table, covariates, _ALARMS):
        keys = table.keys(heading)
        levels = table.distinct(heading) - MISSING
        if not 0 < len(levels) <= 4 or len(table.distinct(heading)) < 2:
            continue
        if staying.any() and not staying.all():
            of_staying = set(keys[staying])
            of_gone = set(keys[~staying])
            mixed = len(levels) == 2 and of_staying >= levels
            redundant = not of_staying & of_gone and len(of_gone) == 1
            if mixed or redundant:
                continue
        only_at_end = not staying.any() and any((keys == key).sum() > 1 and at_end[keys == key].all() for key in levels)
        suspicion = "it is a code that could say which carcasses were removed"
        if is_flags(table, heading, MISSING) or _is_coded(table, heading):
            answers = [
                role_answer(table, "removed", heading, "yes or 1 means removed, or it holds the codes of Surv"),
                role_answer(table, "present", heading, "it means still there"),
            ]
            suspects.ask(table, heading, suspicion, answers)
        elif only_at_end or set(words(heading)) & _ALARMS:
            suspects.ask(table, heading, suspicion, remedy="If it does, write its cells as removed or present")
