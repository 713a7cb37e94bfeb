"""From one count to deaths: posteriors, priors, rates and the older estimators."""
