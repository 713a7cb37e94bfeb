"""Stand-ins for a job's inputs, which change whenever the inputs do, and not when files only move.

Stored checkpoints hold them, so what an existing input gives must never change.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from acmest import randomness
from acmest.errors import InputError
from acmest.io.files import File
from acmest.records.arrivals import ArrivalTable
from acmest.records.covariates import Owner
from acmest.records.distances import Distances
from acmest.records.labels import Labels
from acmest.records.site import Site


def _distance_contents(distances: Distances) -> dict[str, object]:
    contents = vars(distances) | {"plots": replace(distances.plots, shapes=())}
    del contents["items"]
    if distances.ends is None:
        del contents["ends"]
    return contents


def _site_contents(site: Site) -> dict[str, object]:
    schedule = site.schedule
    finds = site.finds
    trials = site.trials
    labels = site.covariates.labels
    of_units = labels["schedule", Owner.UNIT]
    area = labels.get(("area", Owner.UNIT))
    contents = {
        "name": site.name,
        "schedule": {
            "start": schedule.start,
            "days": schedule.days,
            "day_labels": labels["schedule", Owner.DATE],
            "units": schedule.units,
            "unit_labels": Labels(area.source, area.rows, of_units.columns | area.columns) if area else of_units,
            "patterns": schedule.patterns,
            "unit_patterns": schedule.stint_patterns,
        },
        "finds": {"units": finds.units, "days": finds.days, "sizes": finds.sizes, "labels": site.covariates.of_finds},
        "sizes": site.sizes,
        "size_column": trials.size_column,
        "species_column": site.species_column,
        "area": site.area,
        "removals": trials.removals,
        "searches": trials.searches,
        "integrated": trials.integrated,
    }
    visits = labels.get(("schedule", Owner.VISIT))
    stints = schedule.stint_units if schedule.stint_units.size > len(schedule.units) else None
    optional = {
        "stints": stints,
        "visits": visits,
        "area_draws": site.area_draws,
        "distances": site.distances and _distance_contents(site.distances),
        "published": trials.published or None,
    }
    return contents | {name: value for name, value in optional.items() if value is not None}


def fingerprint(value: object) -> object:
    """As plain values for JSON."""
    if isinstance(value, list) and all(isinstance(each, File) for each in value):
        return {Path(file.name).name: file.sha256 for file in value}
    if isinstance(value, Site):
        return fingerprint(_site_contents(value))
    if isinstance(value, ArrivalTable):
        return fingerprint(value.rates)
    if isinstance(value, File):
        return value.sha256
    if isinstance(value, pd.DataFrame):
        return f"{randomness.digest(value.to_csv()):032x}"
    if isinstance(value, np.ndarray):
        return f"{randomness.digest(value.tolist()):032x}"
    if isinstance(value, Mapping):
        return {str(key): fingerprint(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [fingerprint(each) for each in value]
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value), key=repr)
    if isinstance(value, InputError):
        return "unreadable"
    if isinstance(value, str | int | float | None):
        return value
    if hasattr(value, "cdf"):
        return fingerprint(np.asarray(value.cdf(np.arange(300.0))))
    is_record = hasattr(value, "__dataclass_fields__") and not isinstance(value, type)
    return fingerprint(vars(value)) if is_record else str(value)
