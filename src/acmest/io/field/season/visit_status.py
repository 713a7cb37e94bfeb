"""Columns of a schedule that say whether a visit took place."""

import re
from collections.abc import Set

import numpy as np

from acmest.checks import Bools
from acmest.errors import listing
from acmest.io.field.columns import suspects
from acmest.io.field.columns.choices import choose, role_answer
from acmest.io.tables.cells import MISSING, flag, is_flags, is_numeric, tick_parser
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import CellError, Table
from acmest.problems import Answer
from acmest.records.labels import level_key

_DONE_HEADINGS = vocabulary("searched surveyed completed complete done conducted performed visited checked finished")
_SKIP_HEADINGS = vocabulary("skipped skip missed cancelled canceled aborted postponed omitted unsearched inaccessible")
_FILLERS = vocabulary("search survey visit was is plot unit turbine y n yes no not flag status")
_STATUS = vocabulary("status outcome state")
_DONE = re.compile(
    r"(fully )?(searched|surveyed|completed?|done|ok|okay|conducted|performed|visited|finished|full|normal|standard)"
)
_SKIPPED = re.compile(
    r"\b(skip|missed|cancel|abort|postpon|unsearch|inaccess|no access|no search|no survey|rained out|called off"
    r"|not (search|survey|done|complet|visit|conduct|access|possible)|(unable to|could ?n.t|did ?n.t) (search|access))"
)
_DOUBTFUL = re.compile(r"\b(partial|partly|incomplete|interrupt|closed|locked)")


def _said(key: str) -> bool | None:
    """Whether a word says that the visit took place."""
    plain = re.sub(r"[_-]+", " ", key)
    if _DONE.fullmatch(plain):
        return True
    return False if _SKIPPED.search(plain) else None


def _role_of(table: Table, heading: str) -> str | None:
    said = set(words(heading))
    keys = table.distinct(heading) - MISSING
    if not keys or (is_numeric(table, heading) and not is_flags(table, heading, MISSING)):
        return None
    for role, other, known in (("searched", "skipped", _DONE_HEADINGS), ("skipped", "searched", _SKIP_HEADINGS)):
        if said & known and said <= known | _FILLERS:
            return other if "not" in said else role
    in_words = all(_said(key) is not None for key in keys)
    if said & _STATUS and said <= _STATUS | _FILLERS:
        return "searched" if in_words or all(flag(key) is not None and key.isalpha() for key in keys) else None
    return "searched" if in_words and {_said(key) for key in keys} == {True, False} else None


def _took_place(table: Table, heading: str, role: str) -> Bools:
    """An empty cell is the opposite of the only thing that is written."""
    keys = table.distinct(heading)
    ticks = tick_parser(table, heading, frozenset())

    def happened(text: str) -> bool:
        if (said := _said(level_key(text))) is not None:
            return said
        return bool(ticks(text)) == (role == "searched")

    written = set()
    for key in keys - MISSING:
        try:
            written.add(happened(key))
        except CellError:
            written.add(None)  # type: ignore[arg-type]

    def parser(text: str) -> bool:
        if text.casefold() in MISSING and (role == "skipped" or len(written) == 1):
            return role == "skipped" or not next(iter(written))
        return happened(text)

    return table.parse(heading, parser, True)


def status_columns(table: Table) -> Bools:
    """Whether each row's visit took place, by every column that says."""
    done = np.ones(len(table), dtype=bool)
    guessed = {heading: _role_of(table, heading) for heading in table.spare}
    for role in ("searched", "skipped"):
        candidates = [
            heading for heading, guess in guessed.items() if guess == role and heading not in table.given.values()
        ]
        first = choose(table, role, candidates[0] if candidates else None, required=False)
        for heading in dict.fromkeys([first, *candidates] if first else []):
            happened = _took_place(table, heading, role)
            table.leave_out(~happened & done, "visit", f"not searched, by {heading}")
            done &= happened
    return done


def ask_about_status(table: Table, covariates: Set[str], counted: Bools, with_finds: Bools) -> None:
    """`counted` are the rows that count as searches."""
    for heading in (name for name in table.spare if name not in table.log.selecting):
        if not (bare := suspects.levels_without(table, heading, counted, with_finds)):
            continue
        alarms = _STATUS | _DONE_HEADINGS | _SKIP_HEADINGS
        judged = heading in suspects.to_judge(table, covariates, alarms)
        if judged and is_flags(table, heading, MISSING):
            roles = dict.fromkeys("searched" if key == "" or flag(key) == 0 else "skipped" for key in bare)
            answers = [role_answer(table, role, heading, f"yes means {role}") for role in roles]
            suspects.ask(table, heading, "it is a yes or no that could say which visits took place", answers)
            continue
        telling = [key for key in bare if _said(key) is False or _DOUBTFUL.search(key)]
        if telling or (set(words(heading)) & _STATUS):
            suspicion = f"{listing(map(repr, telling or bare), 5)} could mean that a visit did not take place"
            meanings = [telling] if telling else [[key] for key in bare]
            answers = [
                Answer(f"{listing(map(repr, keys), 5)} means that", {"drop": {f"{table.kind}.{heading}": keys}})
                for keys in meanings
            ]
            suspects.ask(table, heading, suspicion, answers[:5])
