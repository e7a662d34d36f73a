"""Which covariate mix should the target recruit?"""
