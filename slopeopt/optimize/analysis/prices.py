"""What each constraint costs: the derivative of the optimal objective in its right-hand side."""

from dataclasses import dataclass, replace

from slopeopt.errors import SlopeoptError
from slopeopt.optimize.constraints.constraint import SIGNS
from slopeopt.optimize.constraints.quantities import ConvexQuantity, StandaloneQuantity
from slopeopt.optimize.objectives import EmptyRegion, Objective, Regret, Solution, SolveOptions
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.dispatch import solve


@dataclass(frozen=True)
class Price:
    """``derivative`` is None at a kink or a jump. ``loosening`` is the one-sided derivative."""

    derivative: float | None = None
    loosening: float | None = None


def price(objective: Objective, region: Region, solution: Solution, i: int, solve_options: SolveOptions) -> Price:
    """Solve again on each side of the bound.

    A solver's multiplier is one of many at a degenerate corner, such as four sites at a cap of a
    quarter. Comparing the two sides shows that there is then no derivative.
    """
    constraint, w = region.constraints[i], solution.weights
    regret = isinstance(objective, Regret)  # A slack limit can still move a part's own optimum.
    if region.lattice is not None or constraint.is_stepwise or (regret and region.selects):
        return Price()
    if not regret and not constraint.binds(w):
        return Price(0.0, 0.0)
    if objective.step > 1e-6:
        return Price()
    inner = region.with_support(w > 0) if region.selects else region
    nearby = replace(solve_options, start=w, nearby=True)
    step = 1e-4 * constraint.value_range
    factor, first = constraint.terms[0]
    if isinstance(first, ConvexQuantity | StandaloneQuantity):
        # Curvature grows near the ends of these quantities' ranges.
        room = min(abs(constraint.bound), abs(constraint.bound - factor))
        step = min(step, 2e-3 * room) or step

    def optimum(shift: float) -> float | None:
        if not solve_options.remaining:
            return None
        try:
            return objective.reported(solve(objective, inner.with_bound(i, constraint.bound + shift), nearby).value)
        except (EmptyRegion, SlopeoptError):
            return None

    here = objective.reported(solution.value)
    sign = SIGNS[constraint.operator]
    looser, tighter = optimum(sign * step), optimum(-sign * step)
    if looser is None:
        return Price()
    outward = (looser - here) / (sign * step) + 0.0
    inward = None if tighter is None else (here - tighter) / (sign * step)
    noise = 1e-3 * abs(here) / constraint.value_range
    if inward is None or abs(outward - inward) > 0.03 * max(abs(outward), abs(inward)) + noise:
        return Price(None, None if constraint.operator == "==" else outward)
    middle = (outward + inward) / 2 + 0.0
    return Price(middle, None if constraint.operator == "==" else middle)
