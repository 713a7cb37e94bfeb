"""The right side of a formula: column names, 1, +, :, * and factor(). It is data, and is never run as code."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from acmest.errors import InputError
from acmest.records.covariates import unqualified
from acmest.records.labels import Labels, keys_of, numbers_of

MOST_TERMS = 64
_TOKEN = re.compile(r"\s*(?:`([^`]+)`|([+:*()])|(\w[\w. ]*))\s*")
_PLAIN_NAME = re.compile(r"[^\W\d](?:[\w. ]*\w)?")
_DEEPEST = 8


class Variable(NamedTuple):
    """A column of a trial. `table` says whose column of that heading a site must use, if the formula did."""

    heading: str
    table: str = ""
    continuous: bool = False
    numeric: bool = False

    @property
    def name(self) -> str:
        return f"{self.table}.{self.heading}" if self.table else self.heading

    def __str__(self) -> str:
        name = self.name if _PLAIN_NAME.fullmatch(self.name) else f"`{self.name}`"
        return f"factor({name})" if self.numeric and not self.continuous else name

    def values(self, labels: Labels, heading: str) -> list[str] | list[float]:
        """A column as this variable reads it: numbers, or the keys of levels."""
        cells = labels.columns[heading]
        if not self.continuous:
            return keys_of(cells)
        numbers = numbers_of(cells)
        if (faulty := np.flatnonzero(np.isnan(numbers))).size:
            text = (
                f"{cells[faulty[0]]!r} is not a number, as a continuous covariate must be. "
                f"Correct it, or write factor({self.name}) for levels."
            )
            raise InputError(labels.problem(text, faulty, heading))
        return numbers.tolist()


Term: TypeAlias = tuple[Variable, ...]
Terms: TypeAlias = tuple[Term, ...]  # the intercept is always there, and is not listed
Row: TypeAlias = tuple[str | float, ...]  # a value of each of some variables


def variable_in(labels: Labels, name: str, factor: bool) -> Variable:
    """A column that is mostly numbers is continuous, so that a slip in one cell cannot turn it into levels."""
    table, bare = (None, name) if labels.heading(name) else unqualified(name)
    heading = labels.required(bare)
    cells = labels.columns[heading]
    if (blank := np.flatnonzero(cells == "")).size:
        raise InputError(labels.problem("the level is empty. Fill it in.", blank, heading))
    numeric = bool(2 * np.count_nonzero(~np.isnan(numbers_of(cells))) > cells.size)
    return Variable(heading, table or "", numeric and not factor, numeric)


def tidy(terms: Iterable[Iterable[Variable]]) -> Terms:
    """Each term once, lower orders first."""
    distinct = {tuple(sorted(set(term))) for term in terms}
    return tuple(sorted(distinct - {()}, key=lambda term: (len(term), term)))


def crossed(variables: Sequence[Variable]) -> Terms:
    """Every interaction."""
    return tidy(subsets(variables))


def subsets(variables: Sequence[Variable]) -> list[Term]:
    return [subset for size in range(len(variables) + 1) for subset in itertools.combinations(variables, size)]


def variables_of(*formulas: Terms) -> tuple[Variable, ...]:
    return tuple(sorted({variable for terms in formulas for term in terms for variable in term}))


def text_of(terms: Terms) -> str:
    variables = variables_of(terms)
    if len(terms) == 2 ** len(variables) - 1:
        return " * ".join(map(str, variables)) or "1"
    return " + ".join(":".join(map(str, term)) for term in terms)


def sub_formulas(terms: Terms, most: int) -> list[Terms]:
    """Those that keep an interaction only with the terms inside it, simplest first. It stops once past `most`."""
    found: list[Terms] = [()]
    for term in terms:
        inside = {other for other in terms if set(other) < set(term)}
        found += [(*kept, term) for kept in found if inside <= set(kept)]
        if len(found) > most:
            break
    return sorted(found, key=len)


class _Parser:
    """sum = product {+ product};  product = joint {* joint};  joint = atom {: atom}"""

    def __init__(self, text: str, lookup: Callable[[str, bool], Variable]) -> None:
        self.text = text
        self.lookup = lookup
        self.tokens: list[tuple[str, str]] = []
        self.depth = 0
        position = 0
        while position < len(text.rstrip()):
            if not (token := _TOKEN.match(text, position)):
                raise self.fault(f"{text[position:].strip()[0]!r} is not allowed")
            self.tokens.insert(
                0, (token[2] or ("quoted" if token[1] else "name"), (token[1] or token[3] or "").strip())
            )
            position = token.end()

    def fault(self, what: str) -> InputError:
        return InputError(
            f"In the formula's right side {self.text.strip()!r}, {what}. Use column names, 1, +, :, * and factor(), "
            "with backticks round a name that holds other signs."
        )

    def take(self, *kinds: str) -> bool:
        return bool(self.tokens and self.tokens[-1][0] in kinds and self.tokens.pop())

    def sum(self) -> set[frozenset[Variable]]:
        terms = self.product()
        while self.take("+"):
            terms |= self.product()
        return terms

    def _joined(self, left: set[frozenset[Variable]], right: set[frozenset[Variable]]) -> set[frozenset[Variable]]:
        if max(len(left), len(right)) > MOST_TERMS:
            raise self.fault(f"there are over {MOST_TERMS} terms")
        return {mine | theirs for mine in left for theirs in right}

    def product(self) -> set[frozenset[Variable]]:
        terms = self.joint()
        while self.take("*"):
            right = self.joint()
            terms |= right | self._joined(terms, right)
        return terms

    def joint(self) -> set[frozenset[Variable]]:
        terms = self.atom()
        while self.take(":"):
            terms = self._joined(terms, self.atom())
        return terms

    def name(self) -> tuple[str, str]:
        if not self.tokens or self.tokens[-1][0] not in ("name", "quoted"):
            raise self.fault("a column name is missing")
        return self.tokens.pop()

    def atom(self) -> set[frozenset[Variable]]:
        if self.take("("):
            self.depth += 1
            if self.depth > _DEEPEST:
                raise self.fault("the brackets are too deep")
            terms = self.sum()
            self.depth -= 1
        else:
            kind, name = self.name()
            if not self.take("("):
                if (kind, name) == ("name", "0"):
                    raise self.fault("the intercept cannot be left out")
                return {frozenset() if (kind, name) == ("name", "1") else frozenset([self.lookup(name, False)])}
            if name not in ("factor", "as.factor"):
                raise self.fault(f"there is no function {name}()")
            terms = {frozenset([self.lookup(self.name()[1], True)])}
        if not self.take(")"):
            raise self.fault("a bracket is not closed")
        return terms


def parse(text: str, lookup: Callable[[str, bool], Variable]) -> Terms:
    """`lookup` gives the variable for a name, and whether it was inside factor()."""
    parser = _Parser(text, lookup)
    terms = tidy(parser.sum())
    if parser.tokens:
        raise parser.fault(f"{parser.tokens[-1][1] or parser.tokens[-1][0]!r} is out of place")
    if len(terms) > MOST_TERMS:
        raise parser.fault(f"there are over {MOST_TERMS} terms")
    return terms
