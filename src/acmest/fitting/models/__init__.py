"""One part of the model as a function of covariates: split, regressed, published, or under its posterior."""
