"""A sample laid out for the regression kernel: one slot for each distinct pair of covariates and history."""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property

import numpy as np

from acmest.checks import Bools, Floats, Ints
from acmest.fitting.formulas.design import Design
from acmest.fitting.formulas.formula import Row, Terms, Variable
from acmest.fitting.likelihood.discovery import DiscoveryPart
from acmest.fitting.likelihood.part import Part, PartFit, distinct
from acmest.fitting.models.sample import Sample
from acmest.fitting.models.spec import Spec
from acmest.kernels.guesses import REGRESSION_ACCOUNTS
from acmest.model.families import Family
from acmest.records.histories import Searches


class Layout:
    """Every model of some of `variables` can use it, so a search over sub-formulas packs the trial once.

    Each cell of levels has anchors, which carry the imagined histories: its rows at the ends of each continuous
    variable, or else its one row.
    """

    def __init__(
        self, sample: Sample, variables: Sequence[Variable], family: type[Family], fixed: Mapping[str, float]
    ) -> None:
        self.sample = sample
        self.variables = tuple(variables)
        self.fixed = fixed
        # A search asks the same of many models.
        for name in ("pooled", "other_guesses", "design", "groups", "lacking_in_trial", "starves"):
            setattr(self, name, cache(getattr(self, name)))
        part = self.pooled(family, False).part
        tried = sample.rows(variables)
        self.rows: list[Row] = sorted(set(tried))
        numbers = {row: number for number, row in enumerate(self.rows)}
        carcass_rows = np.array([numbers[row] for row in tried])
        self.anchors = np.array([numbers[row] for row in self._anchor_rows()])
        self._pack(part, carcass_rows)

        is_telling = part.slots >= 0
        is_repeated = part.histories.lengths > 1 if isinstance(part.histories, Searches) else is_telling
        self.telling_rows = np.unique(carcass_rows[is_telling])
        self.repeated_rows = np.unique(carcass_rows[is_repeated])

    def _pack(self, part: Part, carcass_rows: Ints) -> None:
        """Each anchor's imagined histories come first, and then the real ones."""
        examples, slots = distinct(list(zip(part.keys, carcass_rows.tolist(), strict=True)))
        imagined = part.imagined()
        lent = len(imagined) * self.anchors.size
        at_anchors = imagined.take(np.arange(lent) // self.anchors.size)
        self.packed = part.pack(at_anchors.followed_by(part.histories.take(examples)), 1)  # type: ignore[arg-type]
        self.imagined = part.first_slot + np.arange(lent).reshape(len(imagined), -1)  # [kind, anchor]
        first_real = part.first_slot + lent
        self.slot_rows = np.zeros(self.packed.weights.size, dtype=np.int64)
        self.slot_rows[self.imagined] = self.anchors
        self.slot_rows[first_real : first_real + examples.size] = carcass_rows[examples]
        self.carcass_slots = np.where(part.slots >= 0, slots + first_real, -1)
        self.weights = np.bincount(self.carcass_slots[part.slots >= 0], minlength=self.slot_rows.size).astype(float)
        self.carcasses = int(self.weights.sum())

    def _anchor_rows(self) -> list[Row]:
        continuous = [i for i, variable in enumerate(self.variables) if variable.continuous]
        cells: dict[Row, list[Row]] = {}
        for row in self.rows:
            cells.setdefault(tuple(value for i, value in enumerate(row) if i not in continuous), []).append(row)
        ends = [sorted(rows, key=lambda row: row[i]) for rows in cells.values() for i in continuous]
        return sorted({rows[end] for rows in ends for end in (0, -1)}) or self.rows

    @cached_property
    def resampled_slots(self) -> Ints:
        """Each carcass's slot, in an order that does not depend on that of the table's rows."""
        keys = list(zip(*(each.keys() for each in self.sample.named_by), self.carcass_slots.tolist(), strict=True))
        return self.carcass_slots[sorted(range(len(keys)), key=keys.__getitem__)]

    def pooled(self, family: type[Family], mixed: bool) -> PartFit:
        """The fit with no covariates: where a regression starts, and what tells of the sample as a whole."""
        return self.sample.fit(self.sample.whole, Spec.of(family, mixed=mixed), self.fixed)

    def other_guesses(self, family: type[Family], mixed: bool) -> list[list[float]]:
        """For discovery: little, much and complete fading, with more or less bleed-through."""
        part = self.pooled(family, mixed).part
        assert isinstance(part, DiscoveryPart)
        return (part.guesses() if mixed else part.guesses_for(REGRESSION_ACCOUNTS)).tolist()

    def design(self, terms: Terms) -> tuple[Design, Floats]:
        """With its matrix as the kernel takes it: [coefficient, slot]."""
        design = Design(terms, self.variables, self.rows)
        return design, np.ascontiguousarray(design.matrix[self.slot_rows].T)

    def starves(self, terms: Terms, needs_repeats: bool) -> bool:
        """Whether the formula has a coefficient on which no carcass bears."""
        rows = self.repeated_rows if needs_repeats else self.telling_rows
        matrix = self.design(terms)[0].matrix
        return rows.size < len(self.rows) and (not rows.size or np.linalg.matrix_rank(matrix[rows]) < matrix.shape[1])

    def groups(self, terms: Terms) -> Bools:
        """[group, row]: the sets of levels to which the formula gives a coefficient of their own."""
        sets = {frozenset(v for v in term if not v.continuous) for term in terms} or {frozenset()}
        members = []
        for factors in sorted((each for each in sets if not any(each < other for other in sets)), key=sorted):
            places = [self.variables.index(variable) for variable in sorted(factors)]
            _, cells = distinct([tuple(row[i] for i in places) for row in self.rows])
            members.append(cells == np.arange(cells.max() + 1)[:, None])
        return np.vstack(members)

    def lacking_in_trial(self, terms: Terms) -> Bools:
        """[outcome, group]: where no carcass shows an outcome."""
        return (self.shows(self.groups(terms)) @ self.weights == 0).reshape(2, -1)

    def shows(self, groups: Bools) -> Bools:
        """[outcome and group, slot]: whether a history shows that outcome in that group."""
        shows = (self.packed.outcomes[0].T[:, None, :] > 0) & groups[:, self.slot_rows]
        return shows.reshape(-1, self.weights.size)

    def loans(self, kind: int, groups: Bools) -> Floats:
        """[group, slot]: one imagined history of that kind, shared evenly among each group's anchors."""
        members = groups[:, self.anchors]
        loans = np.zeros((len(groups), self.weights.size))
        loans[:, self.imagined[kind]] = members / members.sum(axis=1, keepdims=True)
        return loans

    @cached_property
    def slots_by_row(self) -> Ints:
        return np.argsort(self.slot_rows, kind="stable")
