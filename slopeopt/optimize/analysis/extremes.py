"""Feasibility of a region, and the tightest bound that one constraint can have given the others."""

from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.constraints.constraint import SIGNS, Constraint
from slopeopt.optimize.constraints.quantities import LinearQuantity, SmallestChosen, StandaloneQuantity
from slopeopt.optimize.objective_ceiling import ObjectiveCeiling
from slopeopt.optimize.objectives import EmptyRegion, Linear, Objective, SolveOptions
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers import scip
from slopeopt.optimize.solvers.conic import minimise_violation
from slopeopt.optimize.solvers.dispatch import solve
from slopeopt.optimize.tolerances import TIGHT_SCIP_GAP

_MOST_RATIO_ROUNDS = 12
_LEVEL_TOLERANCE = 1e-9  # Absolute. The rounds end when a level is this close to its bound, or to 1.
_FLOOR_RESOLUTION = 1e-5  # Absolute, on weights: the least min_chosen() tried, and where bisection stops.
_BRACKET_MARGIN = 1e-6  # Absolute. Puts the top of the bisection's bracket above any weight.


def any_design(region: Region, solve_options: SolveOptions) -> Array | None:
    """Some allowed design, or None if there is none."""
    try:
        return solve(Linear(np.ones(region.size)), region, solve_options).weights
    except EmptyRegion:
        return None


def most_extreme_design(others: Region, constraint: Constraint, solve_options: SolveOptions) -> Array:
    """The design in ``others`` with the least left side of a <= constraint, or the greatest of a >= one."""
    sign, linear = SIGNS[constraint.operator], constraint.coefficients(LinearQuantity)
    if len(linear) == len(constraint.terms):
        return solve(Linear(sign * np.sum(linear, axis=0)), others, solve_options).weights
    factor, first = constraint.terms[0]
    if isinstance(first, SmallestChosen):
        return _largest_floor(others, constraint, solve_options)
    if isinstance(first, ObjectiveCeiling):
        return solve(first.objective, others, solve_options).weights
    if not others.convex:
        return solve(_Level(constraint), others, solve_options).weights
    # A ratio's rows depend on its bound, so move the bound to the level reached and repeat (Dinkelbach).
    constraint = constraint.at(0.5 * factor if isinstance(first, StandaloneQuantity) else 0.0)
    for _ in range(_MOST_RATIO_ROUNDS if isinstance(first, StandaloneQuantity) and first.is_ratio else 1):
        elastic_region = replace(others.with_constraints(constraint), elastic=len(others.constraints))
        w = _least_violating_design(elastic_region, solve_options)
        level = float(constraint.level(w))
        if abs(level - constraint.bound) < _LEVEL_TOLERANCE or not 0 < level / factor < 1 - _LEVEL_TOLERANCE:
            break
        constraint = constraint.at(level)
    return w


class _Level(Objective):
    """A constraint's left side as an objective, signed so that a lower value has more slack."""

    def __init__(self, constraint: Constraint) -> None:
        self._constraint = constraint

    def value(self, w: Array) -> float:
        return SIGNS[self._constraint.operator] * float(self._constraint.level(w))


def _least_violating_design(region: Region, solve_options: SolveOptions) -> Array:
    if region.continuous:
        return minimise_violation(region)
    model = scip.new_model(TIGHT_SCIP_GAP)
    program = scip.state_region(model, region)
    scip.run(model, solve_options)
    return scip.read_design(program, region)[0]


def _largest_floor(others: Region, constraint: Constraint, solve_options: SolveOptions) -> Array:
    """The design with the largest min_chosen(), by bisection."""
    factor = constraint.terms[0][0]
    best = any_design(others.with_constraints(constraint.at(_FLOOR_RESOLUTION * factor)), solve_options)
    if best is None:
        raise EmptyRegion
    high = 1.0 + _BRACKET_MARGIN
    while high - (low := float(constraint.level(best)) / factor) > _FLOOR_RESOLUTION and solve_options.remaining:
        middle = (low + high) / 2
        try:
            found = any_design(others.with_constraints(constraint.at(middle * factor)), solve_options)
        except SolverError:
            found = None
        best, high = (best, middle) if found is None else (found, high)
    return best
