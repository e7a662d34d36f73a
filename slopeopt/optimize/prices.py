"""What each constraint costs: the derivative of the optimal objective in its right-hand side."""

from dataclasses import dataclass, replace

from slopeopt.errors import SlopeoptError
from slopeopt.optimize.constraints import SIGNS
from slopeopt.optimize.objectives import NoDesign, Objective, Regret, Search, Solution
from slopeopt.optimize.quantities import Curved, Solitary
from slopeopt.optimize.region import Region
from slopeopt.optimize.solve import solve


@dataclass(frozen=True)
class Price:
    """``derivative`` is None at a kink or a jump. ``loosening`` is the one-sided derivative."""

    derivative: float | None = None
    loosening: float | None = None


def price(objective: Objective, region: Region, solution: Solution, i: int, search: Search) -> Price:
    """Solve again on each side of the bound.

    A solver's multiplier is one of many at a degenerate corner, such as four sites at a cap of a
    quarter. Comparing the two sides shows that there is then no derivative.
    """
    limit, w = region.limits[i], solution.weights
    regret = isinstance(objective, Regret)  # A slack limit can still move a part's own optimum.
    if region.lattice is not None or limit.stepped or (regret and region.selects):
        return Price()
    if not regret and not limit.binds(w):
        return Price(0.0, 0.0)
    if objective.step > 1e-6:
        return Price()
    inner = region.fixed(w > 0) if region.selects else region
    nearby = replace(search, start=w, nearby=True)
    step = 1e-4 * limit.reach
    factor, first = limit.terms[0]
    if isinstance(first, Curved | Solitary):
        # Curvature grows near the ends of these quantities' ranges.
        room = min(abs(limit.bound), abs(limit.bound - factor))
        step = min(step, 2e-3 * room) or step

    def optimum(shift: float) -> float | None:
        if not search.remaining:
            return None
        try:
            return objective.reported(solve(objective, inner.moved(i, limit.bound + shift), nearby).value)
        except (NoDesign, SlopeoptError):
            return None

    here = objective.reported(solution.value)
    sign = SIGNS[limit.operator]
    looser, tighter = optimum(sign * step), optimum(-sign * step)
    if looser is None:
        return Price()
    outward = (looser - here) / (sign * step) + 0.0
    inward = None if tighter is None else (here - tighter) / (sign * step)
    noise = 1e-3 * abs(here) / limit.reach
    if inward is None or abs(outward - inward) > 0.03 * max(abs(outward), abs(inward)) + noise:
        return Price(None, None if limit.operator == "==" else outward)
    middle = (outward + inward) / 2 + 0.0
    return Price(middle, None if limit.operator == "==" else middle)
