"""The same problem in other units, under other names, with its rows in another order."""

from dataclasses import replace

import numpy as np

WORDS = ["Åland", "north east", "zeta", "07", "Beta-2", "a.b", "Mu", "low income", "kappa", "x1"]


def restate(problem, seed):
    rng, rows = np.random.default_rng([seed, 1]), problem.rows
    old = [*rows.site.unique(), *problem.strata, *problem.outcomes]
    new = {name: f"{rng.choice(WORDS)} {chr(ord('a') + i)}" for i, name in enumerate(old)}
    # Costs change by a power of 2, which is exact, so a bound that was just met still is.
    cost_factor = 2.0 ** rng.integers(-20, 21)
    if problem.standardized:
        unit, outcome_factors = 1.0, 10.0 ** rng.integers(-8, 9, len(problem.outcomes))
    else:
        unit = 10.0 ** rng.integers(-8, 9)
        outcome_factors = unit / problem.unit
    rows = rows.assign(site=rows.site.map(new), group=rows.group.map(new), weight=rows.weight * 1000)
    rows[problem.outcomes] *= outcome_factors
    rows = rows.rename(columns=new).iloc[rng.permutation(len(rows))].reset_index(drop=True)

    def reordered(names):
        return [new[names[i]] for i in rng.permutation(len(names))]

    def renamed(mapping):
        return mapping and {new[name]: value for name, value in mapping.items()}

    def bound_factor(constraint):
        factors = {"mean": cost_factor, "total": cost_factor, "effect": unit / problem.unit}
        return factors.get(constraint.terms[0].quantity, 1.0)

    def restated(constraint):
        terms = tuple(replace(term, option=new.get(term.option)) for term in constraint.terms)
        return replace(constraint, terms=terms, bound=constraint.bound and constraint.bound * bound_factor(constraint))

    return replace(
        problem,
        rows=rows,
        outcomes=reordered(problem.outcomes),
        strata=reordered(problem.strata),
        sources=reordered(problem.sources),
        targets=[new[target] if isinstance(target, str) else renamed(target) for target in problem.targets],
        unit=unit,
        cost_unit=cost_factor,
        costs={new[name]: cost * cost_factor for name, cost in problem.costs.items()},
        remote=renamed(problem.remote),
        include=new.get(problem.include),
        exclude=new.get(problem.exclude),
        available=renamed(problem.available),
        baseline=renamed(problem.baseline),
        constraints=tuple(map(restated, problem.constraints)),
        frontier=problem.frontier and restated(problem.frontier),
        at=problem.at and [bound * bound_factor(problem.frontier) for bound in problem.at],
    )
