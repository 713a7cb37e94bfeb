"""The design matrix of one formula, so that the likelihood never sees a column name."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from acmest import limits
from acmest.checks import Bools, Floats
from acmest.fitting.formulas.formula import Row, Terms, Variable, variables_of

_DEPENDENT = 1e-9

Factors = tuple[tuple[int, str | None], ...]  # a column's parts: a variable's place, and its level if it has levels


def is_split(terms: Terms) -> bool:
    """Whether the formula gives each cell of its levels a value of its own."""
    variables = variables_of(terms)
    return not variables or (variables in terms and not any(variable.continuous for variable in variables))


class Design:
    """Rows hold a value for each of `variables`, which may be more than the formula uses.

    A split formula has one indicator for each cell, so a coefficient is that cell's own value, and can reach a bound.
    Any other has R's treatment contrasts, made orthogonal so that the columns' units cannot trouble the optimiser.
    """

    def __init__(self, terms: Terms, variables: Sequence[Variable], rows: Sequence[Row]) -> None:
        self.terms = terms
        self.variables = variables
        self.split = is_split(terms)
        used = [variables.index(variable) for variable in variables_of(terms)]
        self.levels = {i: sorted({str(row[i]) for row in rows}) for i in used if not variables[i].continuous}
        if self.split:
            cells = sorted({tuple(str(row[i]) for i in used) for row in rows})
            self.columns: list[Factors] = [tuple(zip(used, cell, strict=True)) for cell in cells]
        else:
            self.columns = self._contrasts()
        limits.require_within(len(self.columns), limits.COEFFICIENTS, "A formula's coefficients", "Use fewer terms.")
        self._tried = self._raw(rows)
        self._numbers = {row: number for number, row in enumerate(rows)}
        self.kept = np.arange(len(self.columns))
        self.to_terms = np.eye(len(self.columns))  # from the optimiser's coefficients to those of the kept columns
        if not self.split:
            self._orthogonalise()
        self.matrix = self._tried[:, self.kept] @ self.to_terms
        self._projection = self.matrix / (self.matrix**2).sum(axis=0)  # either kind has orthogonal columns
        self._last: tuple[Sequence[Row] | None, Floats] = None, self.matrix
        self._constant = self._projection.sum(axis=0)

    def _contrasts(self) -> list[Factors]:
        """Columns with a first level come last in their term, so that they are the ones found redundant."""
        columns: list[Factors] = [()]
        for term in self.terms:
            places = [self.variables.index(variable) for variable in term]
            choices: list[Sequence[str | None]] = [self.levels.get(i) or [None] for i in places]
            limits.require_within(
                math.prod(map(len, choices)),
                limits.COEFFICIENTS,
                "A term's cells",
                "Use fewer levels.",
            )
            cells = [tuple(zip(places, levels, strict=True)) for levels in itertools.product(*choices)]
            columns += sorted(cells, key=self._first_levels)
        return columns

    def _first_levels(self, column: Factors) -> int:
        return sum(level is not None and level == self.levels[i][0] for i, level in column)

    def _raw(self, rows: Sequence[Row]) -> Floats:
        values = [np.array(cells) for cells in zip(*rows, strict=True)]
        raw = np.ones((len(self.columns), len(rows)))
        for column, factors in zip(raw, self.columns, strict=True):
            for i, level in factors:
                column *= values[i] if level is None else values[i] == level
        return raw.T

    def _orthogonalise(self) -> None:
        basis = np.empty((len(self._tried), 0))
        kept = []
        for number, column in enumerate(self._tried.T):
            rest = column - basis @ (column @ basis)
            rest -= basis @ (rest @ basis)
            size = np.sqrt(rest @ rest)
            if size > _DEPENDENT * np.sqrt(column @ column):
                basis = np.column_stack([basis, rest / size])
                kept.append(number)
        self.kept = np.array(kept)
        self.to_terms = np.linalg.inv(basis.T @ self._tried[:, kept]) * np.sqrt(len(basis))

    @cached_property
    def confounded(self) -> list[str]:
        """The variables that add nothing to the terms before them, in this trial."""
        dropped = [column for number, column in enumerate(self.columns) if number not in self.kept]
        alone = [column[0][0] for column in dropped if len(column) == 1 and not self._first_levels(column)]
        return [self.variables[i].name for i in dict.fromkeys(alone)]

    def at(self, rows: Sequence[Row]) -> Floats:
        """The matrix for other rows. Those of the trial are looked up."""
        if all(row in self._numbers for row in rows):
            return self.matrix[[self._numbers[row] for row in rows]]
        last_rows, matrix = self._last  # each chunk of replicates asks for the same
        if last_rows is not rows:
            matrix = self._raw(rows)[:, self.kept] @ self.to_terms
            self._last = (rows, matrix)
        return matrix

    def covers(self, rows: Sequence[Row]) -> Bools:
        """Where the trial determines the formula's value: each level was tried, in a combination that it implies."""
        if all(row in self._numbers for row in rows):
            return np.ones(len(rows), dtype=bool)
        known = np.array([all(row[i] in levels for i, levels in self.levels.items()) for row in rows], dtype=bool)
        raw = self._raw(rows)
        if self.split:
            return raw.sum(axis=1) > 0
        implied = self.at(rows) @ (self.matrix.T @ self._tried / len(self.matrix))
        slack = 1e-6 * (np.abs(self._tried).max(axis=0) + np.abs(raw) + 1e-3)
        return known & (np.abs(implied - raw) <= slack).all(axis=1)

    def coefficients_for(self, values: Floats | float) -> Floats:
        """Those nearest, by least squares, to a value for each of the trial's rows, or to one for all."""
        return values @ self._projection if isinstance(values, np.ndarray) else values * self._constant
