"""The parametric bootstrap: the trial's own visits, repeated on carcasses simulated from the fit."""

import numpy as np

from acmest import parallel, randomness
from acmest.checks import Codes, Floats
from acmest.fitting.results.fit import Fit
from acmest.fitting.uncertainty.resampling import Refits, chunks, refit, sample_name
from acmest.kernels import simulate
from acmest.model.families import Model, kernel_codes, kernel_parameters
from acmest.records.histories import Visits, observe
from acmest.records.trial import Trial


def truth_of(model: Model, factors: tuple[float, float]) -> Floats:
    """`factors` multiply the odds of being seen, and the lifetime."""
    return np.array([*kernel_parameters(model)[:5], model.heterogeneity, *factors])


def simulated_outcomes(
    rng: np.random.Generator, model: Model, visits: Visits, trials: int, factors: tuple[float, float] = (1, 1)
) -> Codes:
    """[trial, visit]: FOUND, MISSED, or UNSEEN once the carcass is known to be gone."""
    outcomes = np.empty((trials, visits.ages.size), dtype=np.int8)
    truth = truth_of(model, factors)
    simulate.follow_trial(rng, *kernel_codes(model), truth, visits.offsets, visits.ages, visits.flags, outcomes)
    return outcomes


def planned_visits(trial: Trial) -> Visits:
    """The visits that each carcass would have had, had it stayed.

    Crews stop visiting a carcass that is gone. Its checks and searches go on here at the trial's median spacings, up to
    the greatest age at which any carcass was visited.
    """
    visits = trial.visits
    size = len(trial)
    owners = [visits.owners]
    ages = [visits.ages]
    flags = [visits.flags]
    stopped = np.zeros(size)
    np.maximum.at(stopped, visits.owners, visits.ages)
    for is_search in (False, True):
        own = visits.where(visits.flags == is_search)
        gaps = np.diff(own.ages)[own.ranks[1:] > 0]
        if (gaps := gaps[gaps > 0]).size:
            gap = np.median(gaps)
            last = np.zeros(size)
            np.maximum.at(last, own.owners, own.ages)
            more = np.where(np.isfinite(trial.removals.first_absent), (stopped.max() - last) // gap, 0).astype(np.int64)
            added = Visits(np.concatenate([[0], np.cumsum(more)]), np.empty(more.sum()), np.full(more.sum(), is_search))
            later = last[added.owners] + gap * (added.ranks + 1)
            new = later > stopped[added.owners]
            owners = [*owners, added.owners[new]]
            ages = [*ages, later[new]]
            flags = [*flags, added.flags[new]]
    owner = np.concatenate(owners)
    age = np.concatenate(ages)
    flag = np.concatenate(flags)
    order = np.lexsort((~flag, age, owner))
    return Visits.grouped(size, owner[order], age[order], flag[order])


def simulate_refits(fit: Fit, replicates: int, seed: int, threads: int | None) -> list[Refits]:
    trial = fit.trial
    name = sample_name(fit.trial.removals, fit.trial.searches)
    visits = planned_visits(trial)
    guesses = [np.vstack([each.part.refit_guesses(each.point), each.part.guesses()[-1]]) for each in fit.parts]

    def run(span: tuple[int, int]) -> list[Refits]:
        purpose = (seed, name, "parametric", span[0])
        size = span[1] - span[0]
        outcomes = simulated_outcomes(randomness.stream(*purpose), fit.model, visits, size)
        removals, searches = observe(visits, outcomes, trial.blind)
        # Histories of like length share a block.
        by_length = np.argsort(searches.lengths.reshape(size, -1), axis=1, kind="stable") + np.arange(size)[
            :, None
        ] * len(trial)
        refits = []
        for fitted, start, histories in zip(
            fit.parts, guesses, (removals, searches.take(by_length.ravel())), strict=True
        ):
            packed = fitted.part.pack(histories, size)
            refits.append(refit(fitted, start, packed, packed.weights, purpose))
        return refits

    done = parallel.run_all(run, chunks(replicates, visits.ages.size // 8), threads)
    return [Refits.joined(own) for own in zip(*done, strict=True)]
