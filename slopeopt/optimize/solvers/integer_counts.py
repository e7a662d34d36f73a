"""Whole people under curved limits: a plan near the continuous optimum, then a proof in a small box."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import SolverError
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import LinearQuantity
from slopeopt.optimize.objectives import EmptyRegion, Linear, Solution, SolveOptions
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.convex import solve_convex

Branch = Callable[[Region, SolveOptions, Solution | None], Solution]


def solve_integer_counts(
    objective: Linear, region: Region, n: int, solve_options: SolveOptions, branch: Branch
) -> Solution:
    """Over a few counts for each option, every curve is a few exact chords, which SCIP settles quickly."""
    try:
        relaxed = solve_convex(objective, region.relaxed())
    except SolverError:
        return branch(region, solve_options, None)
    for people in (2, 10):
        with suppress(EmptyRegion, SolverError):
            window = (relaxed.weights - people / n, relaxed.weights + people / n)
            near = branch(replace(region, box=window), solve_options.part(0.5), None)
            break
    else:
        return branch(region, solve_options, None)
    known = Solution(near.weights, near.value, relaxed.bound)
    if not solve_options.remaining:
        return known
    best = branch(replace(region, box=_box(objective, region, near.value, n)), solve_options, known)
    return replace(best, bound=max(best.bound, relaxed.bound))


def _box(objective: Linear, region: Region, ceiling: float, n: int) -> tuple[Array, Array]:
    """The range of each weight among all the continuous designs that are as good as ``ceiling``."""
    costs = LinearQuantity(objective.costs)
    better = region.relaxed().with_constraints(
        Constraint("as good", ((1.0, costs),), "<=", ceiling + 1e-6 * costs.value_range)
    )
    ends = np.array([np.zeros(region.size), -np.ones(region.size)])
    for i, one in enumerate(np.eye(region.size)):
        for side, sign in enumerate((1.0, -1.0)):
            with suppress(EmptyRegion, SolverError):
                ends[side, i] = max(ends[side, i], solve_convex(Linear(sign * one), better).bound)
    return ends[0] - 0.1 / n, 0.1 / n - ends[1]
