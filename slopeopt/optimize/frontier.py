"""The best design at each value of one constraint's bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from slopeopt.arrays import Array
from slopeopt.errors import InfeasibleError, SolverError
from slopeopt.optimize.constraints import Limit
from slopeopt.optimize.extremes import furthest
from slopeopt.optimize.objectives import NoDesign, Objective, Regret, Search, Solution
from slopeopt.optimize.quantities import Correlation, Counted
from slopeopt.optimize.region import Region
from slopeopt.optimize.solve import solve


@dataclass(frozen=True)
class Point:
    """``solution`` is None where the bound cannot be met, or where the solver ``failed``."""

    bound: float
    solution: Solution | None
    failed: bool = False


def binding_range(
    objective: Objective, region: Region, limit: Limit, best: Array, points: int, search: Search
) -> tuple[list[float], Array]:
    """Bounds from the tightest that can hold to the one that stops binding, and a design that meets all."""
    inwards = {"<=": (1, 0), ">=": (0, -1), "==": (1, -1)}[limit.operator]
    if limit.operator == "==":
        best = furthest(region, replace(limit, operator=">="), search)
        limit = replace(limit, operator="<=")
    try:
        tightest = furthest(region, limit, search)
    except NoDesign:
        raise InfeasibleError(f"No bound in the frontier '{limit.text}' can hold with the constraints.") from None
    if not math.isfinite(limit.level(best)):
        best = solve(objective, region.plus(limit.at(50.0 * limit.reach)), search).weights
    ends = sorted([float(limit.level(tightest)), float(limit.level(best))])
    ends = [round(end) + 0.0 if abs(end - round(end)) < 1e-8 * limit.reach else end for end in ends]
    if isinstance(limit.terms[0][1], Correlation) and limit.terms[0][0] > 0:
        ends[0] = max(ends[0], 0.0)
    if ends[1] - ends[0] <= 1e-7 * limit.reach:
        return [ends[1] if limit.operator == "<=" else ends[0]], tightest
    if region.lattice is None and region.plus(limit.at(sum(ends) / 2)).curved:
        # At its very end a curved limit leaves one design and no interior, where nothing can be proved.
        inset = 1e-6 * min(limit.reach, 1e3 * (ends[1] - ends[0]))
        ends = [end + side * inset * (end % 1 != 0) for end, side in zip(ends, inwards, strict=True)]
    bounds = np.linspace(ends[0], ends[1], points)
    steps = [factor * q.coefficients for factor, q in limit.terms if isinstance(q, Counted)]
    if limit.stepped and np.array_equal(steps, np.round(steps)):
        bounds = np.unique(np.round(bounds))
    return bounds.tolist(), tightest


def trace(
    objective: Objective,
    region: Region,
    limit: Limit,
    bounds: Sequence[float],
    search: Search,
    known: Sequence[Array] = (),
) -> list[Point]:
    """Solve at each bound, sharing the time. ``known`` designs stand in where the solver fails."""
    points: list[Point] = []
    start = known[0] if known else None
    for i, bound in enumerate(bounds):
        here = region.plus(limit.at(bound))
        try:
            solution = solve(objective, here, replace(search.part(1 / (len(bounds) - i)), start=start))
            points.append(Point(bound, solution))
            start = solution.weights
        except (NoDesign, InfeasibleError, SolverError) as error:
            # At the very end of its range a curved limit leaves a single design and no interior.
            spare = [] if isinstance(objective, Regret) else [w for w in known if here.allows(w)]
            stand_in = Solution(spare[0], objective.value(spare[0])) if spare else None
            points.append(Point(bound, stand_in, stand_in is None and isinstance(error, SolverError)))
    return points
