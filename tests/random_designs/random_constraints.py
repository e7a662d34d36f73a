"""Constraints and a frontier for a problem, with bounds near values that its designs reach."""

from dataclasses import replace

import numpy as np

from random_designs.oracle import Oracle
from random_designs.problem import Constraint, Term

SELECTIONS = {"count", "count_remote", "total", "min_chosen"}
LEAST_BOUNDS = {"ess": 0.02, "min_chosen": 0.01, "correlation": 0.0}  # Lower ones are refused, or limit nothing.
SMALL_STEP = 1e-3  # One unit of a quantity that has no natural one, relative to its scale.


def with_constraints(problem, draws):
    oracle, constraints = Oracle(problem), []
    site = draws.one_of(list(oracle.simplices))
    for part, simplex in enumerate(oracle.simplices[site]):
        designs = simplex.designs()
        ordinary = designs[designs @ (simplex.costs > 1e3 * simplex.costs.min()) == 0]
        if len(ordinary) and draws.chance(0.8):
            designs = ordinary  # Bounds then stay on the scale of the costs that are not prohibitive.
        anchor = draws.one_of(designs)
        if site is None and draws.chance(0.4):
            anchor = designs[np.argmin(oracle.objective(None, designs))]
        forms = _forms(simplex, draws, len(problem.pairs) == 1 or site is not None)
        picked = [forms[i] for i in draws.rng.permutation(len(forms))[: draws.between(site is None, 3)]]
        if not (simplex.people or simplex.choose) and any(map(_needs_floor, picked)):
            picked.append(Constraint((Term("min_chosen"),), ">="))
        for form in dict.fromkeys(picked):
            constraints.append(replace(form, bound=_bound(form, simplex, designs, anchor, draws), part=part))
    draws.features.update("selection" for each in constraints if each.quantities & SELECTIONS)
    problem = replace(problem, constraints=tuple(constraints))
    if not draws.feature("frontier", 0.25, site is None):
        return problem
    swept = draws.one_of([form for form in forms if form.operator != "==" and not _needs_floor(form)])
    at = sorted({_bound(swept, simplex, designs, draws.one_of(designs), draws) for _ in range(3)})
    return replace(problem, frontier=swept, at=at if draws.chance(0.6) else None)


def _needs_floor(form):
    return bool(form.quantities & (SELECTIONS - {"min_chosen"})) and form.operator != "<="


def _forms(simplex, draws, one_pair):
    """Constraints without bounds. Costs are listed twice, to meet their extreme values more often."""
    first, second = (simplex.names[i] for i in draws.rng.permutation(len(simplex.names))[:2])

    def any_way():
        return draws.one_of(["<=", "<=", ">=", ">=", "=="])

    def mostly_ceiling():
        return "<=" if draws.chance(0.7) else any_way()

    forms = [
        ([Term("weight", 1, first)], any_way()),
        ([Term("weight", 1, first), Term("weight", -2, second)], any_way()),
        ([Term("share")], any_way()),
        *(([Term(name)], mostly_ceiling()) for name in ("mean", "mean", "total", "total", "count", "count_remote")),
        *(([Term(name)], "<=") for name in ("max", "kl", "kl", "tv")),
        *(([Term(name)], ">=") for name in ("min", "min_chosen")),
        ([Term("max"), Term("min", -1)], "<="),
        ([Term("kl"), Term("tv")], "<="),
        *(([Term(name)], any_way() if name == "effect" and one_pair else ">=") for name in [*simplex.own] * 2),
    ]
    return [Constraint(tuple(terms), operator) for terms, operator in forms]


def _bound(form, simplex, designs, anchor, draws):
    """Exactly the anchor's value, one unit too tight for it, or one that some of the designs meet."""
    sign, quantity = -1 if form.operator == ">=" else 1, form.terms[0].quantity
    levels, bound = simplex.level(form, designs), simplex.level(form, anchor[None])[0]
    levels = levels[np.isfinite(levels)]
    if not len(levels):
        return 1.0
    if not (np.isfinite(bound) and draws.chance(0.5)):
        bound = sign * np.quantile(sign * levels, draws.rng.uniform(0.1, 0.9))
    elif draws.feature("bound one unit off", 0.4):
        bound -= sign * _one_unit(quantity, simplex)
    else:
        draws.features.add("bound exactly reached")
    if quantity == "min" and not simplex.present.all():
        return SMALL_STEP  # min() is 0 at a site that lacks a stratum, so this rules the site out.
    return float(max(bound, LEAST_BOUNDS.get(quantity, -np.inf)))


def _one_unit(quantity, simplex):
    if quantity in ("count", "count_remote", "total"):
        return 1.0
    if quantity == "effect":
        return SMALL_STEP * simplex.unit
    if quantity == "mean":
        return 1 / (simplex.people or 2)
    return 1 / simplex.people if simplex.people and quantity not in ("kl", "ess") else SMALL_STEP
