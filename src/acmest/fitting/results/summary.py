"""Tables of fitted parts: their parameters by level, and the terms of their regressions."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from acmest.checks import Floats
from acmest.fitting.models.base import PartDraws, PartModel
from acmest.fitting.models.sample import Cell
from acmest.fitting.results.goodness import COLUMNS, goodness_table
from acmest.fitting.results.observed import observed_table
from acmest.fitting.uncertainty.draws import central_interval
from acmest.model.families import (
    Model,
    SearchDecay,
    mean_over_carcasses,
    persistence_of,
    proficiency_of,
)
from acmest.model.reduction import reduction_factor
from acmest.records.histories import Removals, Searches

_PARAMETERS = ["group", "part", "family", "carcasses", "parameter", "estimate", "low", "high", "status"]


def median_days(model: PartModel, values: Floats) -> Floats:
    """The age by which half are gone. This and the next two take the kernels' [parameter, draw]."""
    with np.errstate(over="ignore"):
        return np.asarray(persistence_of(model.family, values).median)


def lasting_chance(model: PartModel, values: Floats, interval: float) -> Floats:
    """That an arrival is still there at the next search."""
    always_seen = Model(persistence_of(model.family, values), SearchDecay(1, 1), 0)
    return np.asarray(reduction_factor(always_seen, interval, rtol=1e-6).first)


def first_efficiency(model: PartModel, values: Floats) -> Floats:
    """That the first search finds a fresh carcass."""
    typical = np.asarray(proficiency_of(model.family, values).probability(0.0))
    return mean_over_carcasses(typical, values[3] if len(values) > 3 else np.zeros(1))


def _quoted_figures(model: PartModel, values: Floats, intervals: Sequence[float]) -> Iterator[tuple[str, Floats]]:
    yield "median_days", median_days(model, values)
    for days in intervals:
        yield f"lasts_to_{days:g}_day_search", lasting_chance(model, values, days)


def _cell_rows(
    draws: PartDraws, cell: Cell, level: float, intervals: Sequence[float] | None
) -> Iterator[tuple[object, ...]]:
    model = draws.model
    values = model.parameters([cell.row], np.vstack([model.point, draws.coefficients]))[0]
    figures = list(zip(model.names, values[-len(model.names) :], strict=True))
    status = model.status(cell)
    if intervals is not None and model.role == "persistence":
        figures += _quoted_figures(model, values, intervals)
    for name, drawn in figures:
        described = cell.title or "all", model.role, model.family.name, model.carcasses_in(cell)
        yield *described, name, drawn[0], *central_interval(drawn[1:], level), status.get(name, "derived")


def parameter_table(parts: Iterable[PartDraws], level: float, intervals: Sequence[float] | None = None) -> pd.DataFrame:
    """With `intervals`, also the median persistence and the chance of lasting until the next search."""
    rows = [row for draws in parts for cell in draws.model.cells for row in _cell_rows(draws, cell, level, intervals)]
    return pd.DataFrame(rows, columns=_PARAMETERS).drop_duplicates(ignore_index=True)


def coefficient_table(parts: Iterable[PartDraws], level: float) -> pd.DataFrame:
    rows = [
        (draws.model.size or "all", side, term, scale, values[0], *central_interval(values[1:], level))
        for draws in parts
        for side, term, scale, values in draws.model.coefficients(np.vstack([draws.model.point, draws.coefficients]))
    ]
    return pd.DataFrame(rows, columns=["group", "parameter", "term", "scale", "estimate", "low", "high"])


def goodness_of_models(models: Iterable[PartModel], has_ages: bool) -> pd.DataFrame:
    rows = []
    for model in models:
        if model.sample and isinstance(searches := model.sample.table.histories, Searches):
            parameters = model.estimates(model.sample.rows(model.variables))
            table = goodness_table(searches, model.family, parameters, has_ages)
            rows += [(model.size or "all", *row) for row in table.itertuples(index=False)]
    return pd.DataFrame(rows, columns=["group", *COLUMNS])


def observed_of_models(models: Iterable[PartModel]) -> pd.DataFrame:
    groups: dict[str, Removals] = {}
    for model in models:
        if model.sample and isinstance(removals := model.sample.table.histories, Removals):
            groups |= {
                cell.title or "all": removals.take(cell.items) for cell in model.cells if model.carcasses_in(cell)
            }
    return observed_table(groups.items())
