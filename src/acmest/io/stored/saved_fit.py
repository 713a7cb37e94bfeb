"""A fit and its bootstrap, as versioned JSON. docs/formats.md describes it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from acmest import checks
from acmest.errors import InputError, listing
from acmest.fitting.bootstrap import Bootstrap
from acmest.fitting.fit import Fit
from acmest.io.files import read_file, write_file
from acmest.model.families import Family, Model, family_named, parameter_names, require_single
from acmest.version import __version__

FORMAT, VERSION = "acmest-fit", 1


@dataclass(frozen=True, eq=False)
class SavedFit:
    model: Model
    bootstrap: Bootstrap | None
    loglik: float
    fixed: dict[str, float]
    trial: dict[str, Any]  # its summary
    inputs: dict[str, str]  # each file's SHA-256
    warnings: tuple[str, ...]


def family_to_plain(family: Family) -> dict[str, Any]:
    return {"family": family.name} | {name: np.asarray(value).tolist() for name, value in family.parameters.items()}


def family_from_plain(role: str, plain: Any) -> Any:
    if not isinstance(plain, Mapping) or "family" not in plain:
        raise InputError(
            f'{role} must name a family and its parameters, as in {{family = "weibull", shape = 0.5, rate = 0.1}}.'
        )
    family, given = (
        family_named(role, plain["family"]),
        {name: value for name, value in plain.items() if name != "family"},
    )
    if given.keys() != set(parameter_names(family)):
        raise InputError(
            f"{family.name} {role} takes {listing(parameter_names(family))}, not {listing(given) or 'nothing'}."
        )
    return family(**given)


def model_to_plain(model: Model) -> dict[str, Any]:
    return {
        "persistence": family_to_plain(model.persistence),
        "proficiency": family_to_plain(model.proficiency),
        "bleed_through": np.asarray(model.bleed_through).tolist(),
    }


def _model_from_plain(plain: Mapping[str, Any]) -> Model:
    removal, sight = (family_from_plain(role, plain[role]) for role in ("persistence", "proficiency"))
    return Model(removal, sight, plain["bleed_through"])


def check_format(name: str, stored: Any, expected: str, newest: int) -> None:
    if not isinstance(stored, dict) or stored.get("format") != expected or not isinstance(stored.get("version"), int):
        raise InputError(f"{name} is not in the {expected} format. Give one that acmest wrote.")
    if not 1 <= stored["version"] <= newest:
        raise InputError(
            f"{name} has format version {stored['version']}, and this acmest reads up to {newest}. Upgrade acmest."
        )


def save_fit(fit: Fit, path: Any, bootstrap: Bootstrap | None = None) -> None:
    """Write a fit, and its bootstrap if given, for `load_fit`, `acmest posterior` and `acmest design`."""
    checks.instance_of("fit", fit, Fit, "the result of fit")
    stored: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "model": model_to_plain(fit.model),
        "loglik": fit.loglik,
        "fixed": fit.fixed,
        "trial": fit.trial.summary(),
        "inputs": dict(fit.trial.provenance.inputs),
        "warnings": [*fit.trial.warnings, *fit.warnings],
        "bootstrap": None,
    }
    if bootstrap:
        if bootstrap.estimate != fit.model:
            raise InputError("The bootstrap is of another fit. Pass bootstrap(fit) for this one.")
        stored["bootstrap"] = {
            "method": bootstrap.method,
            "seed": bootstrap.seed,
            "warnings": bootstrap.warnings,
            "failed": np.flatnonzero(~bootstrap.converged).tolist(),
            "adjusted": np.flatnonzero(bootstrap.adjusted).tolist(),
            "model": model_to_plain(bootstrap.model),
        }
    write_file(path, json.dumps(stored, allow_nan=False).encode() + b"\n", stored["inputs"])


def load_fit(path: Any) -> SavedFit:
    """Read what `save_fit` or `acmest fit --save` wrote."""
    file = read_file(path)
    try:
        stored = json.loads(file.content)
    except (RecursionError, ValueError):
        stored = None
    check_format(file.name, stored, FORMAT, VERSION)
    try:
        model, bootstrap = _model_from_plain(stored["model"]), None
        require_single(model, "The fitted model")
        if plain := stored["bootstrap"]:
            replicated = _model_from_plain(plain["model"])
            (size,) = replicated.shape
            failed, adjusted = (np.isin(np.arange(size), plain[key]) for key in ("failed", "adjusted"))
            details = (
                str(plain["method"]),
                int(plain["seed"]),
                int(stored["trial"]["carcasses"]),
                tuple(plain["warnings"]),
            )
            bootstrap = Bootstrap(model, replicated, ~failed, adjusted, *details)
        return SavedFit(
            model,
            bootstrap,
            float(stored["loglik"]),
            stored["fixed"],
            stored["trial"],
            stored["inputs"],
            tuple(stored["warnings"]),
        )
    except (KeyError, TypeError, ValueError) as error:
        fault = f"it has no {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{file.name} is damaged: {fault}. Save the fit again.") from None
