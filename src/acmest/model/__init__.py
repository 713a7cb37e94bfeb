"""The distributions, the model, and the chance that a carcass is found."""
