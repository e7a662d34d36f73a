"""The law of the outcomes given covariates, at one site and in one arm."""
