"""The parametric bootstrap: the trials' own design, repeated on carcasses simulated from the fit."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from acmest import parallel, randomness
from acmest.checks import Floats
from acmest.fitting.models.base import FittedModel, PartDraws, PartModel, draw_parameters
from acmest.fitting.selection.classes import ClassFitter
from acmest.fitting.uncertainty import simulated_trials as simulated
from acmest.fitting.uncertainty.draws import PARAMETRIC
from acmest.fitting.uncertainty.resampling import Purpose, Refits, chunks, sample_name
from acmest.model.families import Model, model_of, persistence_of
from acmest.records.histories import Histories, Removals, Visits, observe
from acmest.records.trials import ROLES

Simulator = Callable[[Purpose, int], dict[FittedModel, Histories]]  # some trials of each model's carcasses


def _of_carcasses(model: FittedModel) -> Floats:
    """[carcass, kernel parameter]"""
    return model.estimates(model.sample.rows(model.variables))


def _separate(model: FittedModel, purpose: Purpose, trials: int) -> dict[FittedModel, Histories]:
    rng = randomness.stream(*purpose)
    seen = model.sample.table.histories
    if isinstance(seen, Removals):
        curves = persistence_of(model.family, _of_carcasses(model).T)
        return {model: simulated.simulated_removals(rng, curves, seen, trials)}
    return {model: simulated.simulated_searches(rng, _of_carcasses(model), seen, trials)}


def _carcass_models(fitter: ClassFitter, carcasses: int) -> tuple[dict[int, Model], list[int]]:
    """The distinct models of an integrated trial's carcasses, by number, and the number of each carcass's."""
    parts: list[dict[str, tuple[PartModel, tuple[float, ...]]]] = [{} for _ in range(carcasses)]
    for model in fitter.models(fitter.trials.sizes):
        assert isinstance(model, FittedModel)
        for carcass, values in zip(model.sample.members, _of_carcasses(model).tolist(), strict=True):
            parts[carcass][model.role] = (model, tuple(values))
    pairs = [tuple(each[role] for role in ROLES) for each in parts]
    numbers = {pair: number for number, pair in enumerate(dict.fromkeys(pairs))}
    models = {
        number: model_of(removal.family, sight.family, [*of_removal, *of_sight])
        for ((removal, of_removal), (sight, of_sight)), number in numbers.items()
    }
    return models, [numbers[pair] for pair in pairs]


def _integrated(fitter: ClassFitter, wanted: Sequence[FittedModel], visits: Visits) -> Simulator:
    """One simulation serves both parts, since the searches depend on how long each carcass stayed."""
    models, kinds = _carcass_models(fitter, len(visits))

    def simulate(purpose: Purpose, trials: int) -> dict[FittedModel, Histories]:
        outcomes = simulated.integrated_outcomes(randomness.stream(*purpose), models, np.array(kinds), visits, trials)
        removals, searches = observe(visits, outcomes, fitter.trials.blind)
        histories: dict[str, Histories] = {"persistence": removals, "proficiency": searches}
        firsts = len(visits) * np.arange(trials)[:, None]
        return {model: histories[model.role].take((firsts + model.sample.members).ravel()) for model in wanted}

    return simulate


def _refitted(
    simulate: Simulator, name: int, cost: int, replicates: int, seed: int, threads: int | None
) -> dict[PartModel, PartDraws]:
    def run(span: tuple[int, int]) -> dict[FittedModel, Refits]:
        purpose = (seed, name, PARAMETRIC, span[0])
        trials = simulate(purpose, span[1] - span[0])
        return {model: model.refits(histories, purpose) for model, histories in trials.items()}

    done = parallel.run_all(run, chunks(replicates, cost), threads)
    return {
        model: PartDraws.of(model, PARAMETRIC, [(model.size, Refits.joined([chunk[model] for chunk in done]))])
        for model in done[0]
    }


def parametric_draws(
    fitter: ClassFitter, models: Sequence[PartModel], replicates: int, seed: int, threads: int | None
) -> dict[PartModel, PartDraws]:
    """As `draw_parameters`, but by simulation. A published rate has no trial, and is drawn as ever."""
    trials = fitter.trials
    fitted = [model for model in models if isinstance(model, FittedModel)]
    draws = draw_parameters([model for model in models if model not in fitted], replicates, seed, threads)
    if trials.visits is not None and trials.removals and trials.searches:
        visits = simulated.planned_visits(trials.visits, trials.removals.histories)
        name = sample_name(trials.removals.histories, trials.searches.histories)
        draws |= _refitted(_integrated(fitter, fitted, visits), name, visits.ages.size // 8, replicates, seed, threads)
    else:
        for model in fitted:
            name = model.sample.name(model.sample.whole)
            draws |= _refitted(partial(_separate, model), name, model.sample.carcasses, replicates, seed, threads)
    return {model: draws[model] for model in models}
