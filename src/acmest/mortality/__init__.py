"""From counts to mortality: posteriors, bounds, the older estimators and site totals."""
