"""A fit and its bootstrap, as versioned JSON. docs/formats.md describes it."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from acmest import checks
from acmest.checks import Bools
from acmest.errors import InputError, listing, warn
from acmest.fitting.likelihood.mixed import HETEROGENEITY
from acmest.fitting.models.spec import reported_names
from acmest.fitting.results.bootstrap import Bootstrap, joined
from acmest.fitting.results.fit import Fit
from acmest.fitting.results.groups import Group, GroupFit, group_fits
from acmest.fitting.results.trial_fit import TrialFit, checked_fits
from acmest.fitting.uncertainty.draws import PARAMETRIC, POSTERIOR, RESAMPLE
from acmest.io.files import FilePath, check_output, json_name_warning, read_file, write_file
from acmest.io.versions import Json, check_format
from acmest.model.families import (
    Exponential,
    Family,
    Model,
    Persistence,
    Proficiency,
    family_named,
    parameter_names,
    require_single,
)
from acmest.records.settings import Names
from acmest.records.trials import ROLES
from acmest.site.result import Estimate
from acmest.version import __version__

FORMAT = "acmest-fit"
VERSION = 3
_OF_MODEL = ("bleed_through", HETEROGENEITY)


@dataclass(frozen=True, eq=False, kw_only=True)
class SavedFit:
    """Of a fit with several classes or levels, `model` and `bootstrap` need one to have been chosen."""

    whole: tuple[Model, Bootstrap | None] | InputError
    groups: tuple[str, ...] = ()
    loglik: float | None
    fixed: Json
    trial: Json  # its summary
    inputs: dict[str, str]  # each file's SHA-256
    warnings: tuple[str, ...]
    unit_cv: float | None = None  # how much turbines differed, if the fit is a site's

    def _chosen(self) -> tuple[Model, Bootstrap | None]:
        if isinstance(self.whole, InputError):
            raise self.whole
        return self.whole

    @property
    def model(self) -> Model:
        return self._chosen()[0]

    @property
    def bootstrap(self) -> Bootstrap | None:
        return self._chosen()[1]


def family_to_plain(family: Family) -> Json:
    return {"family": family.name} | {name: np.asarray(value).tolist() for name, value in family.parameters.items()}


def family_from_plain(role: str, plain: object) -> Family:
    if not isinstance(plain, Mapping) or "family" not in plain:
        raise InputError(
            f'{role} must name a family and its parameters, as in {{family = "weibull", shape = 0.5, rate = 0.1}}.'
        )
    family = family_named(role, plain["family"])
    given = {name: value for name, value in plain.items() if name != "family"}
    if given.keys() != set(parameter_names(family)):
        raise InputError(
            f"{family.name} {role} takes {listing(parameter_names(family))}, not {listing(given) or 'nothing'}."
        )
    return family(**given)


def model_to_plain(model: Model) -> Json:
    return {
        "persistence": family_to_plain(model.persistence),
        "proficiency": family_to_plain(model.proficiency),
    } | {name: np.asarray(value).tolist() for name, value in model.parameters.items() if name in _OF_MODEL}


def model_from_plain(plain: Json) -> Model:
    removal, sight = (family_from_plain(role, plain[role]) for role in ROLES)
    assert isinstance(removal, Persistence) and isinstance(sight, Proficiency)
    return Model(removal, sight, plain["bleed_through"], plain.get(HETEROGENEITY, 0.0))


def _marks(converged: Bools, adjusted: Bools) -> dict[str, list[int]]:
    return {"failed": np.flatnonzero(~converged).tolist(), "adjusted": np.flatnonzero(adjusted).tolist()}


def _marked(positions: list[int], size: int) -> Bools:
    return np.isin(np.arange(size), positions)


def _one_trial(fit: Fit, bootstrap: Bootstrap | None) -> Json:
    """Older releases can read version 1, but would pass over heterogeneity in silence."""
    if bootstrap and bootstrap.estimate != fit.model:
        raise InputError("The bootstrap is of another fit. Pass bootstrap(fit) for this one.")
    posterior = bootstrap and bootstrap.is_posterior
    is_new = posterior or HETEROGENEITY in (bootstrap.model if bootstrap else fit.model).parameters
    return {
        "version": 3 if is_new else 1,
        "model": model_to_plain(fit.model),
        "loglik": fit.loglik,
        "fixed": fit.fixed,
        "trial": fit.trial.summary(),
        "inputs": dict(fit.trial.provenance.inputs),
        "warnings": [*fit.trial.warnings, *(() if posterior else fit.warnings)],
        "bootstrap": bootstrap
        and {
            "method": bootstrap.method,
            "seed": bootstrap.seed,
            "warnings": bootstrap.warnings,
            **_marks(bootstrap.converged, bootstrap.adjusted),
            "model": model_to_plain(bootstrap.model),
            **({"priors": bootstrap.priors, "effective_draws": bootstrap.effective_draws} if posterior else {}),
        },
    }


def _group_to_plain(fitted: GroupFit) -> Json:
    names = reported_names(fitted.family, fitted.estimate.size > 3)
    return {
        "part": fitted.group.role,
        "title": fitted.group.title,
        "levels": fitted.group.levels,
        "family": fitted.family.name,
        "carcasses": fitted.carcasses,
        "estimate": dict(zip(names, fitted.estimate[-len(names) :].tolist(), strict=True)),
        "draws": dict(zip(names, fitted.draws[-len(names) :].tolist(), strict=True)),
        **_marks(fitted.converged, fitted.adjusted),
        **({} if fitted.method == RESAMPLE else {fitted.method: True}),
    }


def _group_from_plain(plain: Json) -> GroupFit:
    role = checks.one_of("part", plain["part"], ROLES)
    family = family_named(role, plain["family"])
    names = reported_names(family, HETEROGENEITY in plain["estimate"])
    estimate, draws = (np.array([plain[key][name] for name in names], float) for key in ("estimate", "draws"))
    for values in (estimate, draws):
        family(*values[: len(parameter_names(family))])  # it checks their ranges
    if family is Exponential:
        estimate = np.r_[1.0, estimate]
        draws = np.vstack([np.ones_like(draws), draws])
    levels = {str(heading): str(level) for heading, level in dict(plain["levels"]).items()}
    return GroupFit(
        group=Group(role, str(plain["title"]), levels),
        family=family,
        carcasses=int(plain["carcasses"]),
        estimate=estimate,
        draws=draws,
        converged=~_marked(plain["failed"], len(draws.T)),
        adjusted=_marked(plain["adjusted"], len(draws.T)),
        method=next((method for method in (POSTERIOR, PARAMETRIC) if plain.get(method)), RESAMPLE),
    )


def _groups(fit: Estimate | Sequence[TrialFit]) -> Json:
    if isinstance(fit, Estimate):
        parts = list(fit.run.parameters.values())
        fitters = [fit.run.fitter]
        seed = fit.seed
        inputs = fit.site.provenance.inputs
        notes = fit.run.fitter.warnings(fit.run.sizes)
        notes += [note for draws in parts for note in draws.warnings]
    else:
        parts = [draws for each in checked_fits(fit) for draws in each.parts]
        fitters = [each.fitter for each in fit]
        inputs = sum((each.provenance.inputs for each in fit), ())
        seed = fit[0].seed
        notes = [note for each in fit for note in each.warnings]
    fitted = [draws.model for draws in parts if draws.model.sample]
    groups = group_fits(parts)
    return {
        "version": 3 if any(group.method == POSTERIOR or group.estimate.size > 3 for group in groups) else 2,
        "loglik": sum(model.loglik for model in fitted) if fitted else None,
        "fixed": {name: value for fitter in fitters for name, value in (fitter.settings.fixed or {}).items()},
        "trial": {role: sum(model.carcasses for model in fitted if model.role == role) for role in ROLES},
        "inputs": dict(inputs),
        "warnings": list(dict.fromkeys(notes)),
        "seed": seed,
        **({"unit_cv": fit.unit_cv} if isinstance(fit, Estimate) else {}),
        "groups": [_group_to_plain(group) for group in groups],
    }


def save_fit(
    fit: Fit | TrialFit | Sequence[TrialFit] | Estimate, path: FilePath, bootstrap: Bootstrap | None = None
) -> None:
    """Write a fit for `load_fit`, `acmest posterior`, `acmest design` and `acmest schedule`.

    Args:
        fit: The result of `fit`; or those of `fit_efficiency` and `fit_persistence`; or a site's `Estimate`.
        path: The JSON file to write.
        bootstrap: The replicates of a `Fit`. The others bring their own.

    Example:
        >>> fit = ac.fit(ac.read_trial(ac.simulate_trial(seed=1)))
        >>> ac.save_fit(fit, "fit.json", ac.bootstrap(fit, 100, seed=1))
    """
    checks.instance_of("fit", fit, Fit | TrialFit | Estimate | list | tuple, "a fit, a pair of fits, or an estimate")
    if isinstance(fit, Fit):
        content = _one_trial(fit, bootstrap)
    elif bootstrap:
        raise InputError("This fit brings its own replicates. Leave out bootstrap.")
    else:
        content = _groups([fit] if isinstance(fit, TrialFit) else fit)
    stored = {"format": FORMAT, "version": content["version"], "written_by": __version__} | content
    target = check_output(path, stored["inputs"])
    warn(json_name_warning(target))
    write_file(target, json.dumps(stored, allow_nan=False, default=float).encode() + b"\n")


def _whole_of_one_trial(stored: Json) -> tuple[Model, Bootstrap | None]:
    model = model_from_plain(stored["model"])
    require_single(model, "The fitted model")
    if not (plain := stored["bootstrap"]):
        return model, None
    replicated = model_from_plain(plain["model"])
    (size,) = replicated.shape
    return model, Bootstrap(
        estimate=model,
        model=replicated,
        method=str(plain["method"]),
        seed=int(plain["seed"]),
        carcasses=int(stored["trial"]["carcasses"]),
        warnings=tuple(plain["warnings"]),
        priors=dict(plain.get("priors", {})),
        effective_draws=plain.get("effective_draws"),
        converged=~_marked(plain["failed"], size),
        adjusted=_marked(plain["adjusted"], size),
    )


def load_fit(path: FilePath, *, group: Names | None = None) -> SavedFit:
    """Read what `save_fit` or `acmest fit --save` wrote.

    Args:
        path: The file.
        group: Which class and level, where there are several, as in ["bat", "RP"].

    Returns:
        The saved fit, with its `model` and any `bootstrap`.

    Example:
        >>> fit = ac.fit(ac.read_trial(ac.simulate_trial(seed=1)))
        >>> ac.save_fit(fit, "fit.json")
        >>> ac.load_fit("fit.json").loglik == fit.loglik
        True
    """
    file = read_file(path)
    try:
        stored = json.loads(file.content)
    except (RecursionError, ValueError):
        stored = None
    check_format(file.name, stored, FORMAT, VERSION)
    try:
        grouped = stored["version"] == 2 or "groups" in stored
        groups = [_group_from_plain(plain) for plain in stored["groups"]] if grouped else []
        whole, seed = (None, int(stored["seed"])) if groups else (_whole_of_one_trial(stored), 0)
        common = {key: stored[key] for key in ("fixed", "trial", "inputs")}
        common["warnings"] = tuple(stored["warnings"])
        common["unit_cv"] = None if stored.get("unit_cv") is None else float(stored["unit_cv"])
        loglik = None if groups and stored["loglik"] is None else float(stored["loglik"])
    except (KeyError, TypeError, ValueError) as error:
        fault = f"it has no {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{file.name} is damaged: {fault}. Save the fit again.") from None
    if whole and not checks.as_list(group):
        return SavedFit(whole=whole, loglik=loglik, **common)
    titles = tuple(dict.fromkeys(each.group.title for each in groups))
    try:
        boot = joined(groups, group, seed, common["warnings"])
    except InputError as error:
        if checks.as_list(group):
            raise InputError(f"{file.name}: {error}") from None
        return SavedFit(whole=InputError(f"{file.name}: {error}"), groups=titles, loglik=loglik, **common)
    return SavedFit(whole=(boot.estimate, boot), groups=titles, loglik=loglik, **common)
