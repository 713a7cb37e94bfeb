"""What --json prints. docs/formats.md lists the keys, which are kept for good."""

import datetime
import json
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from acmest.api.inspection import Inspection
from acmest.area.result import AreaFit
from acmest.counts.posterior import Posterior
from acmest.counts.priors import Beta
from acmest.counts.search import SearchEstimate
from acmest.fitting.results.fit import Fit
from acmest.fitting.results.trial_fit import TrialFit
from acmest.io.stored.saved_fit import model_to_plain
from acmest.problems import Problem
from acmest.report.contents import Contents
from acmest.site.result import Estimate
from acmest.site.treatments.result import TreatmentEffect
from acmest.studies.placement import OptimalSchedule
from acmest.version import __version__

VERSION = 1
_TABLES = {
    "groups": "By group",
    "rates": "Rates",
    "group_rates": "Rates by group",
    "parameters": "Parameters",
    "coefficients": "Coefficients",
    "comparison": "Model comparison",
    "tests": "Tests",
    "priors": "Priors",
    "goodness_of_fit": "Goodness of fit",
    "observed_persistence": "Persistence as observed",
    "estimators": "Other estimators",
    "area_shares": "Area shares",
    "distance_families": "Distance families",
    "permits": "Decisions and settings",
    "years": "Year by year",
    "weight_checks": "Check on the weights",
    "projection": "Projection",
    "plan": "Monitoring needed",
    "design": "Cheapest design",
    "detection_steps": "Effort and detection",
    "uncertainty": "Sources of uncertainty",
    "daily_deaths": "Deaths in each day",
    "threshold": "Threshold",
    "group_thresholds": "Threshold by group",
    "treatments": "Treatments",
    "probabilities": "Probabilities",
    "left_out": "Rows left out",
    "unused": "Not used",
}

Json = dict[str, Any]


def _plain(value: object, reword: Callable[[str], str]) -> object:
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, Mapping):
        return {key: _plain(each, reword) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each, reword) for each in value]
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, str):
        return reword(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def dumps(command: str, content: Mapping[str, object], reword: Callable[[str], str]) -> str:
    """JSON has no NaN or infinity, so a value that is missing or unbounded is null."""
    head = {"format": f"acmest-{command}-result", "version": VERSION, "written_by": __version__}
    return json.dumps(_plain({**head, **content}, reword), indent=1, allow_nan=False)


def _from_contents(contents: Contents, *keys: str) -> Json:
    tables = contents.tables()
    told = {"guesses": contents.provenance.guesses, "warnings": contents.warnings}
    return {key: tables.get(_TABLES[key], []) for key in (*keys, "left_out", "unused")} | told


def _detection(chance: Beta | float) -> Json:
    if isinstance(chance, Beta):
        return {"mean": chance.mean, "a": chance.a, "b": chance.b}
    return {"mean": chance, "a": None, "b": None}


def search_json(result: SearchEstimate, level: float, warnings: tuple[str, ...] = ()) -> Json:
    boot = result.bootstrap
    total, first = result.factors(level).drop(columns="factor").to_dict("records")
    return {
        "level": level,
        "interval": result.interval,
        "searches": result.searches,
        "model": model_to_plain(result.model),
        "reduction_factor": {"total": total, "first": first},
        "kind": result.kind,
        "prior": vars(result.posterior.prior),
        "mixed": result.mixed,
        "mortality": result.table(level),
        "bootstrap": boot
        and {"replicates": boot.replicates, "failures": boot.failures, "method": boot.method, "seed": boot.seed}
        | {"priors": boot.priors, "effective_draws": boot.effective_draws},
        "warnings": list(dict.fromkeys(warnings + result.warnings)),
    }


def known_factor_json(
    posterior: Posterior, table: pd.DataFrame, factors: tuple[float, float], interval: float | None, **asked: object
) -> Json:
    """The keys of `search_json`, where R* and T0* were given. `asked` are the level and the kind."""
    given = {name: {"estimate": value} for name, value in zip(("total", "first"), factors, strict=True)}
    content = {"interval": interval, "reduction_factor": given, "prior": vars(posterior.prior), "mortality": table}
    return asked | content | {"searches": None, "model": None, "mixed": False, "bootstrap": None, "warnings": []}


def fit_json(fitted: Fit, result: SearchEstimate, contents: Contents, level: float) -> Json:
    keys = ("parameters", "comparison", "tests", "goodness_of_fit", "observed_persistence", "estimators")
    tables = _from_contents(contents, *keys)
    return search_json(result, level) | {"trial": fitted.trial.summary(), "loglik": fitted.loglik} | tables


def trials_json(fitted: TrialFit, result: SearchEstimate | None, contents: Contents, level: float) -> Json:
    fits = [
        {
            "part": model.role,
            "size": model.size or "all",
            "family": model.family.name,
            "formulas": model.spec.texts(),
            "carcasses": model.carcasses,
            "loglik": model.loglik,
            "aicc": model.aicc if model.sample else None,
        }
        for model in fitted.models
    ]
    content = {"level": level, "replicates": fitted.replicates, "seed": fitted.seed, "fits": fits}
    content["effective_draws"] = fitted.effective_draws
    content["loglik"] = fitted.loglik if any(model.sample for model in fitted.models) else None
    keys = ("parameters", "coefficients", "priors", "comparison", "goodness_of_fit", "observed_persistence")
    tables = _from_contents(contents, *keys)
    return (search_json(result, level) if result else {}) | content | tables


def estimate_json(result: Estimate, contents: Contents, level: float) -> Json:
    total = contents.tables()["Mortality"].drop(columns="detection")
    return {
        "site": result.site.name,
        "model": result.model_name,
        "level": level,
        **{name: values.iloc[0] for name, values in total.items()},
        "detection": _detection(result.detection),
        "start": str(result.period[0]),
        "end": str(result.period[1]),
        "units": len(result.site.schedule.units),
        "fraction_searched": result.fraction_searched,
        "between_units": result.run.unsearched.between_units,
        "unit_cv": result.unit_cv,
        "arrivals": result.run.arrivals,
        "replicates": result.replicates,
        "failures": result.failures,
        "seed": result.seed,
        "inference": result.inference,
        "effective_draws": result.effective_draws,
        **_from_contents(contents, "priors", "goodness_of_fit", "area_shares", "distance_families"),
        **_from_contents(contents, "detection_steps", "uncertainty", "daily_deaths", "observed_persistence"),
        **_from_contents(contents, "threshold", "group_thresholds", "treatments"),
        **_from_contents(
            contents, "groups", "rates", "group_rates", "parameters", "coefficients", "comparison", "estimators"
        ),
    }


def treatments_json(effect: TreatmentEffect, contents: Contents, level: float) -> Json:
    result = effect.estimate
    return {
        "site": result.site.name,
        "column": effect.arms.heading,
        "control": effect.control,
        "design": effect.design,
        "level": level,
        "sentence": effect.sentence(level),
        "start": str(result.period[0]),
        "end": str(result.period[1]),
        "replicates": result.replicates,
        "seed": result.seed,
        "inference": result.inference,
        **_from_contents(contents, "treatments", "probabilities", "parameters", "coefficients", "detection_steps"),
    }


def area_json(fitted: AreaFit, contents: Contents, level: float) -> Json:
    drawn = {"level": level, "replicates": fitted.replicates, "seed": fitted.seed, "farthest": fitted.plots.rings}
    summary = fitted.summary(level).assign(basis=[shares.basis for shares in fitted.classes.values()])
    return drawn | {"summary": summary} | _from_contents(contents, "area_shares", "distance_families")


def permit_json(contents: Contents, level: float) -> Json:
    """With one permit, its row of `permits` is at the top too."""
    tables = _from_contents(contents, "permits", "years", "rates", "weight_checks", "projection", "plan", "design")
    rows = tables["permits"].to_dict("records")
    drawn = {} if contents.projection is None else contents.projection.attrs
    only = {key: value for key, value in rows[0].items() if key != "years"} if len(rows) == 1 else {}
    return only | {"interval_level": level} | {key: drawn.get(key) for key in ("total_years", "runs", "seed")} | tables


def _problem(problem: Problem) -> Json:
    return {
        "text": problem.text,
        "kind": problem.kind,
        "file": problem.file,
        "sheet": problem.sheet,
        "row": problem.row,
        "rows": problem.rows,
        "column": problem.column,
        "answers": [answer._asdict() for answer in problem.answers],
    }


def problems_json(problems: Sequence[Problem]) -> Json:
    return {"problems": [problem.text for problem in problems], "problem_details": list(map(_problem, problems))}


def check_json(found: Inspection) -> Json:
    read = found.provenance
    tables = {"left_out": read.left_out_table(), "unused": read.unused_table()}
    told = {"warnings": read.warnings, "guesses": read.guesses}
    return {"kind": found.kind} | problems_json(found.problems) | told | tables


def absence_json(count: int, detection: Beta | float, level: float, bound: int) -> Json:
    return {"count": count, "detection": _detection(detection), "level": level, "bound": bound}


def job_json(key: str, table: pd.DataFrame, warnings: tuple[str, ...] = ()) -> Json:
    """A large job's table under `key`, after its attributes."""
    noted = {"warnings": [*warnings, *table.attrs["warnings"]]} if "warnings" in table.attrs else {}
    return {**table.attrs, **noted, key: table}


def schedule_json(best: OptimalSchedule) -> Json:
    return vars(best) | {"search_days": best.search_days.tolist()}
