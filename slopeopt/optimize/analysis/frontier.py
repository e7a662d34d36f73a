"""The best design at each value of one constraint's bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import InfeasibleError, SolverError
from slopeopt.optimize.analysis.extremes import most_extreme_design
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import CorrelationQuantity, SelectionQuantity
from slopeopt.optimize.objectives import OPTIMALITY_GAP, EmptyRegion, Objective, Regret, Solution, SolveOptions
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.cross_check import best_allowed, cross_check
from slopeopt.optimize.solvers.dispatch import resolve_regret, solve

DEFAULT_POINTS = 25

# Relative to the constraint's scale at an end.
_LOOSE_BOUND = 50.0  # Stands in for an infinite end, such as kl() outside the baseline's support.
_INTEGER_TOLERANCE = 1e-8  # An end this close to a whole number is that number.
_LEAST_WIDTH = 1e-7  # A narrower frontier is one point.
_INSET = 1e-6  # How far the ends of a nonlinear constraint's frontier are moved inwards.

_INSET_WIDTHS = 1e3  # The inset is relative to this many times the frontier's width, if that is under the scale.


@dataclass(frozen=True)
class FrontierSolution:
    """One point of a frontier. ``solution`` is None where the bound cannot be met, or the solver ``failed``."""

    bound: float
    solution: Solution | None
    failed: bool = False


def binding_range(
    objective: Objective, region: Region, constraint: Constraint, best: Array, points: int, solve_options: SolveOptions
) -> tuple[list[float], Array]:
    """A grid of bounds from the tightest feasible to where the constraint stops binding, and the tightest design."""
    inwards = {"<=": (1, 0), ">=": (0, -1), "==": (1, -1)}[constraint.operator]
    if constraint.operator == "==":
        best = most_extreme_design(region, replace(constraint, operator=">="), solve_options)
        constraint = replace(constraint, operator="<=")
    try:
        tightest = most_extreme_design(region, constraint, solve_options)
    except EmptyRegion:
        raise InfeasibleError(f"No bound in the frontier '{constraint.text}' can hold with the constraints.") from None
    if not math.isfinite(constraint.level(best)):
        loose = constraint.at(_LOOSE_BOUND * constraint.value_range)
        best = solve(objective, region.with_constraints(loose), solve_options).weights
    ends = sorted([float(constraint.level(tightest)), float(constraint.level(best))])
    scale = min(float(constraint.at(float(constraint.level(w))).scale_at(w)) for w in (tightest, best))
    rounding = _INTEGER_TOLERANCE * scale
    ends = [round(end) + 0.0 if abs(end - round(end)) < rounding else end for end in ends]
    if isinstance(constraint.terms[0][1], CorrelationQuantity) and constraint.terms[0][0] > 0:
        ends[0] = max(ends[0], 0.0)
    if ends[1] - ends[0] <= _LEAST_WIDTH * scale:
        return [ends[1] if constraint.operator == "<=" else ends[0]], tightest
    if region.lattice is None and region.with_constraints(constraint.at(sum(ends) / 2)).nonlinear_rows:
        # At its very end a nonlinear constraint leaves one design and no interior, where nothing can be proved.
        inset = _INSET * min(scale, _INSET_WIDTHS * (ends[1] - ends[0]))
        ends = [end + side * inset * (end % 1 != 0) for end, side in zip(ends, inwards, strict=True)]
    return spaced_bounds(constraint, ends[0], ends[1], points), tightest


def spaced_bounds(constraint: Constraint, low: float, high: float, points: int) -> list[float]:
    """Evenly spaced bounds for a constraint. They are distinct whole numbers where its level is always whole."""
    bounds = np.linspace(low, high, points)
    steps = constraint.coefficients(SelectionQuantity)
    if constraint.is_stepwise and np.array_equal(steps, np.round(steps)):
        bounds = np.unique(np.round(bounds))
    return list(bounds.tolist())


def trace_frontier(
    objective: Objective,
    region: Region,
    constraint: Constraint,
    bounds: Sequence[float],
    solve_options: SolveOptions,
    known: Sequence[Array] = (),
) -> list[FrontierSolution]:
    """Solve at each bound, sharing the time. Each point beats or ties any allowed design, ``known`` or found."""
    points: list[FrontierSolution] = []
    regions = [region.with_constraints(constraint.at(bound)) for bound in bounds]
    start = known[0] if known else None
    for i, (bound, here) in enumerate(zip(bounds, regions, strict=True)):
        try:
            solution = solve(objective, here, replace(solve_options.part(1 / (len(bounds) - i)), start=start))
            points.append(FrontierSolution(bound, solution))
            start = solution.weights
        except (EmptyRegion, InfeasibleError, SolverError) as error:
            points.append(FrontierSolution(bound, None, isinstance(error, SolverError)))
    in_hand = [*known, *(point.solution.weights for point in points if point.solution is not None)]
    # Only a design of lower value can beat a point. Regret has no values until a region is given.
    designs = np.array(in_hand)
    values = np.array([-math.inf if isinstance(objective, Regret) else objective.value(w) for w in in_hand])
    ceilings = [math.inf if point.solution is None else point.solution.value for point in points]
    return [
        _best_known(objective, here, point, designs[values < ceiling], solve_options)
        for here, point, ceiling in zip(regions, points, ceilings, strict=True)
    ]


def _best_known(
    objective: Objective, region: Region, point: FrontierSolution, in_hand: Array, solve_options: SolveOptions
) -> FrontierSolution:
    """The point, or a better allowed design from ``in_hand``: a solver can miss the lone design at a range's end."""
    solution = point.solution
    if isinstance(objective, Regret):
        # Regret has a value only after more solves, so a proved point is left as it is.
        if solution is not None and solution.bound >= solution.value * (1 - OPTIMALITY_GAP):
            return point
        try:
            objective = resolve_regret(objective, region, solve_options)
        except (EmptyRegion, InfeasibleError, SolverError):
            return point
        solution = solution and replace(solution, value=objective.value(solution.weights))
    if solution is not None:
        return FrontierSolution(point.bound, cross_check(objective, region, solution, in_hand))
    stand_in = best_allowed(objective, region, in_hand)
    if stand_in is None or objective.is_undefined(stand_in.value):
        return point
    return FrontierSolution(point.bound, stand_in)
