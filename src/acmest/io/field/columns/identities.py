"""Names of units and carcasses: matching them across tables, and noticing repeats."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from acmest.checks import Ints
from acmest.errors import listing
from acmest.io.field.columns.choices import column_for
from acmest.io.tables.table import Table
from acmest.records.labels import level_key

_FEWEST_IN_BLOCK = 8


class Shape(NamedTuple):
    """A name without its padding, punctuation or Unicode form: T03, t-3 and T 3 have one."""

    prefix: str
    rest: tuple[str, ...]

    @classmethod
    def of(cls, name: str) -> "Shape":
        parts = re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFKC", name).casefold())
        first = next((i for i, part in enumerate(parts) if part.isdigit()), None)
        if first is None:
            return cls("", ("".join(parts) or name,))
        return cls("".join(parts[:first]), tuple(part.lstrip("0") or "0" for part in parts[first:]))


def matched(names: Iterable[str], known: Sequence[str]) -> dict[str, int]:
    """Each name's place in `known`, if it can be but one.

    Two different prefixes can mark two things, so they match only where a whole table differs so.
    """
    exact = {level_key(name): number for number, name in enumerate(known)}
    names = set(names) - {""}
    found = {name: exact[key] for name in names if (key := level_key(name)) in exact}
    if len(found) == len(names):
        return found
    by_rest: dict[tuple[str, ...], list[tuple[str, int]]] = {}
    for number, shape in enumerate(map(Shape.of, known)):
        by_rest.setdefault(shape.rest, []).append((shape.prefix, number))
    shapes = {name: Shape.of(name) for name in names}
    prefixes = {prefix for entries in by_rest.values() for prefix, _ in entries}
    their_prefixes = {shape.prefix for shape in shapes.values()}
    wholesale = len(their_prefixes) == 1 and not their_prefixes & prefixes
    for name in names - found.keys():
        mine = shapes[name].prefix
        near = by_rest.get(shapes[name].rest, [])
        alike = [number for prefix, number in near if prefix == mine]
        if not alike and len(near) == 1 and (wholesale or not (mine and near[0][0])):
            alike = [near[0][1]]
        if len(alike) == 1:
            found[name] = alike[0]
    return found


def numbers_among(table: Table, heading: str, known: Sequence[str], source: str) -> Ints:
    """For each row, its place in `known`, or -1. A match that is not exact is told."""
    cells = table.columns[heading].tolist()
    found = matched(cells, known)
    if loose := sorted(name for name, number in found.items() if level_key(name) != level_key(known[number])):
        pairs = listing((f"{name!r} is {known[found[name]]!r}" for name in loose), 6)
        told = f"names in {heading} differ from those in {source} only by a prefix, padding or punctuation: {pairs}."
        table.guess(told)
        prefixes = [(Shape.of(name).prefix, Shape.of(known[found[name]]).prefix) for name in loose]
        if any(mine and theirs and mine != theirs for mine, theirs in prefixes):
            table.log.warnings.append(f"{table.name}: {told} If they are not the same, rename them.")
    table.use(heading)
    return np.array([found.get(cell, -1) for cell in cells], dtype=np.int64)


def lookalikes(names: Iterable[str]) -> list[list[str]]:
    """The sets of names that differ only by padding or punctuation, or where one lacks the others' prefix."""
    by_rest: dict[tuple[str, ...], dict[str, list[str]]] = {}
    for name in sorted(names):
        shape = Shape.of(name)
        by_rest.setdefault(shape.rest, {}).setdefault(shape.prefix, []).append(name)
    sets = []
    for by_prefix in by_rest.values():
        alike = list(by_prefix.values())
        sets += [alike[0] + alike[1]] if len(alike) == 2 and "" in by_prefix else alike
    return [alike for alike in sets if len(alike) > 1]


def id_column(table: Table) -> str | None:
    heading = column_for(table, "id")
    table.use(heading)
    return heading


def carcasses_of_rows(table: Table, identity: str, visit: str) -> Ints:
    """Where a row is one `visit` of a carcass: the number of each row's carcass."""
    table.guess(f"each row is one {visit}, of the carcass in {identity}.")
    table.complain(np.flatnonzero(table.columns[identity] == ""), identity, "the ID is empty. Fill it in.")
    for alike in lookalikes(table.distinct(identity) - {""})[:1]:
        table.log.warnings.append(
            f"{table.name}, column {identity}: IDs such as {' and '.join(alike)} differ only by a prefix or padding, "
            "and count as two carcasses. If they are one, spell them alike."
        )
    return pd.factorize(table.keys(identity))[0]


def _first_difference(one: str, other: str) -> int:
    shortest = min(len(one), len(other))
    return next((place for place in range(shortest) if one[place] != other[place]), shortest)


def are_swapped(one: str, other: str) -> bool:
    """Whether two names differ only in the order of two neighbouring letters."""
    start = _first_difference(one, other)
    pair = one[start : start + 2]
    return one != other and pair.isalpha() and other == one[:start] + pair[::-1] + one[start + 2 :]


def are_one_letter_apart(one: str, other: str) -> bool:
    """Whether one character was changed, added or dropped."""
    shorter, longer = sorted((one, other), key=len)
    common = _first_difference(shorter, longer)
    skipped = int(len(shorter) == len(longer))
    return one != other and shorter[common + skipped :] == longer[common + 1 :]


def _repeats_a_block(table: Table) -> int:
    """How many of the last rows copy the first, as when a table is pasted in twice."""
    rows = list(zip(*table.columns.values(), strict=True))
    half = len(rows) // 2
    varied = half >= _FEWEST_IN_BLOCK and len(set(rows[:half])) > 2
    periodic = any(rows[step:] == rows[:-step] for step in range(1, min(half, 50))) if varied else False
    return half if varied and not periodic and rows[:half] == rows[half:] else 0


def _repeated_rows(table: Table) -> Ints:
    rows = list(zip(*table.columns.values(), strict=True))
    firsts = {row: item for item, row in reversed(list(enumerate(rows)))}
    return np.array([item for item, row in enumerate(rows) if firsts[row] != item], dtype=np.int64)


def warn_of_repeats(table: Table, identity: str | None, rows_differ: bool) -> None:
    """Without IDs, equal rows are natural in a trial. `rows_differ` says that here they are not."""
    if identity:
        keys = table.keys(identity)
        again = np.flatnonzero(pd.Index(keys).duplicated() & (keys != ""))
        cause = f"an ID appears more than once ({listing(dict.fromkeys(table.columns[identity][again]), 5)})"
        if alike := lookalikes(set(keys) - {""}):
            pairs = listing((" and ".join(names) for names in alike), 5)
            table.log.warnings.append(
                f"{table.name}, column {identity}: some IDs differ only by a prefix or padding ({pairs}). "
                "Each counts; delete any copy."
            )
    elif rows_differ:
        again = _repeated_rows(table)
        cause = "a row repeats an earlier one, and there is no ID to tell them apart"
    else:
        again = np.arange(len(table) - _repeats_a_block(table), len(table))
        cause = "these rows repeat the first half"
    if again.size:
        table.log.warnings.append(f"{table.place(again, identity)}: {cause}. Each row counts; delete any copy.")
