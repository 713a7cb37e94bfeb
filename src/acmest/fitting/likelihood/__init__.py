"""The likelihood of one sample with no covariates, and the optimisers. Nothing above knows which optimiser ran."""
