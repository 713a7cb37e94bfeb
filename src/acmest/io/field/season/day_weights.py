"""A table of daily arrival weights."""

import numpy as np

from acmest.checks import Floats
from acmest.errors import InputError, raise_problems
from acmest.io.tables.cells import numbers
from acmest.io.tables.sources import TableSource, read_tables


def read_day_weights(source: TableSource) -> Floats:
    """The weights in order of Day, which must run from 0 with none left out."""
    table, *others = read_tables(source, "arrivals")
    day = table.find(["day"])
    weight = table.find(["weight", "arrivals"])
    if others or not (day and weight and len(table)):
        raise InputError(table.lacks("Day and Weight columns alone on one sheet", "Give a weight for each day from 0."))
    days = numbers(table, day)
    weights = numbers(table, weight)
    order = np.argsort(days, kind="stable")
    table.complain(np.flatnonzero(weights < 0), weight, "a weight cannot be negative. Correct it.")
    out_of_step = order[days[order] != np.arange(days.size)][:1]
    table.complain(out_of_step, day, "the days must be 0, 1, 2 and so on, each once. Add any that is missing.")
    raise_problems(table.problems)
    return weights[order]
