"""The ways to draw parameters: resampling, simulated trials, and the posterior's priors and chain."""
