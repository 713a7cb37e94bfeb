"""The baseline for a refit: vectorised NumPy likelihoods under SciPy's L-BFGS-B, started from the full fit."""

import numpy as np
from scipy.optimize import minimize


def numpy_fitter(trial, start):
    present, absent, searches = trial.removals.last_present, trial.removals.first_absent, trial.searches
    lengths = searches.lengths[searches.lengths > 0]
    rank = np.arange(lengths.max())
    made = rank < lengths[:, None]
    ages, found = np.zeros(made.shape), np.zeros(made.shape, bool)
    ages[made], found[made] = searches.ages, searches.flags
    last = rank == lengths[:, None] - 1
    earlier = made & ~last & (rank >= (found * rank).max(axis=1)[:, None])

    def persistence(x):
        shape, rate = np.exp(x)
        return -np.log(np.exp(-((rate * present) ** shape)) - np.exp(-((rate * absent) ** shape)) + 1e-300).sum()

    def discovery(x):
        seen = np.exp(-x[0] - x[1] * ages)
        path = np.cumprod(np.where(found, seen, 1 - seen), axis=1) * x[2] ** rank
        return -np.log((path * (last + (1 - x[2]) * earlier)).sum(axis=1) + 1e-300).sum()

    def fit():
        removal = minimize(persistence, np.log(start[:2]), method="L-BFGS-B")
        sight = minimize(discovery, start[2:], method="L-BFGS-B", bounds=[(0, None), (0, None), (0, 1)])
        return removal.fun + sight.fun

    return fit
