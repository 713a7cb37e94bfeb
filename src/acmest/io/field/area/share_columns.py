"""Which columns hold the area shares of which size classes, and their values."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from acmest import checks
from acmest.checks import Floats
from acmest.errors import InputError, listing, option
from acmest.io.field.columns.choices import choose, column_for, named_column
from acmest.io.field.columns.sizes import SIZE_WORDS
from acmest.io.field.columns.suspects import SHARING
from acmest.io.tables import headings
from acmest.io.tables.cells import is_flags, is_numeric, numbers, peek_numbers
from acmest.io.tables.headings import vocabulary, words
from acmest.io.tables.table import Table
from acmest.records.labels import heading_key, level_key

_DRAW_NUMBER = re.compile(
    r"(n?sim(ulation)?|rep(licate)?|draw|iter(ation)?|sample|boot(strap)?|index|row|x|i)(n[or]|id|number)?"
)
_PERCENT = vocabulary("% percent percentage pct perc")
_NAMING = vocabulary("dwp share psi proportion prop fraction frac") | _PERCENT
_AROUND = SHARING | _PERCENT | vocabulary("of for density weighted size class carcasses")


def draw_column(table: Table) -> str | None:
    named = [name for name in table.columns if _DRAW_NUMBER.fullmatch(heading_key(name)) and is_numeric(table, name)]
    return column_for(table, "draw", named[0] if named else None)


def _around(heading: str, size: str) -> tuple[str, ...] | None:
    """The heading's words with the class's own taken out, if it has them."""
    said = words(heading)
    wanted = words(size)
    for start in range(len(said) if wanted else 0):
        part = said[start : start + len(wanted)]
        if part in (wanted, (*wanted[:-1], wanted[-1] + "s")):
            return *said[:start], "", *said[start + len(wanted) :]
    prefix, found, suffix = heading_key(heading).partition(heading_key(size) or "\0")
    return (prefix, "", suffix) if found and {prefix, suffix} <= _AROUND | {""} else None


def class_columns(table: Table, candidates: Sequence[str], sizes: Sequence[str], bare: bool) -> dict[str, str]:
    """The columns named for classes: alone if `bare`, or all with one prefix or suffix, as in DWP_small."""
    spelled = {level_key(name): name for name in candidates}
    exact = {size: table.unique(spelled[level_key(size)]) for size in sizes if bare and level_key(size) in spelled}
    by_pattern: dict[tuple[str, ...], dict[str, str]] = {}
    for heading in (name for name in candidates if name not in exact.values() and is_numeric(table, name)):
        fits = [(size, pattern) for size in sizes if (pattern := _around(heading, size))]
        if fits:
            size, pattern = max(fits, key=lambda pair: len(pair[0]))  # "very small" is not "small"
            by_pattern.setdefault(pattern, {})[size] = heading
    telling = [
        of_pattern
        for pattern, of_pattern in by_pattern.items()
        if set(pattern) - {""} <= _AROUND and (bare or set(pattern) & _NAMING)
    ]
    shared = [of_pattern for of_pattern in by_pattern.values() if bare and len(of_pattern) > 1]
    for sets in (telling, [] if exact else shared):
        merged = {size: heading for of_pattern in sets for size, heading in of_pattern.items()}
        if sets and len(merged) == sum(map(len, sets)):
            return merged | exact
    return exact


def _given(table: Table, given: object, sizes: Sequence[str]) -> dict[str, str]:
    """One heading for all classes; or several, each named for its class or written class:heading."""
    texts = (
        [f"{size}:{heading}" for size, heading in given.items()]
        if isinstance(given, Mapping)
        else checks.as_list(given)
    )
    if len(texts) == 1 and not table.find(texts) and re.search("[,:]", texts[0]):
        texts = [text.strip() for text in texts[0].split(",")]
    elif len(texts) == 1 and not isinstance(given, Mapping):
        return dict.fromkeys(sizes, named_column(table, texts[0]))
    chosen = {}
    classes = {level_key(size): size for size in sizes}
    for text in texts:
        size, _, name = text.rpartition(":")
        heading = named_column(table, name)
        if size:
            meant = [classes[level_key(size)]] if level_key(size) in classes else []
        else:
            meant = [each for each in sizes if _around(heading, each)]
        if not meant:
            example = option("columns", {"share": [f"{each}:HEADING" for each in sizes[:2]]})
            known = listing(filter(None, sizes)) or "none"
            fault = f"cannot tell which class {text!r} is for. The classes are: {known}. Write {example}."
            raise InputError(table.problem(fault, heading=heading, kind="option"))
        chosen[max(meant, key=len)] = heading
    return chosen


def holds_shares(table: Table) -> bool:
    """Whether any column could, by its heading or its numbers."""
    numeric = [name for name in table.headings if is_numeric(table, name)]
    return any(set(words(name)) & (_NAMING | SIZE_WORDS) or (peek_numbers(table, name) <= 1).any() for name in numeric)


def share_columns(table: Table, sizes: Sequence[str], is_area_table: bool) -> dict[str, str]:
    """The column of each size class that has one. In another table only a telling heading counts."""
    if given := table.given.get("share"):
        chosen = _given(table, given, sizes)
        table.log.chosen["share"] = given
        by_name = class_columns(table, table.headings, sizes, True)
        if len(headings_given := set(chosen.values())) == 1 and headings_given <= set(by_name.values()):
            chosen |= by_name  # the user named one class's column, and that does not ask to pass over the others'
            if others := [size for size in chosen if size not in by_name]:
                table.log.warnings.append(
                    f"{table.name}: as asked, the shares in {chosen[others[0]]} serve {listing(others)} too."
                )
            table.guess(f"the area shares are in {listing(f'{heading} ({size})' for size, heading in chosen.items())}.")
    elif chosen := class_columns(table, table.spare, sizes, is_area_table):
        table.guess(f"the area shares are in {listing(f'{heading} ({size})' for size, heading in chosen.items())}.")
    else:
        numeric = [name for name in table.spare if is_numeric(table, name) and name != draw_column(table)]
        named = [
            name
            for name in numeric
            if set(words(name)) & _NAMING
            and set(words(name)) <= _AROUND
            and (is_area_table or not is_flags(table, name))
        ]
        guess = table.find(headings.SHARE) or (named[0] if len(named) == 1 else None)
        if guess is None and is_area_table and len(numeric) == 1 and len(sizes) == 1:
            guess = numeric[0]
        chosen = dict.fromkeys(sizes, choose(table, "share", guess)) if guess and "share" not in table.given else {}
    table.use(*chosen.values())
    table.log.met |= dict.fromkeys(chosen.values(), "share")
    return chosen


def share_values(table: Table, headings: Sequence[str], blank: float | None = None) -> dict[str, Floats]:
    """Numbers that are all above 1 are percentages, in columns that are known to be shares."""
    values = {heading: numbers(table, heading, blank=blank, percentages=True) for heading in dict.fromkeys(headings)}
    known = np.concatenate([column[~np.isnan(column)] for column in values.values()])
    signed = any("%" in text for heading in values for text in set(table.columns[heading].tolist()))
    said = all(set(words(heading)) & _PERCENT for heading in values)
    telling = len(values) > 1 or all(
        set(words(h)) & SHARING - {"area"} or not set(words(h)) & {"area", "m", "ha", "radius"} for h in values
    )
    if known.size and not signed and 1 < known.max() <= 100 and (said or (telling and known.min() > 1)):
        table.guess(f"the shares in {listing(values)} are percentages.")
        if not said and not all(set(words(heading)) & SHARING for heading in values):
            table.log.warnings.append(
                f"{table.name}: every share in {listing(values)} is above 1, so they are read as percentages."
            )
        values = {heading: column / 100 for heading, column in values.items()}
    elif said and not signed and known.size and known.max() <= 1:
        table.log.warnings.append(
            f"{table.name}: no share in {listing(values)} is above 1, so 0.5 is read as a half, not as 0.5%. "
            "If that is wrong, add % signs."
        )
    for heading, shares in values.items():
        faulty = np.flatnonzero((shares <= 0) | (shares > 1))
        if faulty.size:
            fault = f"an area share must be above 0 and at most 1, not {shares[faulty[0]]:g}."
            table.complain(faulty, heading, f"{fault} Write 35% as 0.35, or with its sign.", "share")
    return values
