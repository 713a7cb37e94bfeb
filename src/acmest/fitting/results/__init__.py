"""Fits as users see them, with their tables, tests and intervals. `TrialFit` is the fit; `Fit` is a view of it."""
