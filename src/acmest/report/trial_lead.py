"""What fitted trials come to, in plain words."""

from collections.abc import Callable

import pandas as pd

from acmest.display import figure, percent

_MOST_NAMED = 4


def _for_each_group(rows: pd.DataFrame, worded: Callable[[float], str], level: float, unit: str = "") -> str:
    if len(rows) > _MOST_NAMED:
        return f"{worded(rows['estimate'].min())} to {worded(rows['estimate'].max())}{unit}, depending on the group"
    parts = []
    for row in rows.itertuples():
        interval = f" ({percent(level)} interval {worded(row.low)} to {worded(row.high)})" if row.low < row.high else ""
        parts.append(f"{worded(row.estimate)}{unit}{interval}" + ("" if row.group == "all" else f" for {row.group}"))
    return ", and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def trial_lead(parameters: pd.DataFrame, level: float) -> tuple[str, ...]:
    """One line, or none if the table has neither figure."""
    sentences = []
    if len(rows := parameters[parameters["parameter"] == "p"]):
        chances = _for_each_group(rows, "{:.0%}".format, level)
        sentences.append(f"The chance that searchers find a carcass at the first try is {chances}.")
    if len(rows := parameters[parameters["parameter"] == "median_days"]):
        sentences.append(f"Half of the carcasses are gone after {_for_each_group(rows, figure, level, ' days')}.")
    return (" ".join(sentences),) if sentences else ()
