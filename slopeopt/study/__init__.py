"""The data of a study, and the law of its outcomes given covariates at each site."""
