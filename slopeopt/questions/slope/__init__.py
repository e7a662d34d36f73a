"""How sensitive is each source, target and estimand?"""
