"""Shadow prices: the derivative of the optimal objective in each constraint's right-hand side."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from slopeopt._utils.arrays import Array
from slopeopt.errors import SlopeoptError
from slopeopt.optimize.constraints.constraint import SIGNS, Constraint
from slopeopt.optimize.constraints.quantities import ConvexQuantity, StandaloneQuantity
from slopeopt.optimize.objective_ceiling import ObjectiveCeiling
from slopeopt.optimize.objectives import EmptyRegion, MaxOfPieces, Objective, Regret, Solution, SolveOptions
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.dispatch import solve

_STEP = 1e-4  # The finite-difference step in a bound, relative to the constraint's value_range.
_STEP_NEAR_END = 2e-3  # A cap on the step, relative to the scale at the design and to the room left in the range.
_KINK_TOLERANCE = 0.03  # Relative to the larger one-sided derivative. Two that differ by more show a kink.
_DERIVATIVE_NOISE = 1e-3  # Added to the kink tolerance, relative to objective / scale.
_LAST_DIGITS = 1e-13  # Relative to the objective. Rounding is over a hundredth of a smaller change.


@dataclass(frozen=True)
class Price:
    """A shadow price. ``derivative`` is None at a kink or jump; ``loosening`` is one-sided, as the bound relaxes."""

    derivative: float | None = None
    loosening: float | None = None


def price(objective: Objective, region: Region, solution: Solution, i: int, solve_options: SolveOptions) -> Price:
    """The shadow price of constraint i, by finite differences: solve again on each side of its bound.

    A solver's multiplier is one of many at a degenerate vertex, such as four sites at a cap of a
    quarter. Comparing the two sides shows that there is then no derivative.
    """
    constraint, w = region.constraints[i], solution.weights
    regret = isinstance(objective, Regret)  # A slack constraint can still move a part's own optimum.
    if region.lattice is not None or constraint.is_stepwise or (regret and region.selects):
        return Price()
    if not regret and not constraint.binds(w):
        return Price(0.0, 0.0)
    if objective.is_rough:
        return Price()
    inner = region.with_support(w > 0) if region.selects else region
    convex = isinstance(objective, MaxOfPieces) and objective.convex and inner.convex
    nearby = replace(solve_options, start=w, nearby=True)

    def optimum(shift: float) -> float | None:
        if not solve_options.remaining:
            return None
        try:
            found = solve(objective, inner.with_bound(i, constraint.bound + shift), nearby)
        except (EmptyRegion, SlopeoptError):
            return None
        # A convex solve that misses its own finite bound is further off than the difference that is sought.
        missed = convex and math.isfinite(found.bound) and not objective.is_proved(found)
        return None if missed else objective.reported(found.value)

    # A far worse option that must be used can bury the change among the others in the objective's last digits.
    buried = convex and _LAST_DIGITS * abs(solution.value) > objective.negligible / _STEP > 0
    return price_by_differences(constraint, w, objective.reported(solution.value), optimum, buried)


def price_by_differences(
    constraint: Constraint, w: Array, here: float, optimum: Callable[[float], float | None], buried: bool = False
) -> Price:
    """The price of a constraint at the design w, whose objective is ``here``.

    ``optimum(shift)`` is the best objective when the bound is shifted, or None. With ``buried``, a change in the
    objective's last digits alone gives no price.
    """
    (scale, step), sign = _scale_and_step(constraint, w), SIGNS[constraint.operator]
    looser, tighter = optimum(sign * step), optimum(-sign * step)
    if looser is None or (buried and abs(looser - here) < _LAST_DIGITS * abs(here)):
        return Price()
    outward = (looser - here) / (sign * step) + 0.0
    inward = None if tighter is None else (here - tighter) / (sign * step)
    noise = _DERIVATIVE_NOISE * abs(here) / scale
    return _from_both_sides(outward, inward, noise, has_looser_side=constraint.operator != "==")


def _from_both_sides(outward: float, inward: float | None, noise: float, has_looser_side: bool) -> Price:
    """The price from the two one-sided derivatives. It has no derivative where they differ."""
    if inward is None or abs(outward - inward) > _KINK_TOLERANCE * max(abs(outward), abs(inward)) + noise:
        return Price(None, outward if has_looser_side else None)
    middle = (outward + inward) / 2 + 0.0
    return Price(middle, middle if has_looser_side else None)


def _scale_and_step(constraint: Constraint, w: Array) -> tuple[float, float]:
    """The size of a constraint's terms at a design, and the finite-difference step in its bound."""
    scale = min(constraint.value_range, _STEP_NEAR_END / _STEP * float(constraint.scale_at(w)))
    step = _STEP * scale
    factor, first = constraint.terms[0]
    if isinstance(first, ConvexQuantity | StandaloneQuantity) and not isinstance(first, ObjectiveCeiling):
        # Curvature grows near the ends of these quantities' ranges.
        room = min(abs(constraint.bound), abs(constraint.bound - factor))
        step = min(step, _STEP_NEAR_END * room) or step
    return scale, step
